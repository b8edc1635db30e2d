"""The tables under the explanation of one programme."""

import math
from collections.abc import Callable, Mapping, Sequence

from gridrun.studies.common.explanation import WIDTH
from gridrun.studies.programme.outputs import RETURN_PERIODS
from gridrun.studies.programme.structure import Structure
from gridrun.studies.programme.wording import Row, cover_of
from gridrun.text.numbers import in_prose, money, share_in_words

Lines = Mapping[str, tuple[str, Callable[[float], str]]]  # by label: the output, and how it is shown


def _rate(rate: float) -> str:
    return "infinite" if rate == math.inf else share_in_words(rate, 3)


_BY_VIEW: Lines = {
    "  by the claims alone": ("layer_recovery_by_claims", money),
    "  by the risk profile alone": ("layer_recovery_by_profile", money),
}
_OF_A_LAYER: Lines = {
    "premium": ("layer_premium", money),
    "rate on line": ("rate_on_line", _rate),
    "expected recovery": ("layer_recovery", money),
    **_BY_VIEW,
    "expected reinstatement premium": ("layer_reinstatement_premium", money),
    "implied loading": ("implied_loading", _rate),
    "chance of a hit in a year": ("hit_probability", _rate),
    "chance of exhaustion": ("exhaustion_probability", _rate),
    "ratio if dropped": ("ratio_without_layer", money),
}
_OF_A_QUOTA_SHARE: Lines = {
    "ceded premium": ("treaty_ceded_premium", money),
    "expected commission": ("treaty_commission", money),
    "expected recovery": ("treaty_ceded_loss", money),
    "ratio if dropped": ("ratio_without_treaty", money),
}


def _column(lines: Lines, name: str, row: Row) -> list[str]:
    values = ((row.get(f"{output}_{name}", math.nan), shown) for output, shown in lines.values())
    return ["-" if math.isnan(value) else shown(value) for value, shown in values]


def layer_table(structure: Structure, row: Row) -> str:
    """A column for each layer, since a tower has fewer layers than a buyer has questions."""
    lines = {
        label: each for label, each in _OF_A_LAYER.items() if structure.has_two_views or label not in _BY_VIEW
    }
    columns = [
        [layer.name, cover_of(layer, row), *_column(lines, layer.name, row)] for layer in structure.layers
    ]
    return folded(["layer", "cover", *lines], columns)


def quota_share_table(structure: Structure, row: Row) -> str:
    columns = [[each.name, *_column(_OF_A_QUOTA_SHARE, each.name, row)] for each in structure.quota_shares]
    return folded(["quota share", *_OF_A_QUOTA_SHARE], columns)


def return_period_table(row: Row) -> str:
    curves = {"gross loss": "gross_loss", "net loss": "net_loss"}
    if "gamma" not in row or row["capital"] == "underwriting_loss":
        curves |= {"underwriting loss, gross": "gross_underwriting_loss"}
        curves |= {"underwriting loss, net": "underwriting_loss"}

    def shown(name: str, years: float) -> str:
        loss = row.get(f"{name}_{years:g}", math.nan)
        return "-" if math.isnan(loss) else in_prose(loss)

    columns = [[f"{years:,g}", *(shown(name, years) for name in curves.values())] for years in RETURN_PERIODS]
    return folded(["return period, years", *curves], columns)


def folded(labels: Sequence[str], columns: Sequence[Sequence[str]]) -> str:
    """Return the columns beside their labels, in as many parts as the width needs."""
    start = [label.ljust(max(map(len, labels))) for label in labels]
    parts: list[list[str]] = []
    for column in columns:
        width = max(map(len, column)) + 2
        if not parts or len(parts[-1][0]) + width > WIDTH:
            parts.append(start)
        parts[-1] = [line + cell.rjust(width) for line, cell in zip(parts[-1], column, strict=True)]
    return "\n\n".join("\n".join(line.rstrip() for line in part) for part in parts)
