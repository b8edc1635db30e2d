"""The outputs of the study "programme"."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gridrun.declarations import Inputs, Output, Parameter, Regime
from gridrun.optimise.regimes import REGIMES, TWO_LAYER
from gridrun.studies.common.outputs import ACCOUNT, OPTIMAL_RATIO, RATIO, REGIME, VAR_GROSS, standard_error
from gridrun.studies.programme.money_outputs import money_outputs
from gridrun.studies.programme.structure import Structure

RETURN_PERIODS = (2.0, 5.0, 10.0, 25.0, 50.0, 100.0, 200.0, 500.0, 1000.0)  # years, as rating agencies ask

TOWER = Regime("tower", "tower", "the programme has three layers or more", "#7f9fd1")
PROPORTIONAL = Regime(
    "proportional", "quota share", "the programme has quota shares, and no layer", "#9fc9a3"
)
_TWO_LAYERS = replace(TWO_LAYER, meaning="the programme has two layers")
# The other studies' codes stay as they are, but for "failed", which is always last.
KINDS = REGIME.with_regimes(
    *(_TWO_LAYERS if each is TWO_LAYER else each for each in REGIMES[:-1]), TOWER, PROPORTIONAL, REGIMES[-1]
)
NO_EXACT_METHOD = "there is no exact method"  # every remark on why something is simulated has these words
_UNKNOWN = "the claims are too many for the exact method"


def _of_layer(name: str, long_name: str, units: str, meaning: str, **more: str) -> Output:
    return replace(Output(name, long_name, units, "layer", meaning=meaning), **more)  # type: ignore[arg-type]


def _by_return_period(name: str, long_name: str, meaning: str) -> Output:
    return Output(name, long_name, "money", "return_period", meaning=meaning, is_detail=True)


_RATIO = replace(RATIO, if_nan=_UNKNOWN, if_infinite="the programme leaves no surplus")
_RISK, _SURPLUS, _PREMIUM = ACCOUNT
_OF_PROGRAMME = (
    replace(
        _RISK,
        meaning="The capital that the insurer must hold: the risk measure of the net loss, or of what the "
        "parameter capital names.",
    ),
    _SURPLUS,
    replace(
        _PREMIUM,
        long_name="premium of the layers",
        meaning="The initial premiums of the layers, with a swing rate at its mean. A quota share's premium "
        "is not in it.",
    ),
    Output(
        "recovery",
        "expected recovery from the layers",
        "money",
        noun="expected recovery",
        meaning="What the layers pay in an average year.",
    ),
    Output(
        "reinstatement_premium",
        "expected reinstatement premium",
        "money",
        meaning="What the insurer pays in an average year to restore cover that losses have used.",
    ),
    Output(
        "adjusted_surplus",
        "surplus less the price of the risk",
        "money",
        by_default=lambda inputs: bool(np.any(inputs["objective"] == "adjusted_surplus")),
        noun="adjusted surplus",
        meaning="The expected surplus less risk_price times the risk: higher is better.",
    ),
    Output(
        "mean_gross", "mean gross loss", "money", meaning="The average year's claims, before any reinsurance."
    ),
    VAR_GROSS,
    Output(
        "mean_net",
        "mean net loss",
        "money",
        meaning="What the insurer keeps of an average year's claims, with the reinstatement premiums.",
    ),
    Output(
        "ratio_no_cover",
        "the ratio without any cover",
        noun="ratio without cover",
        meaning="The ratio if no layer and no quota share is bought.",
        if_infinite="there is no surplus without cover",
    ),
    replace(
        OPTIMAL_RATIO,
        long_name="the least ratio of any stop-loss",
        noun="ratio of the best stop-loss",
        meaning="The ratio of the best cover on the year's total gross loss, at the model's price.",
        if_nan="no stop-loss earns a surplus, capital is not held for the whole net loss, or prices come "
        "from quotes, which price no such cover",
    ),
    Output(
        "excess_ratio",
        "the programme's ratio less that",
        noun="excess over the best stop-loss",
        meaning="How much higher the programme's ratio is than that of the best stop-loss.",
        if_nan="there is no best stop-loss to compare with",
        if_infinite="the programme leaves no surplus",
    ),
)
OF_LAYERS = (
    _of_layer("layer_retention", "retention of the layer", "money", "Where the layer starts, in money."),
    _of_layer(
        "layer_limit",
        "limit of the layer",
        "money",
        "The most that the whole layer pays of one loss, in money.",
        if_infinite="the layer is unlimited",
    ),
    _of_layer("layer_share", "placed share of the layer", "1", "The part of the layer that is bought."),
    _of_layer(
        "layer_premium",
        "premium of the layer",
        "money",
        "The initial premium for the placed share, or the mean premium under a swing rate.",
    ),
    _of_layer(
        "layer_recovery",
        "expected recovery from the layer",
        "money",
        "What the placed share pays in an average year.",
    ),
    _of_layer(
        "layer_reinstatement_premium",
        "expected reinstatement premium of the layer",
        "money",
        "What reinstating the placed share costs in an average year.",
    ),
    _of_layer(
        "rate_on_line",
        "rate on line",
        "1",
        "The initial premium for the whole layer, over its limit.",
        if_nan="the layer is unlimited, or none of it is bought",
    ),
    _of_layer(
        "implied_loading",
        "implied loading",
        "1",
        "By how much the layer's premiums, with those for reinstatements, exceed its recoveries: 0.2 is 20%.",
        if_nan="nothing is paid or recovered",
        if_infinite="nothing is recovered for the premium, or the premium is infinite",
    ),
    _of_layer("hit_probability", "chance of a recovery", "1", "The chance that the layer pays in a year."),
    _of_layer(
        "exhaustion_probability",
        "chance of exhaustion",
        "1",
        "The chance that a year uses up all of the layer's cover, with its reinstatements.",
    ),
    _of_layer(
        "ratio_without_layer",
        "the ratio without the layer",
        "1",
        "The ratio if this layer is dropped, and the others stay where they are.",
        if_nan="it could not be computed to 0.1%",
        if_infinite="there is no surplus without the layer",
    ),
)
_CURVES = (
    _by_return_period(
        "gross_loss",
        "gross loss by return period",
        "The year's claims that are exceeded once in so many years, before any reinsurance.",
    ),
    _by_return_period(
        "net_loss",
        "net loss by return period",
        "The net loss that is exceeded once in so many years. It is meant for figures, and has no error "
        "estimate.",
    ),
)
_NO_COVER_IS_BEST = Output(
    "no_cover_is_best",
    "whether buying nothing is best",
    noun="sign that buying nothing is best",
    meaning="It is 1 if buying no layer, and none of the searched quota shares, is as good as the best terms "
    "within the bounds. Otherwise it is 0.",
)
_SEARCH_SIMULATED = Output(
    "search_simulated",
    "whether the search is on simulated years",
    noun="sign that the search is on simulated years",
    meaning="It is 1 if the best terms were chosen on a sample of simulated years, and otherwise 0.",
)
SIMULATED = Output(
    "simulated",
    "whether the figures are simulated",
    noun="sign that the figures are simulated",
    meaning="It is 1 if the programme's figures come from simulated years, and 0 if they are exact.",
)


BY_CLAIMS, BY_PROFILE = (
    Output(
        f"layer_recovery_by_{name}",
        f"expected recovery by the {view} alone",
        "money",
        "layer",
        meaning=f"The layer's expected recovery if the {view} served at all sizes, in each line that has "
        "both claims and a risk profile.",
    )
    for name, view in (("claims", "claims"), ("profile", "risk profile"))
)


def outputs_of(
    structure: Structure, may_simulate: Callable[[Inputs], bool] = lambda _: False
) -> tuple[Output, ...]:
    """Return the outputs. Scripts read columns by place, so those of earlier releases come first."""

    def is_cheap(inputs: Inputs) -> bool:
        """Dropping each treaty in turn costs one more programme for each."""
        return len(structure.treaties) == 1 or bool(structure.searched) or inputs["beta"].ndim == 0

    of_layers: tuple[Output, ...] = (*OF_LAYERS[:-1], replace(OF_LAYERS[-1], by_default=is_cheap))
    if not structure.layers:
        of_layers = tuple(replace(output, by_default=lambda _: False) for output in OF_LAYERS)
    best, *others = zip(*search_outputs(structure), strict=True) if structure.searched else [()]
    further = (_NO_COVER_IS_BEST, *(each for kind in others for each in kind)) if structure.searched else ()
    further += noise_outputs(structure)
    ratio_se, *other_errors = (
        replace(standard_error(output), by_default=may_simulate) for output in (_RATIO, _RISK, _SURPLUS)
    )
    return (
        *best,
        _RATIO,
        ratio_se,
        *_OF_PROGRAMME,
        *further,
        *of_layers,
        *((BY_CLAIMS, BY_PROFILE) if structure.has_two_views and structure.layers else ()),
        *_CURVES,
        KINDS,
        *money_outputs(structure, is_cheap),
        replace(SIMULATED, is_needed=may_simulate),
        *other_errors,
        *([replace(_SEARCH_SIMULATED, by_default=may_simulate)] if structure.searched else []),
        *structure.quotes.outputs,
    )


def noise_outputs(structure: Structure) -> tuple[Output, ...]:
    """Return the outputs that tell how much of a search's answer is the noise of its year table."""
    if not (structure.searched and structure.is_one_year_table):
        return ()

    def under_var(inputs: Inputs) -> bool:
        return bool(np.any(inputs["risk_measure"] == "var"))

    under_cvar = "the risk measure is CVaR, which is already a mean over years"
    steady = (
        Output(
            f"steady_{term.name}",
            f"{term.noun} that is best without the table's noise",
            term.units,
            by_default=under_var,
            meaning=f"The best {term.noun} if the VaR is averaged over the years ranked near the bad year.",
            if_nan=under_cvar,
        )
        for term in map(structure.parameters.__getitem__, structure.searched)
    )
    lead = Output(
        "noise_lead",
        "lead that the best terms owe to the table's noise",
        by_default=under_var,
        meaning="By how much the best terms beat the steady ones on this table: 0.01 is 1% of the objective. "
        "Another table from the same model is unlikely to repeat that lead.",
        if_nan=under_cvar,
    )
    return (lead, *steady)


