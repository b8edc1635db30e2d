"""All that was found out, and what follows from it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from gridrun.advice.choosing import SLIGHT, WORTH_BUYING, Searched
from gridrun.advice.dependence import bounds_reached, share
from gridrun.advice.history import FEW
from gridrun.advice.options import Row
from gridrun.advice.question import LAYER
from gridrun.advice.resamples import FAILURES
from gridrun.advice.sweep import NO_COVER, STOP_LOSS, AdviceSweep
from gridrun.declarations import INACCURATE, WARNING, Caution, cautions_among
from gridrun.text.labels import listed, quoted
from gridrun.text.numbers import counted, short

SURE = 0.9  # the share of the resamples that must bear the advice out
_IN_PER_CENT = 10  # a loading from here up was more likely meant as a percentage


@dataclass(frozen=True)
class Evidence:
    study: AdviceSweep
    search: Searched
    options: Sequence[Row]
    assumptions: Sequence[Row]
    all_resamples: dict[str, Any]  # with those that failed
    remarks: Sequence[str]  # of the study, on its files and parameters
    unsaved: Sequence[str] = ()  # a warning for each file that could not be written

    @property
    def resamples(self) -> dict[str, Any]:
        """The counts among the resamples that were judged. One that failed is neither a win nor a loss."""
        return self.all_resamples | {"count": self.all_resamples["judged"]} | dict.fromkeys(FAILURES, 0)

    def option(self, name: str) -> Row:
        return next(each for each in self.options if each["name"] == name)

    @property
    def given(self) -> list[Row]:
        return [each for each in self.options if each["name"] not in (NO_COVER, LAYER, STOP_LOSS)]

    @cached_property
    def choice(self) -> str | None:
        """The name of the option to take; None if none leaves a surplus. A stop-loss is only a yardstick."""
        on_offer = [each for each in (*self.given, self.option(LAYER)) if each["gain"] > WORTH_BUYING]
        if on_offer:
            return min(on_offer, key=lambda each: each["ratio"])["name"]
        return NO_COVER if self.option(NO_COVER)["ratio"] < math.inf else None

    @property
    def layer_pays(self) -> bool:
        return self.option(LAYER)["gain"] > WORTH_BUYING

    @property
    def has_few_claims(self) -> bool:
        """So few, and nothing else, that their resamples miss most of what the tail could be."""
        sources = self.study.sources
        return all(each.history for each in sources) and sum(each.drawn for each in sources) < FEW

    @property
    def data_can_tell(self) -> bool | None:
        """Whether the resamples bear out the advice, and whether it gains much. None without resamples."""
        counts = self.resamples
        if not (judged := counts["judged"]):
            return None
        agree = counts["cover_pays"] if self.option(LAYER)["gain"] > SLIGHT else judged - counts["cover_pays"]
        agree = min(agree, counts["beats_nothing"]) if self.layer_pays else agree
        return agree >= SURE * judged and not self.has_few_claims

    @cached_property
    def notes(self) -> list[str]:
        of_study = [each for each in self.remarks if not isinstance(each, Caution)]
        return [*of_study, *self.study.question.notes]

    @cached_property
    def warnings(self) -> list[str]:
        of_study = (each.removeprefix(WARNING) for each in cautions_among(self.remarks))
        own = (*self._of_accuracy(), *self._of_the_search(), *self._of_the_resamples(), *self._of_the_files())
        return list(dict.fromkeys([*self.unsaved, *own, *of_study]))

    def _of_the_resamples(self) -> Iterator[str]:
        counts = self.all_resamples
        if not (failed := [f"{counts[name]} {words}" for name, words in FAILURES.items() if counts[name]]):
            return
        outcome = (
            f"The counts and ranges come from the other {counts['judged']} alone."
            if counts["judged"]
            else "None remains, so estimation error is not measured. Ask for more with --resamples."
        )
        yield (
            f"Of {counted(counts['count'], 'resample')} of the data, {listed(failed)}. Such a resample is "
            f"left out, and counts neither for cover nor against it. {outcome}"
        )

    def _of_accuracy(self) -> Iterator[str]:
        if doubtful := [
            f"the {STOP_LOSS}" if each["name"] == STOP_LOSS else each["cover"] or each["name"]
            for each in self.options
            if each["regime"] == INACCURATE
        ]:
            yield (
                f"The calculation is marked {INACCURATE} for {listed(doubtful)}: it missed its tolerance. "
                + (
                    "That is only the yardstick, and the advice does not rest on it."
                    if doubtful == [f"the {STOP_LOSS}"]
                    else 'Check it by running the sweep file with method = "monte_carlo".'
                )
            )

    def _of_the_files(self) -> Iterator[str]:
        for source in self.study.sources:
            yield from source.warnings
            history = source.history
            subject = quoted((history and history.entry.get("line")) or source.file.name)
            if (
                history
                and (counts := history.uneven_counts)
                and "frequency_cv" not in self.study.question.given
            ):
                low, *_, high = (
                    f"{counts[year]:,} in {year}" for year in sorted(counts, key=counts.__getitem__)
                )
                yield (
                    f"The claims of {subject} vary from year to year more than chance explains: {low}, and "
                    f"{high}. The advice takes their average as next year's rate. For growth, give "
                    "--exposure and --inflation. For good and bad years, give "
                    f"--frequency-cv {history.frequency_cv:.2g}."
                )

    def _of_the_search(self) -> Iterator[str]:
        basis, cover = self.study.basis, self.search.cover
        own, theirs = basis.values["gamma"], basis.values["gamma_re"]
        if theirs <= own:
            yield (
                f"The reinsurer's loading, {share(theirs)}, is no more than your own margin, {share(own)}. "
                "Ceding nearly everything then pays, which no market allows for long. Check both of them."
            )
        if theirs >= _IN_PER_CENT > own:
            yield f"A loading of {theirs:g} is {share(theirs)}. For {theirs:g}%, give {theirs / 100:g}."
        if own > 1 and "premium" in self.study.question.given:
            yield (
                f"After expenses the premium is {1 + own:.3g} times the expected claims. If it also pays for "
                "expenses or for claims outside the files, give --expenses and --rest."
            )
        if basis.values["capital"] == "loss" and 0 < (risk := self.option(NO_COVER)["risk"]) < basis.mean:
            has_claims = any(each.history for each in self.study.sources)
            doubtful = "the largest possible loss (--cap)" if has_claims else "the largest events"
            yield (
                f"The expected loss, {short(basis.mean)} a year, exceeds the {short(risk)} for which capital "
                "is held. So your margin is earned on losses that the capital ignores, and every ratio is "
                f"too favourable. Check {doubtful}, or try --risk-measure cvar."
            )
        low, high = basis.bounds
        for term in bounds_reached(basis, cover) if self.layer_pays else ():
            yield (
                f"The search's lower bound binds the retention, at {short(low)}: a lower one may do better."
                if term == "retention"
                else f"The search's upper bound binds the layer's top, at {short(high)}: more cover may do "
                "better, but claims so large are far beyond what any data show."
            )
