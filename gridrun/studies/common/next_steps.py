"""The analyses that a run suggests, beyond those that suit any results."""

from collections.abc import Collection, Iterator, Mapping, Sized


def suited_commands(outputs: Collection[str], axes: Mapping[str, Sized]) -> Iterator[tuple[str, str]]:
    """Each command with its flags."""
    if "degradation" in outputs and any(len(axes.get(size, ())) > 2 for size in ("J", "n")):
        yield "rates", ""
    if "ratio" in outputs and len(axes) > 1:
        yield "sensitivity", " --of ratio"
