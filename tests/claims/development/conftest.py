from pathlib import Path

import pytest

from gridrun.claims.entries import checked_keys, read_file, resolve_severity
from gridrun.claims.loss_run import loss_run
from gridrun.model.severity.modified import Capped


@pytest.fixture
def entry(save):
    """Resolve an entry on a path, or on text that is saved as a file."""

    def entry(source, **keys):
        path = source if isinstance(source, Path) else save(source)
        return resolve_severity("own", {"file": path, **keys}, path.parent)

    return entry


@pytest.fixture
def run(save):
    def run(source, **keys):
        path = source if isinstance(source, Path) else save(source)
        keys = checked_keys({"file": path, **keys})
        return loss_run(read_file(keys, path.parent), keys, path.parent)

    return run


@pytest.fixture
def layer():
    """Return an entry's expected yearly loss between two amounts."""
    return lambda entry, low, top: (
        entry.claims_a_year * (Capped(entry.severity, top).mean - Capped(entry.severity, low).mean)
    )
