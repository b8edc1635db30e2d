"""The parameters of a programme: its own, and one named NAME_TERM for each term of each layer."""

import math
from dataclasses import dataclass, replace

from gridrun.decimals import as_typed
from gridrun.declarations import Parameter
from gridrun.errors import InputError, about
from gridrun.studies.common.parameters import RISK_PRICE, share_hint
from gridrun.wording import brief

OF_PREMIUM = "gross premium"  # the unit of an amount that is written as a percentage
_MOST_PREMIUMS = 20  # a loss ratio of 2,000%. A larger number is money, or a percentage without its sign

QUOTA_SHARE = Parameter(
    "quota_share",
    0,
    "share of every claim that is ceded first, on the insurer's own terms",
    low=0,
    high=1,
    bounds="[)",
    hint=share_hint,
    noun="quota share",
    meaning="The share of all claims and premiums that is ceded before the layers, which apply to the rest.",
)
PARAMETERS = (
    QUOTA_SHARE,
    Parameter(
        "capital",
        "loss",
        "whether capital covers the net loss, or only its excess over the mean",
        ("loss", "unexpected"),
        noun="basis of capital",
        meaning="Whether capital covers the whole net loss of a bad year (loss), or only the part above the "
        "mean net loss, as in solvency rules (unexpected).",
    ),
    Parameter(
        "objective",
        "ratio",
        "what a search seeks",
        ("ratio", "adjusted_surplus"),
        noun="objective of the search",
        meaning="A search seeks the least ratio, or the greatest surplus less the price of the risk.",
    ),
    replace(RISK_PRICE, only_with=("objective", "adjusted_surplus")),
)


@dataclass(frozen=True)
class LayerTerm(Parameter):
    """It also takes a slip's words, such as "2.5m" and "80%"."""

    layer: str = ""

    def of(self, layer: str, default: float | str | None, *, of_premium: bool = False) -> "LayerTerm":
        own = replace(
            self,
            name=f"{layer}_{self.name}",
            default=default,
            help=f"{self.noun} of the layer {layer}{', over the gross premium' * of_premium}",
            noun=f"{self.noun} of {layer}",
            layer=layer,
        )
        return replace(own, units=OF_PREMIUM) if of_premium else own

    def admits(self, values: float) -> bool:
        plausible = (values <= _MOST_PREMIUMS) | (values == math.inf) if self.units == OF_PREMIUM else True
        return super().admits(values) & plausible

    def parse(self, value: object) -> float | str:
        with about(f"Layer {self.layer!r}"):
            value = as_typed(value)
            if self.choices:
                return self._wording(value)
            number = self._number(value) if isinstance(value, str) else value
            is_large = isinstance(number, int | float) and _MOST_PREMIUMS < number < math.inf
            if self.units == OF_PREMIUM and is_large:
                raise InputError(
                    f"{self.name} = {brief(value)} is too large for a share of the gross premium, which "
                    'is how the layer gives it. For 110%, give 1.1 or "110%".'
                )
            return super().parse(number)

    def _wording(self, value: object) -> str:
        from gridrun.studies.programme.slip import read_reinstatements, tidy  # only a layer needs them

        with about(f"reinstatements = {brief(value)}"):
            text = tidy(value if isinstance(value, str) else brief(value))
            read_reinstatements(text)
        return "none" if text == "0" else text

    def _number(self, text: str) -> float:
        from gridrun.studies.programme.slip import read_number

        with about(self.name):
            written = read_number(text)
        if written.is_percentage and self.units == "money":
            raise InputError(
                f"{self.name} = {brief(text)} is a percentage, but this term is money. Only a layer with "
                'basis = "year" takes shares of the premium, if its own table gives the term as one.'
            )
        if self.units != "money" and (written.currency or written.is_abbreviated):
            raise InputError(f'{self.name} = {brief(text)} is money. Give a share, such as 0.8 or "80%".')
        return written.value


def _amount(name: str, default: float | None, meaning: str, bounds: str = "[)") -> LayerTerm:
    return LayerTerm(
        name, default, name.replace("_", " "), low=0, bounds=bounds, units="money", meaning=meaning
    )


LAYER_TERMS = {
    term.name: term
    for term in (
        _amount("retention", None, "The layer pays the part of a loss above this amount."),
        _amount("limit", math.inf, "The most that the layer pays of one loss.", "[]"),
        LayerTerm(
            "reinstatements",
            "unlimited free",
            "reinstatements",
            ("unlimited free", "none", "1@100%"),  # examples: any wording that can be read is taken
            meaning="How many more limits the layer pays in a year, and the share of its premium that each "
            "costs.",
        ),
        _amount("aggregate_deductible", 0, "The insurer keeps this much of the year's loss to the layer."),
        LayerTerm(
            "share",
            1,
            "placed share",
            low=0,
            high=1,
            bounds="[]",
            hint=share_hint,
            meaning="The part of the layer that is bought.",
        ),
        LayerTerm(
            "rate_on_line",
            None,
            "quoted rate on line",
            low=0,
            bounds="[)",
            meaning="The premium asked for the whole layer, over its limit. It replaces the model's price.",
        ),
        LayerTerm(
            "loading",
            None,
            "loading",
            low=0,
            high=1e6,
            bounds="[]",
            meaning="The reinsurer's loading on this layer, in place of gamma_re.",
        ),
    )
}
PER_CLAIM_ONLY = ("reinstatements", "aggregate_deductible")
SEARCHABLE = ("retention", "limit", "aggregate_deductible", "share")
