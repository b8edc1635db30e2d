"""The descent of a tower, which gives the transform of the net loss from the claims that reach it.

Take 60 xs 40, in a year with two claims above 100 and three between 40 and 100. The two fill the layer,
whatever their size. So its total is 120 plus three independent amounts, and it is independent of all that
happens above 100. The numbers of claims are thus all that ties one layer to the next.

In general, take a band of width l, with m claims above it and n that end within it. Its total is T = m l + U,
where U is the sum of the n claims' parts in the band. Let F_m be the transform of the net loss that is
accounted for so far, given m. That is net(T) of the higher bands, and net_of_claim of the m claims. Then,
given k claims above the band's start, the new transform is

    F_k = sum over m + n = k of B(m | k) F_m E exp(-s (n b + net(m l + U))).

Here b is net_of_claim of a claim within the band, all of which lies below the band. B(m | k) is the binomial
chance that m of the k claims lie above the band, which is the same whatever the common factor. The descent
starts above all claims, with F_0 = 1. It takes this step for each band with yearly terms, and a simpler one
for each gap between them.

See "Down the tower" in the manual's page "Method", which writes C for net.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from gridrun.engines.tower.band_sums import BandSums
from gridrun.engines.tower.budget import check_budget, rows_a_batch
from gridrun.engines.tower.counts import likely_counts
from gridrun.engines.tower.lattice import SPARE_POINTS, Lattice, consecutive_powers
from gridrun.engines.tower.pool import LAST_PIECE, Band, Pool

_PRODUCTS_A_POINT = 8  # what it costs to share amounts between points and transform them, for each point


class TransformsByCount(NamedTuple):
    """The transform of the net loss from the claims above some size, given each likely number of them."""

    counts: np.ndarray  # consecutive
    log_chances: np.ndarray  # of each count
    transforms: np.ndarray  # a row for each count

    @property
    def least_count(self) -> int:
        return int(self.counts[0]) if len(self.counts) else 0

    def given(self, count: int) -> np.ndarray:
        return self.transforms[count - self.counts[0]]


class _Splits(NamedTuple):
    """The likely years that have m claims above a range of sizes."""

    m: int
    n: np.ndarray  # the likely numbers of claims within the range, which are consecutive
    chances: np.ndarray  # B(m | m + n), for each n


# Takes m, some consecutive n, and F_m. Returns a row for each n: F_m times the transform of what a range of
# sizes adds to the net loss, with m claims above it and n within it.
_AddRange = Callable[[int, np.ndarray, np.ndarray], np.ndarray]


def descend(
    pool: Pool, size: float, lattice: Lattice, negligible: float, fewer_than: float = math.inf
) -> TransformsByCount:
    """Return the transforms of the net loss from the pool's claims above `size`, by their number.

    No band with yearly terms may start below that size. Only the years with `fewer_than` such claims are
    covered. The pool's constant is left out.
    """
    descent = _Descent(pool, lattice, negligible, fewer_than)
    for band in reversed(pool.yearly_bands):
        descent.down_to(band.top)
        descent.down_through(band)
    descent.down_to(size)
    return descent.above


class _Descent:
    """The state of a descent. It has come down to the claim size `size`, and `above` holds the F_m there."""

    def __init__(self, pool: Pool, lattice: Lattice, negligible: float, fewer_than: float) -> None:
        self.pool, self.lattice = pool, lattice
        self.negligible, self.fewer_than = negligible, fewer_than
        self.size = math.inf  # no claim lies above it, so there is only F_0 = 1
        self.above = TransformsByCount(
            counts=np.zeros(1, np.intp),
            log_chances=np.zeros(1),
            transforms=np.ones((1, len(lattice.s)), complex),
        )

    def down_to(self, size: float) -> None:
        """Take in the claims from the present size down to this one. No yearly terms act on that range."""
        if size >= self.size:
            return
        result, splits = self._prepare_step(size, claims_to_spend_terms=0)
        self._add_up(result, splits, partial(self._without_terms, size))
        self.size, self.above = size, result

    def down_through(self, band: Band) -> None:
        """Take in a band with yearly terms, at whose top the descent stands.

        If enough claims fill the band, they spend its terms by themselves. Those years are much cheaper.
        """
        if band.start >= self.size:  # the band's width is lost in rounding
            return
        claims_to_spend_terms = band.terms_end / band.width
        result, splits = self._prepare_step(band.start, claims_to_spend_terms)
        acting = [split for split in splits if split.m < claims_to_spend_terms]
        spent = [split for split in splits if split.m >= claims_to_spend_terms]
        values_held = self.above.transforms.size + result.transforms.size
        self._add_up(result, acting, partial(self._while_terms_act, band, values_held))
        self._add_up(result, spent, partial(self._once_terms_are_spent, band))
        self.size, self.above = band.start, result

    # Which numbers of claims a step needs

    def _prepare_step(
        self, size: float, claims_to_spend_terms: float
    ) -> tuple[TransformsByCount, list[_Splits]]:
        """Return a row of zeros for each likely count above `size`, and the splits to add up in them."""
        counts, log_chances = self._counts_above(size)
        length = len(self.lattice.s)
        check_budget(values=len(counts) * length)
        splits = list(self._likely_splits(size, counts, log_chances))
        self._check_budget_of_step(len(counts), splits, claims_to_spend_terms)
        return TransformsByCount(counts, log_chances, np.zeros((len(counts), length), complex)), splits

    def _counts_above(self, size: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the numbers of claims above this size that matter, and the logarithms of their chances."""
        counts, log_chances = likely_counts(self.pool.count_above(size), self.negligible)
        # Each of these claims costs at least net_of_claim(size), so too many take the loss past the lattice.
        lattice = self.lattice
        lattice_end = lattice.largest + (lattice.origin + SPARE_POINTS) * lattice.step - self.pool.constant
        matters = (counts < self.fewer_than) & (counts * float(self.pool.net_of_claim(size)) <= lattice_end)
        return counts[matters], log_chances[matters]

    def _likely_splits(self, size: float, counts: np.ndarray, log_chances: np.ndarray) -> Iterator[_Splits]:
        """Yield the likely splits of k claims above `size` into m above the present size, and n below it.

        If a share p of those claims lie above the present size, B(m | k) = k! / (m! n!) p^m (1 - p)^n. A
        split is likely if P(k) B(m | k) is not negligible. `counts` holds the k, and `log_chances` their log
        P(k).
        """
        rate, rate_above = self.pool.count_above(size).mean, self.pool.count_above(self.size).mean
        p = min(rate_above / rate, 1) if rate else 1
        log_factorial = special.gammaln(np.arange(counts.max(initial=0) + 1) + 1)
        every_m = self.above.counts[self.above.counts <= counts.max(initial=-1)]
        batch = rows_a_batch(len(counts))
        for start in range(0, len(every_m), batch):
            # These arrays have a row for each m, and a column for each k.
            m = every_m[start : start + batch, None]
            n = np.maximum(counts - m, 0)
            log_binomial = log_factorial[counts] - log_factorial[m] - log_factorial[n]
            log_binomial += special.xlogy(m, p) + special.xlog1py(n, -p)
            likely = (log_binomial + log_chances > math.log(self.negligible)) & (counts >= m)
            firsts = likely.argmax(axis=1).tolist()
            stops = (len(counts) - likely[:, ::-1].argmax(axis=1)).tolist()
            for row in np.flatnonzero(likely.any(axis=1)).tolist():
                columns = slice(firsts[row], stops[row])
                yield _Splits(int(m[row, 0]), n[row, columns], np.exp(log_binomial[row, columns]))

    def _check_budget_of_step(
        self, new_rows: int, splits: list[_Splits], claims_to_spend_terms: float
    ) -> None:
        """Refuse a step that is too dear. While yearly terms act, each m and n takes an FFT of its own."""
        length = len(self.lattice.s)
        pairs = sum(len(split.n) for split in splits)
        pairs_with_fft = sum(len(split.n) for split in splits if split.m < claims_to_spend_terms)
        rows = len(self.above.counts) + new_rows + len(_every_n(splits))
        products = pairs * length + pairs_with_fft * (_PRODUCTS_A_POINT * self.lattice.period // 2)
        check_budget(values=rows * length, products=products)

    # The sum over the splits

    def _add_up(
        self, result: TransformsByCount, splits: list[_Splits], prepare: Callable[[np.ndarray], _AddRange]
    ) -> None:
        """Add the summand of each m and n to the result's row for m + n claims.

        `prepare` is one of the three methods below. It takes every n that will be asked for, and does the
        work that all m share.
        """
        if not splits:
            return
        add_range = prepare(_every_n(splits))
        batch = rows_a_batch(self.lattice.period // 2)
        for m, n, chances in splits:
            for start in range(0, len(n), batch):
                rows = slice(start, start + batch)
                summands = add_range(m, n[rows], self.above.given(m))
                summands.view(float)[...] *= chances[rows, None]  # as pairs of reals, which is quicker
                first = m + n[start] - result.counts[0]
                result.transforms[first : first + len(summands)] += summands

    # What a range of sizes adds to the net loss, in three cases

    def _without_terms(self, size: float, every_n: np.ndarray) -> _AddRange:
        """Prepare a range without yearly terms, from `size` up to the present size.

        Each claim Y in it adds net_of_claim(Y), whose transform is f. So the n claims contribute f^n.
        """
        nodes = self.pool.nodes(size, self.size, self.lattice.largest, self.lattice.step)
        one_claim = self.lattice.transform(nodes.amounts, nodes.conditional_weights())
        powers = consecutive_powers(one_claim, every_n)

        def add_range(m: int, n: np.ndarray, above: np.ndarray) -> np.ndarray:
            return powers[_rows_of(n, every_n)] * above

        return add_range

    def _once_terms_are_spent(self, band: Band, every_n: np.ndarray) -> _AddRange:
        """Prepare a band whose yearly terms the m claims above have spent by themselves.

        Then net(m l + U) = net(m l) + a U, for the last slope a. So each claim within the band adds b, and a
        times its part in the band. If that has the transform f, the band contributes exp(-s net(m l)) f^n.
        """
        lattice = self.lattice
        below_band = float(self.pool.net_of_claim(band.start))
        # Under the linear band alone, a claim within it leaves the band's start and a times its part.
        linear_band, _ = band.linearised(LAST_PIECE)
        nodes = Pool(self.pool.portfolio, (linear_band,)).nodes(
            band.start, band.top, lattice.largest + band.start, lattice.step
        )
        in_band = lattice.transform(np.maximum(nodes.amounts - band.start, 0), nodes.conditional_weights())
        powers = consecutive_powers(in_band * lattice.transform_of_amount(below_band), every_n)

        def add_range(m: int, n: np.ndarray, above: np.ndarray) -> np.ndarray:
            from_claims_above = lattice.transform_of_amount(float(band.net(m * band.width)))
            return powers[_rows_of(n, every_n)] * (from_claims_above * above)

        return add_range

    def _while_terms_act(self, band: Band, values_held: int, every_n: np.ndarray) -> _AddRange:
        """Prepare a band in which net(m l + U) is not linear in U.

        There is no shortcut: the distribution of U is tabulated for each n, its values are mapped to
        net(m l + U), and the result is transformed. That is multiplied by exp(-s n b).
        """
        lattice = self.lattice
        below_band = lattice.transform_of_amount(float(self.pool.net_of_claim(band.start)))
        _, greatest_likely = self.pool.range_of_total(band, self.negligible)
        past_the_lattice = band.net.reaches(lattice.largest + lattice.step)
        greatest_total = min(past_the_lattice, greatest_likely, self.fewer_than * band.width)
        sums = BandSums(self.pool.portfolio.severity, band, lattice, greatest_total)
        masses = sums.masses(every_n, values_held)
        # A sum of many claims has mass on only some of its points, and the others are skipped.
        has_mass = (masses > self.negligible / 100) | (masses < -self.negligible / 100)
        firsts = has_mass.argmax(axis=1)
        stops = masses.shape[1] - has_mass[:, ::-1].argmax(axis=1)

        def add_range(m: int, n: np.ndarray, above: np.ndarray) -> np.ndarray:
            rows = _rows_of(n, every_n)
            points = slice(firsts[rows].min(), stops[rows].max())
            products = consecutive_powers(below_band, n, above)
            products *= lattice.transforms(sums.net_amounts(m)[points], masses[rows, points])
            return products

        return add_range


def _every_n(splits: list[_Splits]) -> np.ndarray:
    """Return the consecutive numbers of claims within a range that cover all these splits."""
    if not splits:
        return np.arange(0)
    return np.arange(min(split.n[0] for split in splits), max(split.n[-1] for split in splits) + 1)


def _rows_of(n: np.ndarray, every_n: np.ndarray) -> slice:
    """Return where the consecutive numbers `n` stand in `every_n`."""
    return slice(n[0] - every_n[0], n[-1] - every_n[0] + 1)
