import os
from pathlib import Path

import pytest
from click.testing import CliRunner

from gridrun.claims.keys import DATES, READING, parse_keys
from gridrun.claims.reading import read_claims
from gridrun.cli import main


@pytest.fixture
def save(tmp_path):
    def save(content, name="claims.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def read(save):
    """Read a path, or text or bytes saved as a file."""

    def read(source, **keys):
        path = source if isinstance(source, Path) else save(source)
        return read_claims(path, parse_keys(keys, READING | DATES), with_dates=True)

    return read


@pytest.fixture
def save_amounts(save):
    return lambda amounts, name="claims.csv": save(
        "Loss\n" + "".join(f"{float(a)!r}\n" for a in amounts), name
    )


@pytest.fixture
def gridrun_command():
    return lambda *arguments: CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def real_claims():
    if "GRIDRUN_CLAIMS_DATA" not in os.environ:
        pytest.skip("GRIDRUN_CLAIMS_DATA does not name the folder of real claims")
    return Path(os.environ["GRIDRUN_CLAIMS_DATA"])
