"""What the name of a column that holds no part of the loss says about the rows that it tells apart."""

import re
from collections.abc import Sequence

from gridrun.claims.cells import headings
from gridrun.claims.cells.headings import Heading

_SUFFIX = "(?:id|no|nr|num|number|index|idx|key|code|cd|name|label|desc|description)?"

SAMPLE = Heading("sample(?:id|no|number)?|sidx")
QUANTILE = Heading(".*(?:quantile|percentile).*")
# Other ways to look at the same losses.
VIEW = Heading(
    "(?!modelcode$)(?:.*(?:rlz|reali[sz]ation|analysis|anls|scenario|version|variant|vendor|ensemble|replica"
    "|persp|climate|statistic|valuation|sensitivity).*"
    "|(?:model|cat|risk|loss|sim|simulation|financial)?"
    "(?:run|view|model|seed|sample|sidx|draw|basis|method|branch|trial|iteration|sim|simulation)"
    f"{_SUFFIX}"
    f"|(?:losstype|sampletype|groupmethod|(?:event|rate|summary|group)set|catalog(?:ue)?(?:type)?){_SUFFIX})"
)
_PART = Heading(
    "(?:sub|event|loc|geo)?(?:peril|hazard|region|country|cntry|state|province|county|territory|zone|cresta"
    "|area|city|postcode|postal|zip|loc|location|site|acc|account|policy|port|cedant|entity|businessunit"
    "|division|occupancy|coverage|coveragetype|lob|line|segment|summary|gefahr|land|pays|outputset"
    f"|groupeventset)(?:type)?{_SUFFIX}|modelcode"
)
# When an event happened. These columns are not read.
CALENDAR = Heading("(?:occ|occurrence|event|loss)?(?:month|day|hour|minute)(?:ofyear|ofmonth)?|doy|dateid")
# A further figure on a row's loss. Such a column is not read either, if it holds numbers.
FIGURE = Heading(".*(?:loss|losses|exposure|exposurevalue|expvalue|locs|tiv|rate|frequency|weight)|exp|aal")
# What kind of event it was. Such a column is no reason for a warning.
DESCRIPTION = Heading(
    "(?:occ|occurrence|event|storm|loss|max|peak|landfall)?(?:name|desc|description|notes?|comments?|remarks?"
    "|date|time|year|yr|quarter|week|season|cat|category|saffirsimpson|magnitude|mag|mw|intensity|depth"
    f"|windspeed|pressure|lat|latitude|lon|long|longitude|seq|sequence|order|rank|rup|rupture){_SUFFIX}"
    f"|(?:occ|occurrence|event|row){_SUFFIX}|period"
)
_PART_WORDS = re.compile(
    r"wind|storm|hurricane|typhoon|cyclone|quake|flood|surge|hail|tornado|fire|freeze|tsunami|terror|cyber"
    r"|motor|property|liability|casualty|marine|aviation|engineering|building|contents|residential|commercial"
    r"|industrial|sturm|hagel|erdbeben|hochwasser"
    r"|\b(?:eq|ws|fl|tc|hu|scs|wf|wtc|wec|wss|qeq|orf|osf|bi|auto|(?:north|south)?(?:east|west)|north|south)\b"
)


def names_parts(heading: str) -> bool:
    """Whether a column is headed as one of perils, regions or lines."""
    return _PART(heading) or (headings.LINE(heading) and not VIEW(heading))


def are_parts(labels: Sequence[str]) -> bool:
    """Whether each label names a peril, a line or a region of its own, as "Wind" and "Flood" do.

    "Wind" and "Wind and surge" do not, and neither do "Flood v1" and "Flood v2".
    """
    seen: set[str] = set()
    for label in labels:
        words = set(_PART_WORDS.findall(label.casefold().replace("_", " ")))
        if not words or words & seen:
            return False
        seen |= words
    return True
