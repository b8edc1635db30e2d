"""The first thing that runs on a worker. It travels as source text, and so needs nothing but Python.

A pickled function would hold bytecode, which crashes another version of Python, or else need gridrun there.
"""

import pkgutil
import sys
from typing import Any

PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"


def other_python(found: str, expected: str) -> str:
    return f"It has Python {found}, and this process has {expected}. Use the same Python everywhere."


def call(python: str, identity: str, function: str, *arguments: Any) -> tuple[Any, str | None]:
    """The result of a function of this folder, such as "worker.work", or why this worker cannot take part."""
    if python != PYTHON:
        return None, other_python(PYTHON, python)
    remedy = "Install the same gridrun on every worker."
    try:
        from gridrun.errors import RunError
        from gridrun.sweep.execution import worker
    except ImportError as error:
        return None, f"It cannot import gridrun ({error}). {remedy}"
    if worker.identity() != identity:
        return None, f"It has gridrun {worker.identity()}, and this process has {identity}. {remedy}"
    try:
        return pkgutil.resolve_name(f"gridrun.sweep.execution.{function.replace('.', ':')}")(*arguments), None
    except RunError as error:
        return None, str(error)
