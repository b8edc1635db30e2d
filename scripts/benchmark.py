"""Speed and memory, as ratios measured side by side. docs/performance.md explains each section.

The sections "wide", "deep" and "programmes" need the peers: install the dependency group `peers`.
"""

import argparse
import os
import platform
import subprocess
import sys
from importlib import import_module
from pathlib import Path

SECTIONS = (
    "optimiser",
    "prices",
    "wide",
    "deep",
    "programmes",
    "design",
    "cases",
    "commands",
    "analysis",
    "claims",
    "catastrophe",
    "scale",
    "workers",
    "billion",
)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; all by default")
    parser.add_argument("--quick", action="store_true", help="small sizes, to try the script")
    parser.add_argument(
        "--against",
        metavar="COMMIT",
        help="time this checkout beside that commit; the names are then from benchmarks/workloads.py",
    )
    options = parser.parse_args()
    if options.against:
        import_module("benchmarks.against").main(options.against, options.sections, options.quick)
        return 0
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"no section {unknown.pop()!r}")
    if len(options.sections) == 1:
        sys.path.insert(1, str(Path(__file__).parents[1]))  # for the independent answers in tests/
        print(f"\n== {options.sections[0]}", flush=True)
        import_module(f"benchmarks.{options.sections[0]}").main(options.quick)
        return 0
    print(f"Python {platform.python_version()} on {platform.machine()}, {os.cpu_count()} cores", flush=True)
    # A process for each section, so that none inherits another's caches or memory.
    command = [sys.executable, __file__, *["--quick"] * options.quick]
    return max(subprocess.run([*command, name]).returncode for name in options.sections or SECTIONS)


if __name__ == "__main__":
    sys.exit(main())