def search_outputs(structure: Structure) -> list[tuple[Output, ...]]:
    return [_of_term(structure.parameters[name]) for name in structure.searched]


def _of_term(term: Parameter) -> tuple[Output, ...]:
    name, noun, units = term.name, term.noun, term.units
    return (
        Output(f"best_{name}", f"best {noun}", units, meaning=f"The {noun} that the search chose."),
        Output(
            f"binding_{name}",
            f"bound that binds the {noun}",
            meaning=f"It is -1 if the best {noun} is at its lower bound, 1 at its upper, and otherwise 0.",
        ),
        *(
            Output(
                f"{end}_{name}",
                f"{end} {noun} within 1% of the best",
                units,
                meaning=f"The {end} {noun} that keeps the objective within 1% of its best, with the other "
                "terms at their best.",
                if_nan="no terms leave a surplus",
            )
            for end in ("lowest", "highest")
        ),
        Output(
            f"tried_{name}",
            f"{noun} from bound to bound",
            units,
            "profile_point",
            meaning=f"The values of the {noun} along its profile.",
            is_detail=True,
        ),
        Output(
            f"profile_{name}",
            f"objective over the {noun}",
            inner="profile_point",
            meaning=f"The objective at each tried {noun}, with the other terms at their best.",
            if_nan="those terms are not allowed, as when layers would overlap",
            if_infinite="those terms leave no surplus",
            is_detail=True,
        ),
    )
