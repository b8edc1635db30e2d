"""What became of a run's cells, in words."""

from collections.abc import Mapping

from gridrun.text.numbers import counted


def unmarked(inaccurate: int) -> str:
    return (
        f"{counted(inaccurate, 'cell')} missed the required accuracy. Add regime to the outputs to see which."
    )


def by_regime(counts: Mapping[str, int]) -> str:
    ranked = sorted(counts.items(), key=lambda item: (-item[1], item[0]))
    return ", ".join(f"{count:,} {word}" for word, count in ranked if count)
