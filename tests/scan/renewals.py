"""Random programmes with money, stages and every term, as a user gives them, against the oracles."""

import math
import tempfile
import time
import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
from scipy import stats

import gridrun
from gridrun.contracts.contract import Overlap
from gridrun.engines.tower.listing import few_sizes
from tests.oracles.renewal import ListedYears, Losses, Renewal, all_years, simulated_years
from tests.oracles.renewal_lattice import CappedLine, Lattice, UnderLayer
from tests.scan.programmes import fresh_caches
from tests.scan.treaties import Treaties

TOLERANCE, ROUNDING, OF_A_CHANCE = 1e-5, 1e-10, 1e-4
OF_A_FIGURE = 3e-3  # of a loss by return period, measured from that of the best year
STANDARD_ERRORS = 5
LEAST_AMOUNT = 1e-3  # of the mean gross loss: the oracles cannot hold a smaller amount to its own size
BATCHES = 16  # of simulated years, whose spread gives the oracle's standard errors


class Finding(NamedTuple):
    kind: str
    number: int
    method: str  # "exact", "simulated", "inaccurate" or "refused"
    errors: dict  # of each output, over its tolerance
    seconds: float
    arguments: dict

    @property
    def worst(self):
        return max(self.errors.values(), default=0.0)


def check(kind, seed, number):
    """Return the finding on one random case of a kind in `KINDS`."""
    rng = np.random.default_rng([seed, list(KINDS).index(kind), number])
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack, warnings.catch_warnings():
        warnings.simplefilter("ignore", gridrun.GridrunWarning)  # short tables and odd prices are on purpose
        if kind == "unlisted":
            stack.enter_context(mock.patch.object(few_sizes, "_MOST_SIZES", -1))
            stack.enter_context(fresh_caches())
        case = KINDS[kind](rng, Path(folder))
        start = time.process_time()
        try:
            found = case.solve()
        except gridrun.InputError as error:
            if isinstance(error, Overlap) or any(cause in str(error) for cause in _NO_MEANING):
                return Finding(kind, number, "refused", {}, 0.0, case.arguments)
            raise
        seconds = time.process_time() - start
        if found["regime"].attrs["flag_meanings"].split()[int(found["regime"])] == "inaccurate":
            return Finding(kind, number, "inaccurate", {}, seconds, case.arguments)
        method = "simulated" if found["simulated"] else "exact"
        return Finding(kind, number, method, case.errors(found), seconds, case.arguments)


_NO_MEANING = ("overlap", "not defined", "no premium to cede", "no subject premium")


