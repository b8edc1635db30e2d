"""Inflation as a parameter: the entries that follow it are fitted once for each of its values."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import msgspec

from gridrun.claims.typed import LEAST_INFLATION, MOST_INFLATION, as_rate, inflation_hint
from gridrun.declarations import Caution, Parameter
from gridrun.errors import InputError, about
from gridrun.sweep.definition.axes import is_axis, parse_axis
from gridrun.sweep.definition.sweep_file import Written
from gridrun.text.numbers import counted, money

if TYPE_CHECKING:
    from gridrun.claims.entries import SeverityEntry

# Every fit keeps its claims, and all go to each worker: these keep the wait to minutes, and the size to 1 GB.
_MOST_FITS, _MOST_CLAIMS = 10_000, 30_000_000
# What a record has of one fit. The rest of it determines them all.
_OF_ONE_FIT = ("inflation", "claims", "sum", "at_own_limit", "fit", "standard_errors")


class _Rate(Parameter):
    def parse(self, value: object) -> float | str:
        return super().parse(as_rate(value))


INFLATION = _Rate(
    "inflation",
    None,
    "yearly rise in the size of claims, by which those in a file are indexed",
    low=LEAST_INFLATION,
    high=MOST_INFLATION,
    hint=inflation_hint,
    noun="claims inflation",
    meaning="How much claims have grown each year, so that old ones can be brought up to date: 0.05 is 5%.",
)


class Rates(tuple[float, ...]):
    """All values of the parameter in rising order, as the `inflation` of an entry that follows it."""


def with_rates(written: Written) -> Written:
    """The parameter takes the place of the key in the entries that have one, or else acts on every file."""
    if INFLATION.name not in written.given:
        return written
    entries = written.tables.get("severities", {})
    files = [name for name, entry in entries.items() if entry.get("file") is not None]
    if not files:
        raise InputError(
            "inflation has no effect: it indexes the claims in a file, and no entry of [severities] has one. "
            "Remove it. To scale a family, vary severity_mean and severity_sd."
        )
    own = {name: entries[name]["inflation"] for name in files if entries[name].get("inflation") is not None}
    parameters, rates = dict(written.parameters), set()
    is_left_out = any("inflation" not in parameters | table for table in written.scenarios.values())
    if is_left_out and len(usual := {INFLATION.parse(value) for value in own.values()}) == 1:
        parameters["inflation"] = usual.pop()
    for label, table in (("", parameters), *written.scenarios.items()):
        if "inflation" not in table:
            continue
        if label:
            with about(f"In the scenario {label!r}"):
                rates.add(INFLATION.parse(table["inflation"]))
        elif is_axis(value := table["inflation"]):
            rates.update(parse_axis(INFLATION, value).tolist())
        else:
            rates.add(INFLATION.parse(value))
    if (fits := len(rates) * len(own or files)) > _MOST_FITS:
        raise InputError(
            f"inflation asks for {fits:,} fits, and the limit is {_MOST_FITS:,}. Use fewer values."
        )
    following = {
        name: {**entries[name], "inflation": Rates(sorted(map(float, rates)))} for name in own or files
    }
    tables = written.tables | {"severities": entries | following}
    return msgspec.structs.replace(written, parameters=parameters, tables=tables)


def fitted_for_each(name: str, table: Mapping[str, Any], folder: Path) -> dict[float, "SeverityEntry"]:
    from gridrun.claims.entries import checked_keys, from_claims, read_file

    rates, fits = table["inflation"], {}
    with about(f"Severity {name!r}"):
        keys = checked_keys({**table, "inflation": rates[0]})
        read = read_file(keys, folder)
    for rate in rates:
        with about(f"Severity {name!r} with inflation = {rate:g}"):
            fits[rate] = fit = from_claims(name, read, keys | {"inflation": rate}, folder)
        if (claims := len(rates) * fit.record["claims"]) > _MOST_CLAIMS and len(rates) > 1:
            raise InputError(
                f"Severity {name!r}: {len(rates):,} values of inflation take {claims:,} claims, and the "
                f"limit is {_MOST_CLAIMS:,}. Use fewer values, or a higher threshold."
            )
    return fits


def standing_for(name: str, fits: Mapping[float, "SeverityEntry"]) -> "SeverityEntry":
    """One entry for the checks and the store. Its record suits any values, so that cells can be reused."""
    (low, first), (high, last) = (pick(fits.items(), key=lambda item: item[0]) for pick in (min, max))
    record = {key: value for key, value in last.record.items() if key not in _OF_ONE_FIT}
    if "threshold_in_file" in record:
        del record["threshold"]
    remarks = last.remarks
    if len(fits) > 1:
        summary = (
            f"The severity {name!r} follows the parameter inflation, and is worked out for each of its "
            f"{counted(len(fits), 'value')}. From {low:g} to {high:g}, the mean claim goes from "
            f"{money(first.severity.mean)} to {money(last.severity.mean)}, and the claims a year from "
            f"{first.claims_a_year:.6g} to {last.claims_a_year:.6g}. The notes on it are for {high:g}."
        )
        warnings = (
            Caution(f"{remark} That is with inflation = {rate:g}.")
            for rate, fit in fits.items()
            for remark in fit.remarks
            if isinstance(remark, Caution) and remark not in last.remarks
        )
        remarks = (summary, *remarks, *filter(None, [next(warnings, "")]))
    return replace(last, record=record | {"follows": INFLATION.name}, remarks=remarks)


def check_effect(
    by_inflation: Mapping[str, Mapping[float, "SeverityEntry"]], named: Mapping[str, "SeverityEntry"]
) -> list[str]:
    """Refuse the parameter unless it moves one of the `named` entries, and say which files it passes over."""
    following = [list(by_inflation[name].values()) for name in named if name in by_inflation]
    if not following:
        raise InputError(
            f"inflation has no effect: it acts on the severity {next(iter(by_inflation))!r}, which is not "
            "used. Name that severity, or remove inflation."
        )
    if all(len(fits) > 1 and all(fit.severity == fits[0].severity for fit in fits) for fits in following):
        raise InputError(
            "inflation varies to no effect: every claim is from the year to which they are brought. Remove "
            "the axis, or give a later year as to_year."
        )
    return [
        f"The severity {name!r} does not follow the parameter inflation, as it lacks that key and another "
        "has it."
        for name, entry in named.items()
        if entry.claims is not None and name not in by_inflation
    ]
