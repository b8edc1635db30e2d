"""The analyses that a run suggests, beyond those that suit any results."""

from collections.abc import Collection, Iterator, Mapping, Sized

from gridrun.studies import default_study, find_study
from gridrun.studies.common.parameters import PORTFOLIO_SIZES


def suited_commands(
    study_name: str, outputs: Collection[str], axes: Mapping[str, Sized]
) -> Iterator[tuple[str, str]]:
    """Each command with its flags."""
    study = find_study(study_name) or default_study()
    if study.decaying_output in outputs and any(
        len(axes.get(size, ())) > 2 for size in ("n", *PORTFOLIO_SIZES)
    ):
        yield "rates", ""
    if "ratio" in outputs and len(axes) > 1:
        yield "sensitivity", " --of ratio"