class Case:
    """The arguments of `solve`. A subclass adds the lines and the treaties, and knows what is right."""

    tolerance = TOLERANCE

    def __init__(self, rng, folder):
        self.rng, self.folder = rng, folder
        self.risk = {
            "risk_measure": self.pick("var", "cvar"),
            "epsilon": self.pick(0.2, 0.05, 0.01, 0.005),
            "capital": self.pick("loss", "unexpected", "underwriting_loss", "underwriting_loss"),
            "beta": self.pick(0, 0.03),
        }
        self.lines, self.layers, self.quota_shares, self.others = {}, {}, {}, {"simulations": 40_000}
        self.expense_ratio, self.loading, self.hazard_power = self.pick(0, 0.3), 0.3, None

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def set_incomes(self, means):
        self.mean_gross = sum(means.values())
        self.incomes = {line: self.rng.uniform(1.5, 2.2) * mean for line, mean in means.items()}

    @property
    def arguments(self):
        lines = {name: line | {"premium_income": self.incomes[name]} for name, line in self.lines.items()}
        tables = {"lines": lines, "layers": self.layers, "quota_shares": self.quota_shares}
        arguments = self.risk | self.others | {"expense_ratio": self.expense_ratio, "gamma_re": self.loading}
        if self.hazard_power:
            arguments |= {"pricing": "proportional_hazard", "hazard_power": self.hazard_power}
        return arguments | {name: table for name, table in tables.items() if table}

    def solve(self):
        """As `gridrun.solve` does, but without the outputs that judge further programmes for a comparison."""
        outputs = ["risk", "surplus", "mean_net", "premium", "recovery", "reinstatement_premium", "regime"]
        outputs += ["simulated", "risk_se", "surplus_se", "underwriting_simulated", "underwriting_loss"]
        outputs += ["chance_of_loss", "ceded_premium", "commission", *["hit_probability"] * bool(self.layers)]
        parameters = self.arguments
        tables = {
            name: parameters.pop(name, None) for name in ("lines", "layers", "quota_shares", "severities")
        }
        sweep = gridrun.Sweep(parameters, study="programme", outputs=outputs, **tables)
        return sweep.dataset().compute(scheduler="synchronous")

    def of_underwriting(self, found, losses, blur):
        """Return the errors of the chance of a year of loss, and of the loss at two return periods."""
        least, most = losses.chance_above(blur), losses.chance_above(-blur)
        chance = float(found["chance_of_loss"])
        errors = {"chance_of_loss": abs(chance - float(np.clip(chance, least, most))) / OF_A_CHANCE}
        for years in (10, 200):
            loss = float(found["underwriting_loss"].sel(return_period=years))
            least, most = losses.var(1.001 / years), losses.var(0.999 / years)
            allowed = OF_A_FIGURE * (most - losses.amounts.min()) + blur
            errors[f"underwriting_loss {years}"] = abs(loss - float(np.clip(loss, least, most))) / allowed
        return errors

    def on(self, years):
        distortion = self.hazard_power and (lambda chance: chance**self.hazard_power)
        treaties = self.layers, self.quota_shares
        return Renewal(years, self.incomes, *treaties, self.expense_ratio, self.loading, distortion)

    def compared(self, found, expected, own_errors):
        """Return each error beyond the oracle's own, over its tolerance or over five standard errors."""
        if found["simulated"]:
            allowed = {
                name: math.hypot(STANDARD_ERRORS * float(found[f"{name}_se"]), own_errors.get(name, 0))
                + TOLERANCE * self.mean_gross
                for name in ("risk", "surplus")
            }
            return {name: abs(float(found[name]) - expected[name]) / allowed[name] for name in allowed}
        errors = {}
        for name, value in expected.items():
            allowed = self.tolerance * max(abs(value), LEAST_AMOUNT * self.mean_gross)
            if name == "surplus" and value < 0 and self.tolerance == TOLERANCE:
                allowed = max(allowed, -0.01 * value)  # only its sign matters
            errors[name] = self.share_of(abs(float(found[name]) - value), own_errors.get(name, 0), allowed)
        return {name: math.inf if math.isnan(error) else error for name, error in errors.items()}

    def share_of(self, error, own_error, allowed):
        return max(error - own_error, 0) / allowed if error == error else math.inf


