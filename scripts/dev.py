"""Set up .venv in this checkout if need be, and run one task in it. It needs only Python 3.11 or later.

python scripts/dev.py table          sweep the paper's grid and print its Table 5.1
python scripts/dev.py test [ARGS]    run the tests; ARGS go to pytest
python scripts/dev.py quick [ARGS]   the same without the slow tests, for use while editing
python scripts/dev.py lowest [ARGS]  all the tests, on the lowest versions that pyproject.toml allows
python scripts/dev.py newest [ARGS]  all the tests, on the newest Python here and the newest versions for it
python scripts/dev.py lint           run ruff, mypy and the check on imports
python scripts/dev.py manual         regenerate the manual's tables, and build it as a site in site/
python scripts/dev.py benchmark [SECTIONS] [--quick]
python scripts/dev.py benchmark --against COMMIT [WORKLOADS]   time this checkout beside an earlier commit
"""

import os
import shlex
import shutil
import subprocess
import sys
import venv
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = "Scripts" if os.name == "nt" else "bin"
UV = ENVIRONMENT / PROGRAMS / "uv"
PYTEST = "pytest --numprocesses auto --maxprocesses 4 --dist worksteal"


class Task(NamedTuple):
    commands: list[str]
    install: str = ""  # options for uv, besides gridrun itself
    # If any, the task gets a new environment of its own, on the first of these Pythons that is installed.
    pythons: tuple[str, ...] = ()


TASKS = {
    "table": Task(["gridrun run experiments/table_5_1.toml --store results/table_5_1.zarr --overwrite"]),
    "test": Task([PYTEST], "--group dev"),
    "quick": Task([f"{PYTEST} -m 'not slow'"], "--group dev"),
    # The oldest releases have no wheels for newer Pythons.
    "lowest": Task(
        [PYTEST], "--group dev -r pyproject.toml --all-extras --resolution lowest-direct", ("3.11", "3.12")
    ),
    # The newest NumPy and SciPy have no wheels for older Pythons.
    "newest": Task([PYTEST], "--group dev", (">=3.14", ">=3.13", ">=3.12")),
    "lint": Task(["ruff check", "ruff format --check", "mypy", "lint-imports"], "--group dev"),
    "manual": Task(["python -m scripts.manual"], "--group manual"),
    # The peer `aggregate` needs 3.12. Without it, the benchmark leaves that peer out and says so.
    "benchmark": Task(["python scripts/benchmark.py"], "--group dev --group peers", ("3.12", ">=3.12")),
}


def call(*command: str | Path) -> None:
    if code := subprocess.call(command, cwd=ROOT):
        sys.exit(code)


def installed_python(requests: tuple[str, ...]) -> str:
    """No Python is downloaded: failing these, the one that runs this script."""
    for request in requests:
        found = subprocess.run([UV, "python", "find", "--system", request], capture_output=True, text=True)
        if found.returncode == 0:
            return found.stdout.strip()
    print(f"Found no Python {' or '.join(requests)} on the PATH.", file=sys.stderr)
    return sys.executable


def set_up(name: str, task: Task) -> Path:
    """The task's environment, with all that it needs."""
    if not any(UV.parent.glob("uv*")):
        print(f"Setting up {ENVIRONMENT} ...", file=sys.stderr)
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
        call(
            UV.with_name("python"),
            "-m",
            "pip",
            "install",
            "--quiet",
            "--disable-pip-version-check",
            "uv>=0.7",
        )
    environment = ENVIRONMENT
    if task.pythons:
        environment, python = ENVIRONMENT / name, installed_python(task.pythons)
        print(f"Setting up {environment} with {python} ...", file=sys.stderr)
        shutil.rmtree(environment, ignore_errors=True)  # uv would keep the versions that it finds there
        call(UV, "venv", "--quiet", f"--python={python}", environment)
    options = ["--quiet", "--compile-bytecode", f"--python={environment}", *task.install.split()]
    call(UV, "pip", "install", *options, "-e", ".")
    return environment


def main() -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"gridrun needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    if len(sys.argv) < 2 or sys.argv[1] not in TASKS:
        sys.exit(__doc__)
    task = TASKS[sys.argv[1]]
    programs = set_up(sys.argv[1], task) / PROGRAMS
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each of the tests' processes compiles gridrun anew
    for program, *arguments in map(shlex.split, task.commands):
        call(programs / program, *arguments, *sys.argv[2:])


if __name__ == "__main__":
    main()
