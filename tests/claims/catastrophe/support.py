import re
import tomllib
from pathlib import Path

CASES = Path(__file__).parent / "cases"


def mean_of(table):
    return table.years.mean if hasattr(table, "years") else table.claims_a_year * table.severity.mean


def offered(message):
    """The keys that a message offers for a sweep file."""
    settings = re.findall(r"\(in a sweep file: (\w+ = .*?)\)(?=[.,; ]|$)", str(message))
    return {key: value for setting in settings for key, value in tomllib.loads(setting).items()}
