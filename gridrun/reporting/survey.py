"""A survey of some results, together with what their study asks of its page."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import xarray as xr

from gridrun.analysis.results.conditions import Where
from gridrun.analysis.results.ranges import overview
from gridrun.declarations import Glossary
from gridrun.presentation import survey
from gridrun.presentation.declaration import Presentation


class PresentedSurvey(survey.Survey):
    def __init__(
        self,
        results: xr.Dataset,
        presentation: Presentation,
        glossary: Glossary | None,
        main_outputs: Sequence[str],
        *,
        where: Where,
        base: Where,
        of: str | None,
        samples: xr.Dataset | None = None,
    ) -> None:
        super().__init__(
            results, glossary, main_outputs, where=where, base=base, of=of, of_curves=presentation.of_curves
        )
        self.samples = samples  # sampled results in full, where this survey is of one sample
        self.presentation, self.ranks_axes = presentation, presentation.ranks_axes
        if presentation.vocabulary:
            self.vocabulary = presentation.vocabulary(self)

    @cached_property
    def all_regimes(self) -> Counter[str]:
        """The cells by regime, with those of every sample."""
        return self.regimes if self.samples is None else overview(self.samples, []).regimes
