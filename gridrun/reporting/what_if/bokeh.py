"""BokehJS, copied from the installed bokeh without the second that importing it takes."""

import re
import warnings
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from gridrun.errors import GridrunWarning

# chart.js is written for these. pyproject.toml has the same bounds, but an installer can be overruled.
OLDEST, FIRST_UNKNOWN = (3, 1), (5, 0)
_FILES = ("bokeh.min.js", "bokeh-api.min.js")  # the core, and its plotting interface
_NEEDED = "bokeh>={}.{},<{}.{}".format(*OLDEST, *FIRST_UNKNOWN)


def scripts() -> list[str]:
    """Return the scripts that draw the charts, or warn and return none.

    Without them the page says that it has no charts, and gives their values as tables.
    """
    try:
        installed = version("bokeh")
        if OLDEST <= tuple(map(int, re.findall(r"\d+", installed)[:2])) < FIRST_UNKNOWN:
            return [(_folder() / name).read_text(encoding="utf-8") for name in _FILES]
        problem = f"bokeh {installed} is not supported"
    except (ModuleNotFoundError, FileNotFoundError):
        problem = "bokeh's scripts are not installed"
    message = f'The page has tables in place of its "what if" charts, as {problem}. Install "{_NEEDED}".'
    warnings.warn(message, GridrunWarning, stacklevel=2)
    return []


def _folder() -> Path:
    spec = find_spec("bokeh")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("bokeh")
    return Path(spec.origin).parent / "server" / "static" / "js"
