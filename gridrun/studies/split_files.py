"""An entry of [severities] that splits its file by a column, written out as the lines that it stands for."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from msgspec.structs import replace

from gridrun.claims.keys import splits
from gridrun.decimals import as_typed
from gridrun.errors import InputError, about
from gridrun.studies.common.parameters import CLAIMS_A_YEAR
from gridrun.studies.inflation import Rates
from gridrun.studies.lines import OTHER_NAMES
from gridrun.sweep.definition.axes import is_axis
from gridrun.sweep.definition.sweep_file import Written

if TYPE_CHECKING:
    from gridrun.claims.splitting import Split


def with_lines(written: Written, folder: Path) -> tuple[Written, list[str]]:
    """The same sweep with an entry and a line for each line of such a file, and what to say of that."""
    entries, parameters = written.tables.get("severities", {}), dict(written.parameters)
    if not (names := [name for name, entry in entries.items() if splits(entry)]):
        return written, []
    rate = parameters.pop("claims_a_year") if _is_observed(parameters.get("claims_a_year")) else None
    if len(names) == 1 and "lines" not in written.tables:  # it is the whole portfolio
        choice, rate = parameters.pop("severity", names[0]), parameters.pop("claims_a_year", None)
        if (
            is_axis(choice)
            or str(choice).strip() != names[0]
            or "severity" in written.given - {*written.parameters}
        ):
            raise InputError(
                f"The severity {names[0]!r} stands for several lines, so it cannot be one choice of "
                "severity among "
                'others. Give it alone, or take one of its lines with line = "NAME" in the entry.'
            )
    written, remarks = replace(written, parameters=parameters), list[str]()
    for name in names:
        written = _written_out(written, name, rate, folder, remarks)
    return written, remarks


def _is_observed(rate: Any) -> bool:
    return isinstance(rate, str) and rate.strip().lower() == "observed"


def _written_out(written: Written, name: str, rate: Any, folder: Path, remarks: list[str]) -> Written:
    # A sweep without a claims file never waits for the readers.
    from gridrun.claims.splitting import split_entry

    entries, lines = dict(written.tables["severities"]), dict(written.tables.get("lines", {}))
    entry = entries.pop(name)
    rates = entry["inflation"] if isinstance(entry.get("inflation"), Rates) else Rates()
    typed = {key: as_typed(value) for key, value in entry.items()}
    split = split_entry(name, typed | ({"inflation": rates[-1]} if rates else {}), folder)
    remarks += split.remarks

    parent = next((line for line, table in lines.items() if str(table.get("severity")) == name), "")
    with about(f"Severity {name!r} stands for several lines"):
        if parent:
            table = lines.pop(parent)
            for key in table.keys() - {"severity", "claims_a_year"}:
                raise InputError(f"the line {parent!r} takes no {key}. Remove it.")
            rate = table.get("claims_a_year")
        claim_rates = _claim_rates(split, rate, varies=len(rates) > 1)
    is_taken = {line.casefold() for line in lines} & split.entries.keys()
    prefix = re.sub(r"\W+", "_", parent or name)[:8] + "_" if is_taken else ""  # 8 keeps a name within its 40
    if prefix:
        remarks.append(f"There is another line {min(is_taken)!r}, so these are named with {prefix} in front.")
    for line, own in split.entries.items():
        if (severity := f"{name}.{line}") in entries or prefix + line in lines:
            raise InputError(
                f"The line {line!r} of the severity {name!r} has the name of another. Rename that."
            )
        entries[severity] = own | ({"inflation": rates} if rates else {})
        # A layer may name a line by its value in the file, and all of them by the entry.
        other_names = (str(own["line"]), parent or name)
        lines[prefix + line] = {"severity": severity, OTHER_NAMES: other_names, **claim_rates.get(line, {})}

    return replace(written, tables=written.tables | {"severities": entries, "lines": lines})


def _claim_rates(split: "Split", rate: Any, *, varies: bool) -> dict[str, dict[str, float]]:
    """A given number of claims a year, shared out among the lines. Without one, each is as observed."""
    observed = {line: own.claims_a_year for line, own in split.resolved.items()}
    if rate is None or _is_observed(rate):
        if None in observed.values():
            raise InputError(
                "each needs its claims a year, and no dates could be used from the file. Name their column "
                "with --date-column, give the years that it covers with --period, or give --claims-a-year "
                "in all."
            )
        return {}
    if is_axis(rate) or varies:
        raise InputError(
            'each has its own claim rate, so claims_a_year must be "observed", or one number if inflation '
            "is fixed. To scale all the rates, give J: 1.2 is a fifth more."
        )
    shares = {line: observed[line] or own.record["claims"] for line, own in split.resolved.items()}
    each = float(CLAIMS_A_YEAR.parse(rate)) / sum(shares.values())
    return {line: {"claims_a_year": each * share} for line, share in shares.items()}
