"""All that was found out, and the conclusions that follow from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from gridrun.advice.basis import Basis, Cover
from gridrun.advice.burning_cost import BurningCost, burning_cost_of
from gridrun.advice.choosing import SLIGHT, WORTH_BUYING
from gridrun.advice.given_layers import LAYER
from gridrun.advice.history import FEW, History
from gridrun.advice.options import Row
from gridrun.advice.question import Question
from gridrun.advice.sources import Source
from gridrun.advice.sweep import NO_COVER, STOP_LOSS, AdviceSweep
from gridrun.claims.burning.tables import BurningCosts

SURE = 0.9  # the share of the resamples that must bear the advice out


@dataclass(frozen=True)
class Evidence:
    sweep: AdviceSweep
    cover: Cover  # the best layer, whether or not it pays
    good_retentions: tuple[float, float]  # the least and the greatest that come within 1% of the best
    options: Sequence[Row]  # from `judged_options`
    assumptions: Sequence[Row]  # each names another value of an assumption, with `advice_under` that value
    resamples: dict[str, Any]  # from `resampled`
    remarks: Sequence[str]  # the study's, on its files and parameters
    unsaved: Sequence[str] = ()  # a warning for each file that could not be written
    burning_costs: BurningCosts | None = None  # of the best layer if it pays, and of the user's treaties

    @property
    def question(self) -> Question:
        return self.sweep.question

    @property
    def sources(self) -> Sequence[Source]:
        return self.sweep.sources

    @property
    def basis(self) -> Basis:
        return self.sweep.basis

    @property
    def histories(self) -> list[History]:
        """Return the past claims of each line that comes from a claims file."""
        return [source.history for source in self.sources if source.history]

    @property
    def has_only_claims_files(self) -> bool:
        """Return whether the whole model is fitted to past claims."""
        return all(x.history and (x.rating is None or x.rating.above is None) for x in self.sources)

    def option(self, name: str) -> Row:
        return next(option for option in self.options if option["name"] == name)

    @property
    def given_options(self) -> list[Row]:
        """Return the options that are programmes of the user's."""
        return [option for option in self.options if option["name"] not in (NO_COVER, LAYER, STOP_LOSS)]

    @cached_property
    def choice(self) -> str | None:
        """Return the name of the option to take, or None if none leaves a surplus.

        The stop-loss is never chosen: it is only a yardstick.
        """
        on_offer = [*self.given_options, self.option(LAYER)]
        worth_buying = [option for option in on_offer if option["gain"] > WORTH_BUYING]
        if worth_buying:
            return min(worth_buying, key=lambda option: option["ratio"])["name"]
        return NO_COVER if self.option(NO_COVER)["ratio"] < math.inf else None

    @property
    def layer_pays(self) -> bool:
        """Return whether the best layer beats no cover. A programme of the user's may still beat both."""
        return self.option(LAYER)["gain"] > WORTH_BUYING

    @cached_property
    def burning_cost(self) -> BurningCost | None:
        """Return that of the best layer, if it pays and all its lines have past claims."""
        if self.layer_pays and self.has_only_claims_files:
            return burning_cost_of(self.basis, self.histories, self.cover)
        return None

    @property
    def has_few_claims(self) -> bool:
        """Return whether all rests on so few claims that resamples miss most of what the tail may be."""
        return self.has_only_claims_files and sum(source.sample_size for source in self.sources) < FEW

    @property
    def data_can_tell(self) -> bool | None:
        """Return whether enough resamples bear the advice out, or None if none was judged.

        They must agree on whether some layer gains more than slightly. If the best layer pays, it must also
        beat no cover in them.
        """
        judged, cover_pays = self.resamples["judged"], self.resamples["cover_pays"]
        if not judged:
            return None
        agreeing = cover_pays if self.option(LAYER)["gain"] > SLIGHT else judged - cover_pays
        if self.layer_pays:
            agreeing = min(agreeing, self.resamples["beats_nothing"])
        return agreeing >= SURE * judged and not self.has_few_claims
