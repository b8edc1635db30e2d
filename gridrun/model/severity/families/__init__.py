"""The parametric families of claim size. Each file here holds one `Family`, found by being here."""

import pkgutil
from collections.abc import Iterator
from importlib import import_module

from gridrun.model.severity.family import Family


def _defined_here() -> Iterator[type[Family]]:
    """Import each module of this package, and yield the families that it defines itself."""
    for file in pkgutil.iter_modules(__path__):
        module = import_module(f"{__name__}.{file.name}")
        for value in vars(module).values():
            if isinstance(value, type) and issubclass(value, Family) and value.__module__ == module.__name__:
                yield value


FAMILIES: dict[str, type[Family]] = {
    family.name: family for family in sorted(_defined_here(), key=lambda each: (each.position, each.name))
}
# The values of `severity` that need no entry, as severity_mean and severity_sd determine them.
BUILT_IN = {name: FAMILIES[name] for name in sorted(FAMILIES) if FAMILIES[name].built_in}
