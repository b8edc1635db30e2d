"""The warnings that go with the advice."""

from collections.abc import Iterator, Sequence

from gridrun.advice.dependence import bounds_reached
from gridrun.advice.evidence import Evidence
from gridrun.advice.given_layers import LAYER
from gridrun.advice.phrases import how_often_burnt
from gridrun.advice.question import Question
from gridrun.advice.resamples import FAILURES
from gridrun.advice.sources import Source
from gridrun.advice.sweep import NO_COVER, STOP_LOSS
from gridrun.advice.two_views import layers_of, on_small_claims, on_views_that_differ
from gridrun.contracts.reinstatements import UNLIMITED_AND_FREE
from gridrun.declarations import INACCURATE, cautions_among
from gridrun.text.labels import listed, quoted
from gridrun.text.numbers import counted, in_prose, percent, share_in_words, short, show

_WIDEST_SOLD = 10  # times its retention: a layer with a higher top is placed in parts
_LEAST_RATE_SOLD = 0.01  # on line: reinsurers seldom tie up their capital for less
_IN_PER_CENT = 10  # a loading from here up was more likely meant as a percentage


def warnings_on(evidence: Evidence) -> list[str]:
    """Return each warning once, with the advice's own before the study's."""
    warnings = [
        *evidence.unsaved,
        *_on_whether_it_is_sold(evidence),
        *_on_accuracy(evidence),
        *_on_the_loadings(evidence),
        *_on_losses_beyond_the_capital(evidence),
        *_on_the_bounds(evidence),
        *_on_the_burning_cost(evidence),
        *on_views_that_differ(evidence.sources, layers_of(evidence.options)),
        *_on_failed_resamples(evidence),
        *on_the_files(evidence.sources, evidence.question),
        *map(str, cautions_among(evidence.remarks)),
    ]
    return list(dict.fromkeys(warnings))


def _on_whether_it_is_sold(evidence: Evidence) -> Iterator[str]:
    if evidence.choice != LAYER:
        return
    option, cover = evidence.option(LAYER), evidence.cover
    (layer,) = option["layers"]
    causes = []
    if cover.top > _WIDEST_SOLD * cover.retention:
        causes.append(f"its top is {short(cover.top / cover.retention, 2)} times its retention")
    if layer["rate_on_line"] < _LEAST_RATE_SOLD:
        causes.append(f"it is priced at only {percent(layer['rate_on_line'])} on line")
    if len({source.is_of_claims for source in evidence.sources}) > 1:
        causes.append("it covers single claims and catastrophes alike")
    has_catastrophes = not all(source.is_of_claims for source in evidence.sources)
    if (causes or has_catastrophes) and evidence.basis.values["reinstatements"] == UNLIMITED_AND_FREE:
        causes.append("its reinstatements are unlimited and free")
    if causes:
        yield (
            f"{option['cover']} could hardly be bought as it stands: {listed(causes)}. For towers that a "
            "broker can place, give --quotes, --appetite, --budget or --towers."
        )


def _on_accuracy(evidence: Evidence) -> Iterator[str]:
    inaccurate = [option for option in evidence.options if option["regime"] == INACCURATE]
    if not inaccurate:
        return
    names = [
        f"the {STOP_LOSS}" if option["name"] == STOP_LOSS else option["cover"] or option["name"]
        for option in inaccurate
    ]
    if all(option["name"] == STOP_LOSS for option in inaccurate):
        remedy = "That is only the yardstick, and the advice does not rest on it."
    else:
        remedy = 'Check it by running the sweep file with method = "monte_carlo".'
    yield f"The calculation is marked {INACCURATE} for {listed(names)}: it missed its tolerance. {remedy}"


def _on_the_loadings(evidence: Evidence) -> Iterator[str]:
    margin, loading = evidence.basis.margin, evidence.basis.values["gamma_re"]
    if loading <= margin:
        yield (
            f"The reinsurer's loading, {share_in_words(loading)}, is no more than your own margin, "
            f"{share_in_words(margin, 3)}. Ceding nearly everything then pays, which no market "
            "allows for long. Check both of them."
        )
    if loading >= _IN_PER_CENT > margin:
        yield (
            f"A loading of {show(loading)} is {share_in_words(loading)}. "
            f"For {share_in_words(loading / 100)}, give {show(loading / 100)}."
        )
    if margin > 1 and "premium" in evidence.question.given:
        yield (
            f"After expenses the premium is {show(1 + margin, 3)} times the expected claims. If it also pays "
            "for expenses or for claims outside the files, give --expenses and --rest."
        )


