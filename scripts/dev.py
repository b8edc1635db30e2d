"""Set up .venv in this checkout if need be, and run one task in it. It needs only Python 3.11 or later.

python scripts/dev.py table          sweep the paper's grid and print its Table 5.1
python scripts/dev.py test [ARGS]    run the tests; ARGS go to pytest
python scripts/dev.py lint           run ruff, mypy and the check on imports
python scripts/dev.py benchmark [ARGS]
"""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")

# For each task: the dependency groups that it needs, and its commands.
TASKS = {
    "table": ([], ["gridrun run experiments/table_5_1.toml --store results/table_5_1.zarr --overwrite"]),
    "test": (["dev"], ["pytest --numprocesses auto --maxprocesses 4 --dist worksteal"]),
    "lint": (["dev"], ["ruff check", "ruff format --check", "mypy", "lint-imports"]),
    "benchmark": (["dev", "peers"], ["python scripts/benchmark.py"]),
}


def call(program: str, *arguments: str) -> None:
    code = subprocess.call([PROGRAMS / program, *arguments], cwd=ROOT)
    if code:
        sys.exit(code)


def set_up(groups: list[str]) -> None:
    if not any(PROGRAMS.glob("uv*")):
        print(f"Setting up {ENVIRONMENT} ...", file=sys.stderr)
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
        call("python", "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "uv>=0.7")
    chosen = [f"--group={group}" for group in groups]
    call(
        "uv", "pip", "install", "--quiet", "--compile-bytecode", f"--python={ENVIRONMENT}", "-e", ".", *chosen
    )


def main() -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"gridrun needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    if len(sys.argv) < 2 or sys.argv[1] not in TASKS:
        sys.exit(__doc__)
    groups, commands = TASKS[sys.argv[1]]
    set_up(groups)
    for command in commands:
        call(*command.split(), *sys.argv[2:])


if __name__ == "__main__":
    main()
