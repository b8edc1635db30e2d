"""The advice on a renewal in sentences: what to buy, what that achieves, and how far it holds."""

import math
from collections.abc import Iterator, Sequence

from gridrun.advice.renewal.result import Limit, Purchase, Renewal, Stress, Verdict
from gridrun.advice.resamples import RANGE
from gridrun.text.labels import listed
from gridrun.text.numbers import counted, percent, short

_PROVED_BEST = 1e-4  # a smaller optimality gap is only the solver's tolerance
_SURE = 0.9  # the share of the resamples in which the appetite should hold


def title_of(purchase: Purchase) -> str:
    """Return what a table calls the purchase."""
    if purchase.role == "present":
        return purchase.name.replace("given", "your programme")
    return purchase.name


def heading_of(purchase: Purchase, renewal: Renewal) -> str:
    """Return its title in a comparison. The design is called advised only if it is."""
    if purchase.role == "advised" and purchase is not chosen(renewal):
        return "designed"
    return "nearest" if purchase.role == "advised" and purchase.broken else title_of(purchase)


def chosen(renewal: Renewal) -> Purchase:
    """Return the purchase to take, or the nearest if none meets the limits."""
    others = (*renewal.present, *renewal.quoted)
    return next((each for each in others if each.name == renewal.choice), renewal.advised)


def beside_limit(value: float, limit: Limit) -> str:
    """Return the value with as many digits as tell it from the limit."""
    telling = (digits for digits in (3, 4, 5) if short(value, digits) != short(limit.at_most, digits))
    return short(value, next(telling, 3))


def headline(renewal: Renewal) -> str:
    purchase, bad_year = chosen(renewal), renewal.bad_year
    if purchase.broken:
        return _on_failure(renewal, purchase)
    before, after = (beside_limit(each.values[bad_year.name], bad_year) for each in (renewal.gross, purchase))
    within = f", within your {short(bad_year.at_most, 6)}" if renewal.has_appetite else ""
    if not (purchase.layers or purchase.quota_shares):
        reason = "" if renewal.has_appetite else ", and no tower saves enough capital to be worth its price"
        return f"Buy nothing. The {bad_year.words} is {before} without cover{within}{reason}."
    effect = f"That takes the {bad_year.words} from {before} to {after}{within}."
    if purchase.role == "present":
        return f"Keep {title_of(purchase)}, if it renews on those terms. {effect}"
    what = f"{purchase.name} as quoted," if purchase.role == "quoted" else _in_brief(purchase)
    return f"Buy {what} for {short(purchase.premium)} a year. {effect}"


def _in_brief(purchase: Purchase) -> str:
    if not purchase.layers:
        return "no layer beside the treaties that you keep,"
    if len(purchase.layers) == 1:
        (layer,) = purchase.layers
        return f"{layer.cover} on {listed(layer.lines)}"
    return f"{counted(len(purchase.layers), 'layer')} in {counted(len(purchase.towers), 'tower')}"


def _on_failure(renewal: Renewal, nearest: Purchase) -> str:
    failed = [limit for limit in renewal.limits if limit.name in nearest.broken]
    held = [limit for limit in renewal.limits if limit not in failed and limit.at_most < math.inf]
    wanted = listed([f"the {limit.words} within {short(limit.at_most, 6)}" for limit in failed])
    beside = f" with {listed([_as_a_condition(limit) for limit in held])}" if held else ""
    reached = listed([beside_limit(nearest.values[limit.name], limit) for limit in failed])
    start = "No programme in these towers" if renewal.optimality_gap == 0 else "No programme was found that"
    return (
        f"{start} keeps {wanted}{beside}. The nearest reaches {reached}, for {short(nearest.premium)} a year."
    )


def _as_a_condition(limit: Limit) -> str:
    if limit.of == "premium":
        return f"a budget of {short(limit.at_most, 6)}"
    return f"the {limit.words} within {short(limit.at_most, 6)}"


