"""Stacks of layers, drawn by matplotlib."""

import textwrap
from collections.abc import Sequence

from matplotlib.axes import Axes

from gridrun.presentation.figures.axes import compact
from gridrun.presentation.figures.plot import TIER_COLOURS, Towers
from gridrun.presentation.stacks import Stack
from gridrun.reporting.plots.canvas import Medium, literal
from gridrun.reporting.plots.scales import formatter

_KEPT = "#e4e8eb"
_TERMS_SHARE = 0.645  # of the characters across the figure, those that the terms of a tier have in a line


def stack_inches(towers: Towers) -> list[float]:
    return [max(stack.heights.values()) + 0.3 for stack in towers.stacks]


def draw_towers(towers: Towers, axes: Sequence[Axes], medium: Medium) -> None:
    for ax, stack in zip(axes, towers.stacks, strict=True):
        _draw_stack(ax, stack, medium)
    axes[-1].set_xlabel(literal(towers.x_title), x=0.2)


def _draw_stack(ax: Axes, stack: Stack, medium: Medium) -> None:
    """A narrow medium has room for a tier's name only. The page or the caption gives its terms."""
    ax.bar(0, stack.top, 1, align="edge", color=_KEPT)
    for tier in stack.tiers:
        low, high = (stack.heights[end] for end in tier.ends)
        colour = medium.look.colour(TIER_COLOURS[tier.colour % len(TIER_COLOURS)])
        ax.bar(0, high - low, tier.share, low, align="edge", color=colour, edgecolor="white")
        if medium.is_narrow:
            name = literal(textwrap.fill(tier.name, 14))
            ax.text(1.04, (low + high) / 2, name, color=colour, weight="bold", va="center")
            continue
        terms = textwrap.wrap(tier.terms, int(_TERMS_SHARE * medium.characters))
        middle = (low + high) / 2 + 0.06 * (len(terms) - 1)
        ax.text(1.04, middle, literal(tier.name), color=colour, weight="bold", va="bottom")
        size = medium.look.size(8)
        ax.text(1.04, middle - 0.02, literal("\n".join(terms)), size=size, va="top", in_layout=False)
    ax.set(
        xlim=(0, 2 if medium.is_narrow else 2.6),
        ylim=(0, stack.top),
        ylabel=literal(textwrap.fill(stack.title, 24)),
    )
    ax.set_yticks(list(stack.heights.values()), [literal(compact(end, digits=4)) for end in stack.heights])
    ax.set_xticks([0, 0.5, 1] if medium.is_narrow else [0, 0.25, 0.5, 0.75, 1])
    ax.xaxis.set_major_formatter(formatter(is_share=True))
    ax.spines["bottom"].set_bounds(0, 1)
    ax.grid(False)