def _on_losses_beyond_the_capital(evidence: Evidence) -> Iterator[str]:
    basis, capital = evidence.basis, evidence.option(NO_COVER)["risk"]
    if basis.values["capital"] == "loss" and 0 < capital < basis.mean:
        doubtful = "the largest possible loss (--cap)" if evidence.histories else "the largest events"
        yield (
            f"The expected loss, {short(basis.mean)} a year, exceeds the {short(capital)} for which capital "
            "is held. So your margin is earned on losses that the capital ignores, and every ratio is "
            f"too favourable. Check {doubtful}, or try --risk-measure cvar."
        )


def _on_the_bounds(evidence: Evidence) -> Iterator[str]:
    if not evidence.layer_pays:
        return
    low, high = evidence.basis.bounds
    reached = bounds_reached(evidence.basis, evidence.cover)
    if "retention" in reached:
        yield f"The search's lower bound binds the retention, at {short(low)}: a lower one may do better."
    if "top" in reached:
        yield (
            f"The search's upper bound binds the layer's top, at {short(high)}: more cover may do better, "
            "but claims so large are far beyond what any data show."
        )


def _on_the_burning_cost(evidence: Evidence) -> Iterator[str]:
    cost = evidence.burning_cost
    if cost is None or not cost.is_unlikely:
        return
    is_too_heavy = cost.modelled > cost.observed
    family = _family_nearest_to(evidence, cost.observed)
    remedies = [
        f"--family {family}, which comes nearer" if family else "another --family",
        "a higher --threshold",
    ]
    if is_too_heavy:
        remedies.append("your largest possible loss as --cap")
    yield (
        f"The model puts {short(cost.modelled)} a year into {evidence.option(LAYER)['cover']}, against a "
        f"burning cost of {short(cost.observed)}. Chance hardly explains that: {how_often_burnt(cost)}. So "
        f"the fitted tail may be too {'heavy' if is_too_heavy else 'light'}, and with it the layer's price "
        f"and gain may be wrong. Look at the largest claims with `gridrun fit --plot`. Try "
        f"{', or '.join(remedies)}."
    )


def _family_nearest_to(evidence: Evidence, burning_cost: float) -> str | None:
    """Return the allowed family whose loss to the layer is nearest to the burning cost, if it is another."""
    if len(evidence.histories) > 1:  # --family would set that of every line
        return None
    (history,) = evidence.histories
    gaps = {
        fit.name: abs(evidence.basis.with_line(0, line).loss_to(evidence.cover) - burning_cost)
        for fit, line in zip(history.fits, history.lines, strict=True)
    }
    nearest = min(gaps, key=gaps.__getitem__)
    return None if nearest == history.fit.name else nearest


def _on_failed_resamples(evidence: Evidence) -> Iterator[str]:
    counts = evidence.resamples
    failed = [f"{counts[cause]} {words}" for cause, words in FAILURES.items() if counts[cause]]
    if not failed:
        return
    if counts["judged"]:
        outcome = f"The counts and ranges come from the other {counts['judged']} alone."
    else:
        outcome = "None remains, so estimation error is not measured. Ask for more with --resamples."
    yield (
        f"Of {counted(counts['count'], 'resample')} of the data, {listed(failed)}. Such a resample is "
        f"left out, and counts neither for cover nor against it. {outcome}"
    )


def on_the_files(sources: Sequence[Source], question: Question) -> Iterator[str]:
    for source in sources:
        yield from source.warnings
        takes_its_premium = source.rating and question.given.get("premium") == source.rating.profile.premium
        if takes_its_premium and "expenses" not in question.given:
            yield (
                "The premium is the risk profile's, and none of it is taken to go on expenses. That makes "
                "your margin too high: give --expenses."
            )
        if "rest" not in question.given:
            yield from on_small_claims(source)
        history = source.history
        if history and history.uneven_counts and "frequency_cv" not in question.given:
            counts = history.uneven_counts
            quietest, *_, busiest = sorted(counts, key=counts.__getitem__)
            subject = quoted(history.entry.get("line") or source.file.name)
            yield (
                f"The claims of {subject} vary from year to year more than chance explains: "
                f"{in_prose(counts[quietest])} in {quietest}, and {in_prose(counts[busiest])} in {busiest}. "
                "The advice takes their average as next year's rate. For growth, give --exposure and "
                f"--inflation. For good and bad years, give --frequency-cv {show(history.frequency_cv, 2)}."
            )