class OnListedYears(Case):
    """All possible years are known. Claims and most terms are whole numbers, so terms lie on atoms."""

    def draw_treaties(self, years):
        self.years, rng = years, self.rng
        self.set_incomes(
            {name: years.chances @ years.totals(years.loss * (years.line == name)) for name in self.lines}
        )
        treaties = Treaties(
            rng,
            claim=lambda: self.pick(
                int(rng.integers(2, 14)), 2 * int(rng.integers(1, 6)), rng.uniform(2, 14)
            ),
            year=lambda: math.ceil(self.mean_gross * rng.uniform(0.2, 1.5)),
            loss_ratio=lambda: round(rng.uniform(0.2, 1.6), 2),
        )
        self.layers, self.quota_shares = treaties.programme(list(self.lines))
        self.hazard_power = self.pick(None, None, 0.85)

    def year_table(self, names, count):
        """Write a table whose lines share its years, and have bad years together."""
        rng = self.rng
        counts = rng.poisson(rng.gamma(2, 0.5, count) * rng.uniform(0.3, 1.5, (len(names), 1)))
        counts[:, 0] += 1
        year = np.concatenate([np.repeat(np.arange(count), own) for own in counts])
        line, loss = np.repeat(names, counts.sum(axis=1)), np.ceil(6 * rng.pareto(2, len(year)) + 1)
        rows = (f"{a + 1},{b},{c:.0f}\n" for a, b, c in zip(year, line, loss, strict=True))
        (path := self.folder / "years.csv").write_text("Year,Line,Loss\n" + "".join(rows))
        for name in names:
            self.lines[name] = {"years": path, "simulated_years": count, "line_column": "Line", "line": name}
        return ListedYears(np.full(count, 1 / count), year, line, loss)

    def errors(self, found):
        right = self.on(self.years)
        errors = self.compared(found, right.outputs(**self.risk), {})
        if found["simulated"]:
            # A simulated quantile beside an atom takes one of two values, which no standard error shows.
            return errors if self.risk["risk_measure"] == "cvar" else {}
        blur = 1e-8 * self.mean_gross
        if not found["underwriting_simulated"]:
            errors |= self.of_underwriting(found, right.underwriting, blur)
        for name, flows in right.layers.items():
            hit = Losses(flows.recovery - blur, self.years.chances).chance_above(0)
            errors[f"{name} is hit"] = (
                abs(float(found["hit_probability"].sel(layer=name)) - hit) / OF_A_CHANCE
            )
        return errors


class OnOneTable(OnListedYears):
    tolerance = ROUNDING

    def __init__(self, rng, folder):
        super().__init__(rng, folder)
        self.draw_treaties(self.year_table(["fire", "storm", "motor"][: self.pick(1, 2, 3, 3)], 1000))


class OnFewSizes(OnListedYears):
    """Event tables of a few sizes, sometimes beside two lines that share a short year table."""

    def __init__(self, rng, folder):
        super().__init__(rng, folder)
        has_table = rng.random() < 0.35
        kinds = []
        for name, count in zip(
            "abc", self.pick((2,), (1, 1)) if has_table else self.pick((3,), (2, 2), (2, 1, 1)), strict=False
        ):
            sizes = rng.choice(np.arange(2, 31), count, replace=False)
            events = [(name, int(size), round(rng.uniform(0.05, 0.9), 3)) for size in sizes]
            rows = (f"{size},{rate},{size}\n" for _, size, rate in events)
            (folder / f"{name}.csv").write_text("EventID,Rate,Loss\n" + "".join(rows))
            self.lines[name] = {"events": folder / f"{name}.csv"}
            kinds += events
        self.others["frequency_cv"] = self.pick(0, 0, 0.3)
        years = all_years(*zip(*kinds, strict=True), self.others["frequency_cv"], negligible=1e-17)
        self.draw_treaties(years.beside(self.year_table(["fire", "storm"], 211)) if has_table else years)


class OnContinuousClaims(Case):
    def draw_line(self, name, rate):
        """Add a line of capped claims with a mean of about 10."""
        cv, cap = self.rng.uniform(0.5, 1.8), self.pick(60, 150, self.rng.uniform(30, 200))
        family, sigma = self.pick("gamma", "lognormal"), math.sqrt(math.log1p(cv**2))
        law = stats.lognorm(sigma, scale=10 * math.exp(-(sigma**2) / 2))
        if family == "gamma":
            law = stats.gamma(max(cv**-2, 1), scale=10 / max(cv**-2, 1))
        entry = {"family": family, "mean": 10, "sd": float(law.std()), "cap": cap}
        self.others.setdefault("severities", {})[f"of_{name}"] = entry
        self.lines[name] = {"severity": f"of_{name}", "claims_a_year": rate}
        return CappedLine(rate, law, cap)