def summary(renewal: Renewal, on_the_search: Sequence[str]) -> tuple[str, ...]:
    """Return the paragraphs under the headline, which end with these sentences."""
    paragraphs = (
        _on_what_would_do(renewal),
        _on_the_cost(renewal),
        _on_the_objective(renewal),
        _on_the_alternatives(renewal),
        _on_prices(renewal),
        _on_how_far_it_holds(renewal),
        on_the_search,
    )
    return tuple(text for sentences in paragraphs if (text := " ".join(sentences)))


def _on_what_would_do(renewal: Renewal) -> Iterator[str]:
    """Yield what to change, if nothing meets the limits."""
    purchase, bad_year = chosen(renewal), renewal.bad_year
    if bad_year.name not in purchase.broken:
        return
    enough = [step for step in renewal.frontier if bad_year.name not in step.broken]
    if enough:
        step = min(enough, key=lambda each: each.premium)
        yield f"A premium of {short(step.premium)} would bring it to {short(step.values[bad_year.name])}."
    elif renewal.frontier:
        least = renewal.frontier[-1].values[bad_year.name]
        yield (
            f"At any price, the least found for these towers is {short(least)}. Going lower needs higher "
            "points, more or wider layers (--most-layers, --most-span), more reinstatements, "
            "or a quota share."
        )


def _on_the_cost(renewal: Renewal) -> Iterator[str]:
    purchase = chosen(renewal)
    if not (purchase.layers or purchase.quota_shares):
        return
    cost = f"After recoveries it costs {short(purchase.net_cost)}"
    if purchase.net_cost < 0:
        cost = f"On the model's claims it recovers {short(-purchase.net_cost)} more than it costs"
    yield (
        f"{cost} in an average year, which takes the expected result from "
        f"{short(renewal.gross.expected_result)} to {short(purchase.expected_result)}."
    )
    for limit in renewal.limits[1:]:
        if limit.name not in purchase.broken:
            value, at_most = beside_limit(purchase.values[limit.name], limit), short(limit.at_most, 6)
            if limit.of == "premium":
                yield f"It uses {value} of your budget of {at_most}."
            else:
                yield f"The {limit.words} is {value}, within your {at_most}."


def _on_the_objective(renewal: Renewal) -> Iterator[str]:
    if not renewal.has_appetite:
        yield (
            "You set no appetite, so this is the choice with the least capital for each unit of surplus. "
            "To take another point of the frontier, give its bad year as --appetite."
        )


def _on_the_alternatives(renewal: Renewal) -> Iterator[str]:
    purchase = chosen(renewal)
    rivals = [*renewal.present, *([renewal.advised] if renewal.advised.layers else [])]
    if renewal.quoted:
        rivals.append(min(renewal.quoted, key=lambda each: (len(each.broken), each.net_cost)))
    for rival in (each for each in rivals if each is not purchase):
        subject = {
            "present": title_of(rival).capitalize(),
            "advised": "The best towers that were designed",
            "quoted": f"Bought as quoted, {rival.name}",
        }[rival.role]
        more = rival.net_cost - purchase.net_cost
        breaks = _on_breaches(renewal, rival)
        link = "and" if more >= 0 or not rival.broken else "but"
        difference = f"{short(abs(more))} {'more' if more >= 0 else 'less'}"
        yield f"{subject} would cost {difference} after recoveries, {link} {breaks}."


def _on_breaches(renewal: Renewal, purchase: Purchase) -> str:
    broken = [limit for limit in renewal.limits if limit.name in purchase.broken]
    if not broken:
        return f"have a bad year of {short(purchase.values[renewal.bad_year.name])}"
    breaches = []
    for limit in broken:
        name = "appetite" if limit is renewal.bad_year else f"limit on the {limit.words}"
        value = beside_limit(purchase.values[limit.name], limit)
        breaches.append(f"your {'budget' if limit.of == 'premium' else name} ({value})")
    return f"break {listed(breaches)}"


