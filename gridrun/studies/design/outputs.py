"""The outputs of the study "design": those of "programme", with the layers by tower, and its own."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from gridrun.declarations import INFEASIBLE, Output
from gridrun.studies.programme.outputs import BY_CLAIMS, BY_PROFILE, KINDS, OF_LAYERS

# The codes of "programme" stay as they are, but for "failed", which is always last.
DESIGN_KINDS = KINDS.with_regimes(*KINDS.regimes[:-1], INFEASIBLE, KINDS.regimes[-1])

BY_TOWER = ("tower", "layer")
BOUGHT, CONSTRAINT, STRUCTURE = "bought_layer", "constraint", "quoted_structure"
OF_EACH_LAYER = (*OF_LAYERS, BY_CLAIMS, BY_PROFILE)
OF_BOUGHT = {
    f"layer_{name}": f"bought_{name}"
    for name in ("retention", "limit", "premium", "recovery", "reinstatement_premium")
} | {output.name: output.name.replace("layer_", "bought_") for output in (BY_CLAIMS, BY_PROFILE)}

_OF_THE_DESIGN = (
    Output(
        "net_cost",
        "net cost",
        "money",
        meaning="What all layers cost in an average year: premiums and reinstatement premiums, less "
        "recoveries.",
    ),
    Output(
        "optimality_gap",
        "optimality gap",
        meaning="The share of the net cost that a better programme could at most save. At 0 there is no "
        "better one, or in an infeasible case none that meets the constraints. On one year table that is a "
        "proof. Otherwise it allows for the error of the simulated years.",
        if_nan="the search has no bound",
        if_infinite="the net cost is 0, and the search was cut short",
    ),
    Output(
        "net_cost_without_towers",
        "net cost without the towers",
        "money",
        meaning="The net cost of the layers that are already bought, if no tower is added.",
    ),
    Output(
        "design_years",
        "years simulated for the choice",
        "years",
        meaning="The towers were chosen on so many simulated years. It is 0 on one year table, which needs "
        "no simulation.",
    ),
    Output(
        "lowest_point", "lowest point of the tower", "money", "tower", meaning="No layer could start lower."
    ),
    Output(
        "highest_point", "highest point of the tower", "money", "tower", meaning="No layer could end higher."
    ),
)
_OF_CONSTRAINTS = (
    Output(
        "constraint_value",
        "value of the constraint",
        "money",
        CONSTRAINT,
        meaning="What the programme achieves, to be set against the constraint's at_most.",
    ),
    Output(
        "constraint_without_towers",
        "value of the constraint without the towers",
        "money",
        CONSTRAINT,
        meaning="The same with only the treaties that are already bought.",
    ),
    Output(
        "constraint_attainable",
        "least attainable value of the constraint",
        "money",
        CONSTRAINT,
        meaning="In an infeasible case, the least that it can be while all other constraints hold.",
        if_nan="all constraints are met, or the others cannot be met either",
    ),
)
_OF_STRUCTURES = (
    Output(
        "structure_net_cost",
        "net cost of the quoted structure",
        "money",
        STRUCTURE,
        meaning="The net cost if the layers of this structure are bought as quoted, in place of the towers.",
        if_nan="its quotes overlap, or assume another quota share",
    ),
    Output(
        "structure_value",
        "value of the constraint under the quoted structure",
        "money",
        (STRUCTURE, CONSTRAINT),
        meaning="What this structure achieves, to be set against the constraint's at_most.",
        if_nan="its quotes overlap, or assume another quota share",
    ),
)


def design_outputs(
    of_programme: Sequence[Output], inner: dict[str, tuple], *, has_two_views: bool
) -> tuple[Output, ...]:
    """Return the outputs. One that lies along an empty dimension is no default."""
    if has_two_views and BY_CLAIMS not in of_programme:  # that study has them only for bought layers
        of_programme = (*of_programme, BY_CLAIMS, BY_PROFILE)
    cost, gap, *further = _OF_THE_DESIGN
    outputs = (cost, gap, *_OF_CONSTRAINTS, *_by_tower(of_programme), *further, *_OF_STRUCTURES)
    return tuple(
        output
        if all(map(inner.get, output.inner_dimensions))
        else replace(output, by_default=lambda _: False)
        for output in outputs
    )


def _by_tower(of_programme: Sequence[Output]) -> Iterator[Output]:
    of_layers = {output.name: output for output in OF_EACH_LAYER}
    for output in of_programme:
        if output.flags:
            yield DESIGN_KINDS
        elif output.name not in of_layers:
            yield output
        else:
            # Dropping each layer in turn costs one more programme for each.
            is_dear = output.name == "ratio_without_layer"
            yield replace(
                output,
                inner=BY_TOWER,
                by_default=(lambda inputs: inputs["beta"].ndim == 0) if is_dear else None,
                if_nan="the tower has no such layer",
            )
    present = {output.name for output in of_programme}
    for name in (name for name in OF_BOUGHT if name in present):
        words = of_layers[name].long_name.replace("the layer", "the bought layer")
        yield replace(of_layers[name], name=OF_BOUGHT[name], long_name=words, noun=words, inner=BOUGHT)
