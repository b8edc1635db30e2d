import pytest

from gridrun.claims.catastrophe import resolve_events, resolve_years


def _reader(resolve, save):
    return lambda source, **keys: resolve(save(source) if isinstance(source, str | bytes) else source, keys)


@pytest.fixture
def events(save):
    """Read a path, or text or bytes saved as a file."""
    return _reader(resolve_events, save)


@pytest.fixture
def years(save):
    return _reader(resolve_years, save)