def _on_prices(renewal: Renewal) -> Iterator[str]:
    if renewal.prices_are_assumed:
        layers = "these layers" if chosen(renewal).layers else "the frontier's towers"
        yield f"The prices are assumed, not quoted. Ask for quotes on {layers}, and give them as --quotes."
        return
    unquoted = [layer for layer in chosen(renewal).layers if not layer.is_quoted]
    if unquoted:
        yield (
            f"Ask for firm quotes on {counted(len(unquoted), 'layer')} that nobody has quoted. Such "
            "prices are read from a curve through the quotes."
        )
    for verdict, superlative, pick in (("cheap", "cheapest", min), ("dear", "dearest", max)):
        if quotes := [quote for quote in renewal.verdicts if quote.verdict == verdict]:
            furthest = pick(quotes, key=_over_the_curve)
            yield (
                f"The {superlative} quote for what it covers is {furthest.label}, at "
                f"{percent(abs(_over_the_curve(furthest)))} {'under' if pick is min else 'over'} the curve."
            )


def _over_the_curve(quote: Verdict) -> float:
    return quote.premium / quote.curve_premium - 1


def _on_how_far_it_holds(renewal: Renewal) -> Iterator[str]:
    purchase, bad_year, resampling = chosen(renewal), renewal.bad_year, renewal.resampling
    spread = resampling.spreads.get(purchase.name)
    if spread and renewal.has_appetite:
        own = [
            f", and {title_of(each)} in {resampling.spreads[each.name].meets_appetite}"
            for each in renewal.present
            if each is not purchase
        ]
        yield (
            f"At these prices it meets the appetite in {spread.meets_appetite} of "
            f"{counted(resampling.judged, 'resample')} of the data{''.join(own)}."
        )
    if spread:
        low, _, high = spread.values[bad_year.name]
        yield (
            f"In {percent(RANGE[1] - RANGE[0])} of the resamples its bad year lies between {short(low)} and "
            f"{short(high)}."
        )
        if renewal.has_appetite and not purchase.broken and spread.meets_appetite < _SURE * resampling.judged:
            yield "The cheapest programme leaves no room for error, so set a lower appetite if you want some."
    if worst := _worst(renewal.stresses, purchase, bad_year):
        value = worst.standings[purchase.name].values[bad_year.name]
        yield (
            f"The worst change of one assumption takes the bad year to {short(value)} ({worst.assumption}, "
            f"{worst.instead})."
        )


def _worst(stresses: Sequence[Stress], purchase: Purchase, limit: Limit) -> Stress | None:
    def value(row: Stress) -> float:
        return row.standings[purchase.name].values[limit.name]

    return max((row for row in stresses if value(row) > purchase.values[limit.name]), key=value, default=None)


def on_the_proof(renewal: Renewal, *, is_on_a_table: bool) -> Iterator[str]:
    """Yield how near the design is to the best. Only on one year table is that a proof."""
    gap = renewal.optimality_gap
    if chosen(renewal) is not renewal.advised or renewal.advised.broken or not renewal.advised.layers:
        return
    meeting = [step for step in renewal.frontier if not step.broken]
    cheapest = min(meeting, key=lambda step: step.net_cost, default=renewal.advised)
    if renewal.has_appetite and (saved := renewal.advised.net_cost - cheapest.net_cost) > 0:
        bad_year = beside_limit(cheapest.values[renewal.bad_year.name], renewal.bad_year)
        yield f"The frontier's programme at {bad_year} also meets your limits, and costs {short(saved)} less."
    if math.isnan(gap):
        yield "It is the best programme that the search found. There is no proof that none is better."
    elif gap < _PROVED_BEST and is_on_a_table:
        yield "It is proved that no other choice of layers in these towers is better."
    elif gap < _PROVED_BEST:
        yield (
            "No other choice of layers in these towers is better. The close ones were worked out in full, "
            "and the rest ruled out on simulated years."
        )
    elif is_on_a_table:
        yield (
            "It is proved that no other choice of layers in these towers saves more than "
            f"{percent(gap)} of that cost."
        )
    else:
        yield (
            "Some other choices of layers in these towers were too close to rule out. They may save up to "
            f"{percent(gap)} of that cost."
        )