class AgainstALattice(OnContinuousClaims):
    """Each line has a flat quota share and a layer, or treaties on its total. A single line may have all."""

    POINTS = 2**19

    def __init__(self, rng, folder):
        super().__init__(rng, folder)
        names = "ab"[: self.pick(1, 2)]
        self.claims = {name: self.draw_line(name, self.pick(0.4, 2, 6, 15)) for name in names}
        if rng.random() < 0.3:
            self.claims["a"] = self.draw_line("a", self.pick(21, 60, 400, 2000))
        self.set_incomes(
            {name: np.dot(*line.between(0, math.inf, 0.01)) for name, line in self.claims.items()}
        )
        top = sum(10 * line.rate + 120 * line.rate**0.5 + 7 * line.cap + 300 for line in self.claims.values())
        self.lattice = Lattice(2 * top / self.POINTS, self.POINTS)  # swing rates and slides stretch a loss
        for name in names:
            self.draw_treaties(name, is_alone=len(names) == 1)

    def draw_treaties(self, name, is_alone):
        """Terms on the year's total often lie on, or right beside, its quantile."""
        rng, coarse = self.rng, Lattice(self.lattice.step * 8, self.POINTS // 8)
        gross = coarse.losses(self.claims[name].compound(coarse))
        quantile = coarse.smooth_var(gross, self.risk["epsilon"])

        def year():
            least = max(2 * gross.mean / quantile - 1, 0.2)
            return quantile * self.pick(1, 1.001, 0.999, *rng.uniform(least, 1.1, 4))

        treaties = Treaties(
            rng, lambda: rng.uniform(3, 30), year, lambda: min(year() / self.incomes[name], 9)
        )
        own, has_layer = {"lines": [name]}, rng.random() < 0.6 and self.claims[name].rate < 20
        is_on_total = not has_layer or (is_alone and rng.random() < 0.5)
        if has_layer and rng.random() < 0.5:
            self.quota_shares[f"{name}_first"] = treaties.quota_share(is_flat=True) | own
        if has_layer:
            self.layers[f"{name}_layer"] = treaties.layer(may_swing=not is_on_total) | own
        if is_on_total:
            self.quota_shares[f"{name}_late"] = treaties.quota_share() | own | {"stage": 3}
        if is_on_total and rng.random() < 0.4:
            self.layers[f"{name}_year"] = treaties.stop_loss() | own | {"stage": 4}
            self.layers[f"{name}_year"].pop("premium_rate", None)

    def of_line(self, name):
        """Return the line's net and underwriting loss, and the means of its treaties' cash flows."""
        line, income, lattice = self.claims[name], self.incomes[name], self.lattice
        means = dict.fromkeys(
            ("premium", "recovery", "reinstatement_premium", "ceded_premium", "commission"), 0.0
        )
        if first := self.quota_shares.get(f"{name}_first"):
            means["ceded_premium"] = first["share"] * income
            means["commission"] = first.get("commission", self.expense_ratio) * first["share"] * income
            line, income = line._replace(scale=1 - first["share"]), (1 - first["share"]) * income
        paid = means["ceded_premium"] - means["commission"] - (1 - self.expense_ratio) * self.incomes[name]
        if terms := self.layers.get(f"{name}_layer"):
            under = UnderLayer(line, terms, lattice, income, self.loading)
            flows, total = under.flows, under.transform(with_swing=False)
            means["premium"] = flows.initial_premium + under.mean(flows.swing)
            means["recovery"] = under.mean(flows.recovery)
            means["reinstatement_premium"] = under.mean(flows.reinstatement_premium)
            paid, income = paid + flows.initial_premium, income - flows.initial_premium
        else:
            total = line.compound(lattice)
        if f"{name}_late" not in self.quota_shares:
            swung = under.transform(with_swing=True) if "swing_factor" in terms else total
            return lattice.losses(total), lattice.losses(swung, paid), means

        stop_loss = {key: terms for key, terms in self.layers.items() if key == f"{name}_year"}
        late = {"late": self.quota_shares[f"{name}_late"]}
        rest = Renewal(
            lattice.years(total, name), {name: income}, stop_loss, late, self.expense_ratio, self.loading
        )
        means = {key: mean + rest.outputs()[key] for key, mean in means.items()}
        underwriting = rest.underwriting.amounts + paid + (1 - self.expense_ratio) * income
        return rest.net, rest.underwriting._replace(amounts=underwriting), means

    def errors(self, found):
        lattice, (measure, epsilon, capital, beta) = self.lattice, self.risk.values()
        of_net, of_underwriting, of_means = zip(*map(self.of_line, self.lines), strict=True)
        net, underwriting = lattice.sum_of(of_net), lattice.sum_of(of_underwriting)
        loss = underwriting if capital == "underwriting_loss" else net
        risk = loss.cvar(epsilon) if measure == "cvar" else lattice.smooth_var(loss, epsilon)
        risk = max(risk - net.mean * (capital == "unexpected"), 0)
        expected = {name: sum(means[name] for means in of_means) for name in of_means[0]}
        expected |= {"risk": risk, "mean_net": net.mean, "surplus": -underwriting.mean - beta * risk}

        # Sharing moves an atom by up to a step. A smooth loss shows it only as a faint comb.
        point = int(np.argmax(1 - np.cumsum(loss.chances) <= epsilon))
        near, amounts = (each[max(point - 8, 0) : point + 9] for each in (loss.chances, loss.amounts))
        is_smooth = near.max() < 1.01 * near.min() and np.ptp(np.diff(amounts)) < 0.01 * lattice.step
        own_error = np.diff(amounts).max() * (
            0.02 if is_smooth or (measure == "cvar" and near.max() < 1e-4) else 1.5
        )
        errors = self.compared(found, expected, {"risk": own_error, "surplus": beta * own_error})
        if not (found["simulated"] or found["underwriting_simulated"]):
            errors |= self.of_underwriting(found, underwriting, 2 * lattice.step)
        return errors


class AgainstSimulation(OnContinuousClaims):
    """Any programme on up to three lines, with a common factor. Errors are in five standard errors."""

    YEARS = 20_000  # in each batch

    def __init__(self, rng, folder):
        super().__init__(rng, folder)
        self.risk["epsilon"] = max(self.risk["epsilon"], 0.01)
        self.claims = {
            name: self.draw_line(name, self.pick(0.5, 2, 6)) for name in "abc"[: self.pick(1, 2, 3)]
        }
        self.others["frequency_cv"] = self.pick(0, 0.25)
        self.set_incomes({name: 10 * line.rate for name, line in self.claims.items()})
        treaties = Treaties(
            rng,
            claim=lambda: rng.uniform(3, 20),
            year=lambda: self.mean_gross * rng.uniform(0.2, 1.2),
            loss_ratio=lambda: rng.uniform(0.2, 1.3),
        )
        self.layers, self.quota_shares = treaties.programme(list(self.lines))

    def errors(self, found):
        laws = {name: (line.rate, line.law) for name, line in self.claims.items()}
        batches = []
        for _ in range(BATCHES):
            years = simulated_years(self.rng, self.YEARS, laws, self.others["frequency_cv"])
            caps = sum(line.cap * (years.line == name) for name, line in self.claims.items())
            batches.append(self.on(years._replace(loss=np.minimum(years.loss, caps))).outputs(**self.risk))
        values = {name: np.array([batch[name] for batch in batches]) for name in batches[0]}
        # Student's t has the tail of five normal standard errors at about nine of its own.
        factor = stats.t(BATCHES - 1).isf(stats.norm.sf(STANDARD_ERRORS)) / BATCHES**0.5
        own_errors = {name: factor * each.std(ddof=1) for name, each in values.items()}
        return self.compared(found, {name: each.mean() for name, each in values.items()}, own_errors)

    def share_of(self, error, own_error, allowed):
        return error / (own_error + allowed + 1e-4 * self.mean_gross)  # for what no simulated year reached


KINDS = {
    "table": OnOneTable,
    "listed": OnFewSizes,
    "unlisted": OnFewSizes,  # with gridrun kept from listing all the years at once
    "lattice": AgainstALattice,
    "simulation": AgainstSimulation,
}
