"""Why a programme has no exact method on claim rates.

The engine can follow two kinds of yearly total: that of a band of claim sizes, and the whole loss after all
such bands. A treaty on the year's total of only some lines counts as a band from zero up on those lines, so
no layer may lie on them. See "What has an exact method" in the manual's page "Method".

Swing rates and commissions count in the underwriting loss only. So its distribution may be out of reach where
that of the net loss is not.
"""

from collections.abc import Callable, Iterator
from itertools import combinations, pairwise, permutations

from gridrun.contracts.contract import Contract
from gridrun.contracts.layer import Layer
from gridrun.contracts.programme import Programme
from gridrun.contracts.quota_share import QuotaShare
from gridrun.contracts.stages import acts_on_the_year
from gridrun.engines.tower.placing import TreatyOnLines, is_adjusted, is_flat, is_on_each_claim, treaties_of
from gridrun.engines.tower.whole_total import MANY_CLAIMS
from gridrun.model.account import UNDERWRITING_LOSS, Insurer
from gridrun.model.lines import Line, Lines


def obstacle_to(programme: Programme, insurer: Insurer) -> str:
    """Return a clause that says why the programme's account has no exact method, or "" if it has one."""
    return _Arrangement(programme, insurer).obstacle(insurer.capital == UNDERWRITING_LOSS)


def obstacle_to_underwriting_loss(programme: Programme, insurer: Insurer) -> str:
    """Return the same for the distribution of the underwriting loss."""
    return _Arrangement(programme, insurer).obstacle(needs_underwriting_loss=True)


def _takes_a_part(contract: Contract) -> bool:
    """A layer of which none is placed still has its chances of being hit and used up."""
    return contract.limit > 0 if isinstance(contract, Layer) else not contract.is_empty


def _only_scales_the_loss(treaty: TreatyOnLines) -> bool:
    return isinstance(treaty.contract, QuotaShare) and not treaty.contract.gives_back


def _called(treaty: TreatyOnLines) -> str:
    return f"the {'layer' if is_on_each_claim(treaty) else treaty.contract.noun} {treaty.name!r}"


def _adjustment_of(treaty: TreatyOnLines) -> str:
    return f"the {'swing premium' if is_on_each_claim(treaty) else 'commission'} of {treaty.name!r}"


