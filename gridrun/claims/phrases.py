"""Amounts, rows, cells and parameters, as the remarks on a claims file put them."""

from collections.abc import Mapping, Sequence

import numpy as np

from gridrun.wording import money

WARNING = "Warning: "  # starts a remark that the user should act on


def amount(value: float) -> str:
    """In full, for checking against the books, but without cents from a million up."""
    return f"{value:,.12g}" if abs(value) < 1e6 else money(value)


def listed_rows(numbers: Sequence[int] | np.ndarray) -> str:
    more = f" and {len(numbers) - 5:,} more" if len(numbers) > 5 else ""
    return f"row{'s' if len(numbers) > 1 else ''} {', '.join(map(str, numbers[:5]))}{more}"


def quoted(cell: object) -> str:
    """A user's text, short and with nothing left in it that a terminal would act on."""
    text = str(cell).strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")


def described(parameters: Mapping[str, float], errors: Mapping[str, float] | None = None) -> str:
    errors = errors or {}
    return ", ".join(
        f"{name} {value:.6g}" + (f" (se {errors[name]:.3g})" if name in errors else "")
        for name, value in parameters.items()
    )