class _Arrangement:
    """The treaties on the insurer's lines. Each check yields the obstacles that it finds."""

    def __init__(self, programme: Programme, insurer: Insurer) -> None:
        self._insurer, self._lines = insurer, Lines.of(insurer.portfolio)
        self._treaties = [each for each in treaties_of(programme, insurer) if _takes_a_part(each.contract)]
        self._in_turn = [
            (earlier, later)
            for earlier, later in combinations(self._treaties, 2)
            if earlier.contract.stage < later.contract.stage and earlier.lines & later.lines
        ]

    def obstacle(self, needs_underwriting_loss: bool) -> str:
        found = next(self._to_net_loss(), "")
        return next(self._to_underwriting_loss(), "") if needs_underwriting_loss and not found else found

    def _covers_all(self, treaty: TreatyOnLines) -> bool:
        return len(treaty.lines) == len(self._lines.members)

    def _to_net_loss(self) -> Iterator[str]:
        for earlier, later in self._in_turn:
            if _only_scales_the_loss(earlier):
                continue
            if is_on_each_claim(later) and is_on_each_claim(earlier):
                yield f"{_called(later)} sees each claim net of {_called(earlier)}"
            elif is_on_each_claim(later):
                yield f"{_called(later)} acts on claims under the cap or corridor of {earlier.name!r}"
            elif not earlier.lines <= later.lines:
                yield f"{_called(later)} covers only some of the lines of {_called(earlier)}"
            elif not (_only_scales_the_loss(later) or self._follows_one_total(earlier, later)):
                yield f"{_called(later)} acts on the total of only some lines, net of {_called(earlier)}"
        for treaty in filter(is_on_each_claim, self._treaties):
            yield from self._to_cash_flows(treaty)
        yield from self._to_bands(acts_on_the_year)

    def _follows_one_total(self, earlier: TreatyOnLines, later: TreatyOnLines) -> bool:
        """Return whether a treaty on the year's total of its lines is a function of one that is followed."""
        return self._covers_all(later) or (earlier.lines == later.lines and not is_on_each_claim(earlier))

    def _to_cash_flows(self, treaty: TreatyOnLines) -> Iterator[str]:
        """Only a layer whose cash flows and price are linear in its total can do without its distribution."""
        layer = treaty.contract
        assert isinstance(layer, Layer)
        if self._sources(treaty) > 1:
            where = "on a year loss table together with a line that does not share its years"
            if acts_on_the_year(layer) or is_adjusted(layer):
                yield f"{_called(treaty)} has yearly terms {where}"
            if layer.quote is None and self._insurer.price_of(layer).distorts:
                yield f"{_called(treaty)} has a distorted price {where}"

    def _to_bands(self, needs_its_total: Callable[[Contract], bool]) -> Iterator[str]:
        """The lines of a band whose total is followed must all lie under the same bands, as one pool."""
        if len(self._lines.members) == 1:
            return
        bands = [
            treaty
            for treaty in self._treaties
            if is_on_each_claim(treaty) or (needs_its_total(treaty.contract) and not self._covers_all(treaty))
        ]
        followed = [treaty for treaty in bands if needs_its_total(treaty.contract)]
        for treaty in (each for each in followed if not is_on_each_claim(each)):
            if self._sources(treaty) > 1:
                yield (
                    f"{_called(treaty)} acts on the total of a year loss table and a line that does not "
                    "share its years, but not of all lines"
                )
            if self._claims_a_year(treaty) > MANY_CLAIMS and self._is_tied_to_other_lines(treaty):
                yield (
                    f"{_called(treaty)} acts on the year's total of only some lines, which have more than "
                    f"{MANY_CLAIMS} claims a year and a common factor with others"
                )
        for one, other in permutations(bands, 2):
            divides = one.lines & other.lines and not one.lines <= other.lines
            if divides and one in followed and self._claims_a_year(one):
                yield f"{_called(other)} shares only some of the lines under the yearly terms of {one.name!r}"

    def _to_underwriting_loss(self) -> Iterator[str]:
        for earlier, later in self._in_turn:
            if is_adjusted(earlier.contract) and not self._leaves_adjustment(earlier, later):
                yield f"{_adjustment_of(earlier)} depends on another total than {_called(later)} does"
            is_adjusted_share = isinstance(later.contract, QuotaShare) and is_adjusted(later.contract)
            if is_adjusted_share and not (
                is_flat(earlier.contract) or self._follows_one_total(earlier, later)
            ):
                yield f"{_adjustment_of(later)} depends on only some lines, net of {_called(earlier)}"
        for treaty in self._treaties:
            contract = treaty.contract
            if isinstance(contract, QuotaShare) and is_adjusted(contract):
                if contract.share == 1:
                    yield f"{_adjustment_of(treaty)} depends on lines of which nothing is kept"
                if any(then > first for (_, first), (_, then) in pairwise(contract.sliding_commission or ())):
                    yield f"{_adjustment_of(treaty)} rises with the loss ratio"
        yield from self._to_bands(lambda contract: acts_on_the_year(contract) or is_adjusted(contract))

    def _leaves_adjustment(self, earlier: TreatyOnLines, later: TreatyOnLines) -> bool:
        """Return whether an earlier adjustment is still a function of a total that is followed."""
        if is_flat(later.contract):
            return earlier.lines <= later.lines and later.contract.ceded_share_of_premium < 1
        return earlier.lines == later.lines and not (is_on_each_claim(earlier) or is_on_each_claim(later))

    def _sources(self, treaty: TreatyOnLines) -> int:
        """Return how many independent totals the treaty's lines make. Those with a claim rate make one."""
        tables = sum(not treaty.lines.isdisjoint(places) for places in self._lines.shared)
        return tables + any(isinstance(self._lines.members[place], Line) for place in treaty.lines)

    def _is_tied_to_other_lines(self, treaty: TreatyOnLines) -> bool:
        others = (member for place, member in enumerate(self._lines.members) if place not in treaty.lines)
        return bool(self._lines.factor.cv) and any(isinstance(member, Line) for member in others)

    def _claims_a_year(self, treaty: TreatyOnLines) -> float:
        """Return the rate of the claims of its lines, apart from year loss tables."""
        members = [self._lines.members[place] for place in treaty.lines]
        return self._lines.factor.mean * sum(each.claims_a_year for each in members if isinstance(each, Line))
