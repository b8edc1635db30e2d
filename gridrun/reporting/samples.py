"""The sections that open the report of sampled results, or of many cases: the spread, and what drives it."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gridrun.analysis.drivers import sampled
from gridrun.analysis.drivers.estimators import LEAST_SAMPLES
from gridrun.analysis.drivers.sensitivity import indices, with_moving_parameters
from gridrun.analysis.results import grid, holes
from gridrun.analysis.results.base_cell import through
from gridrun.analysis.results.rows_together import moving
from gridrun.analysis.tables.spread import statistics
from gridrun.errors import InputError
from gridrun.presentation.figures.plot import INK, Axis, Bars, Crossline, Figure, Mark, Panel, Plot, Trace
from gridrun.reporting.front import Section
from gridrun.reporting.survey import PresentedSurvey
from gridrun.sweep.definition.paired import CASE, SAMPLE
from gridrun.text.labels import listed
from gridrun.text.numbers import in_prose, percent

_LEAST_CASES = 20  # fewer are better read one by one
_MOST_BINS, _MOST_BARS = 40, 12
_TAIL = 0.005  # of the values at each end, which would squeeze the rest of a histogram
_COLUMNS = {"mean": "Mean", "q05": "5%", "q25": "25%", "median": "Median", "q75": "75%", "q95": "95%"}


def central_sample(results: xr.Dataset) -> int:
    """Return the place of the sample whose numbers are nearest their medians, with the commonest words."""
    distance = np.zeros(results.sizes[SAMPLE])
    for name in moving(results, SAMPLE):
        column = pd.Series(results[name].values)
        if grid.is_numeric(results[name]):
            distance += (column.rank(pct=True).to_numpy() - 0.5) ** 2
        else:
            distance += (column != column.mode()[0]).to_numpy()
    return int(distance.argmin())


class OverRows:
    """The outputs over all samples or cases, with the other axes at the base case."""

    def __init__(self, survey: PresentedSurvey) -> None:
        self.survey = survey
        self.dim, self.whole = (CASE, survey.results) if survey.samples is None else (SAMPLE, survey.samples)
        self.sections: list[Section] = []
        self.figures: dict[str, Figure] = {}
        is_large = moving(self.whole, self.dim) and self.whole.sizes[self.dim] >= _LEAST_CASES
        if not (is_large or self.dim == SAMPLE):
            return
        names = [name for name in (*survey.ranges, "regime") if survey.has(name)]
        line = through(
            self.whole[[n for n in names if self.dim in self.whole[n].dims]], survey.cell, self.dim
        )
        self.line = line.assign({n: line[n].copy(data=grid.read_line(line[n])) for n in line.data_vars})
        self.here = f" Here {case}." if (case := survey.case(None, self.dim)) else ""
        if survey.of in self.line:
            self.sections += [self._spread(str(survey.of)), *self._drivers(str(survey.of))]
        if self.dim == SAMPLE:
            self.sections.append(self._distributions())

    def _spread(self, of: str) -> Section:
        survey, rows = self.survey, self.line.sizes[self.dim]
        found = {
            name: {
                key: v.item() for key, v in statistics(self.line[name].values[:, None].astype(float)).items()
            }
            for name in dict.fromkeys([of, *grid.numeric_outputs(self.line)])
        }
        main, name = found[of], survey.the(of, opening=True)
        lead = f"{name} has no finite value."
        if main["finite"]:
            low, middle, high = (_shown(main[key]) for key in ("q05", "median", "q95"))
            scope = f"the {self.dim}s" + " that have a value" * bool(main["nan"])
            lead = f"{name} has a median of {middle}, and lies from {low} to {high} in 90% of {scope}."
            self.figures["histogram"] = self._histogram(of, main["median"])
        paragraphs = [
            f"The figures are over {rows:,} {'sampled cases' if self.dim == SAMPLE else 'cases'}.{self.here}"
        ]
        if main["finite"] < rows:
            declared = (
                next((o for o in survey.glossary.outputs if o.name == of), None) if survey.glossary else None
            )
            cause = holes.describe(self.line, of, holes.find_holes(self.line, of), declared)
            paragraphs.append(f"{cause} A mean is of the finite values, and a quantile of all but NaN.")
        if survey.glossary and "regime" in self.line:
            regimes: Counter[str] = grid.count_regimes(self.line["regime"].values, survey.regime_words)
            shares = (
                f"In {percent(n / rows)} of them {survey.regime(w).meaning}."
                for w, n in regimes.most_common()
            )
            paragraphs.append(" ".join(shares))
        table = [
            ["Figure", *_COLUMNS.values(), "Not finite"],
            *(
                [survey.title(name), *(_shown(each[key]) for key in _COLUMNS), f"{rows - each['finite']:,}"]
                for name, each in found.items()
            ),
        ]
        return Section(f"Over the {self.dim}s", lead, paragraphs, table, figures=self._drawn("histogram"))

    def _histogram(self, of: str, median: float) -> Plot:
        values = self.line[of].values.astype(float)
        finite = values[np.isfinite(values)]
        low, high = np.quantile(finite, [_TAIL, 1 - _TAIL], method="nearest")
        if high - low <= 1e-9 * abs(high):
            low, high = low - (abs(low) / 100 or 1), high + (abs(high) / 100 or 1)
        counts, edges = np.histogram(finite, min(_MOST_BINS, int(np.sqrt(len(finite)))), (low, high))
        marks: list[Mark] = [
            Bars((edges[1:] + edges[:-1]) / 2, 0, counts / len(values), 0.94 * (edges[1] - edges[0]))
        ]
        marks += [Crossline(median, is_upright=True, label="median")] * bool(np.isfinite(median))
        outside = len(values) - counts.sum()
        caption = f"Of the {len(values):,} values, {outside:,} lie further out or are not finite." * bool(
            outside
        )
        return Plot(
            f"The spread of {self.survey.the(of)}",
            (caption + self.here).strip(),
            [Panel(marks, y=Axis(is_share=True))],
            self.survey.title(of),
            f"Share of the {self.dim}s",
        )

    def _drivers(self, of: str) -> Iterator[Section]:
        found, paragraphs = self._indices(of)
        if found is None or not (found["first_order"] > 0).any():
            return
        survey, index = self.survey, sampled.ranked_by(found)
        rows = found.to_dataframe().sort_values(index, ascending=False, kind="stable")
        titles = {"first_order": "On its own", "total": "With others"}
        shown = [name for name in titles if name in rows and rows[name].notna().any()]
        table = [
            ["Assumption", *map(titles.__getitem__, shown), "Rank correlation"],
            *(
                [survey.title(str(name)), *(_share(row, each) for each in shown), _correlation(row)]
                for name, row in rows.iterrows()
            ),
        ]
        how = "alone or with others" if index == "total" else "on its own"
        lead = (
            f"{survey.the(rows.index[0], opening=True)} explains the most: {percent(rows[index].iloc[0])} of "
            f"the variance of {survey.the(of)}, {how}."
        )
        if f"{index}_low" in rows:
            self.figures["sampled_sobol"] = self._bars(of, rows.head(_MOST_BARS), index)
        yield Section("What drives it", lead, paragraphs, table, figures=self._drawn("sampled_sobol"))

    def _indices(self, of: str) -> tuple[xr.Dataset | None, list[str]]:
        values, names = self.line[of], ["first_order", "total", "rank_correlation"]
        if self.dim == CASE:
            values = values[np.isfinite(values.values)]
            if values.size < LEAST_SAMPLES:
                return None, []
            found = with_moving_parameters(indices(values, {CASE: 0}), values, {CASE: 0})
            note = "Only finite values count. Assumptions that move together share the credit."
            return (found[names] if "along" in found else None), [note]
        try:
            found = sampled.sampled_indices(values)
        except InputError:  # too few samples
            return None, []
        notes = ["The shares are Sobol indices, with their 95% intervals. They depend on the distributions."]
        return found, notes + sampled.doubts(self.line, found, None)

    def _bars(self, of: str, rows: pd.DataFrame, index: str) -> Plot:
        places, alone = np.arange(len(rows)), np.minimum(rows["first_order"], rows[index]).to_numpy()
        marks: list[Mark] = [Bars(places, 0, alone, 0.6, label="on its own", are_lying=True)]
        if index == "total":
            total = rows[index].to_numpy()
            marks.append(Bars(places, alone, total, 0.6, opacity=0.35, label="with others", are_lying=True))
        ends = rows[[f"{index}_low", f"{index}_high"]].assign(gap=np.nan).to_numpy()
        marks.append(Trace(ends.ravel(), places.repeat(3), INK, "95% interval", width=1.2))
        names = Axis(rows=[self.survey.title(name) for name in rows.index], has_grid=False)
        return Plot(
            "The sampled assumptions",
            f"How much of the variance of {self.survey.the(of)} each one explains.{self.here}",
            [Panel(marks, Axis(is_share=True, limits=(0, 1.02)), names)],
            "Share of the variance (Sobol index)",
            height=1.4 + 0.46 * len(rows),
        )

    def _distributions(self) -> Section:
        survey, axis = self.survey, self.whole[SAMPLE].attrs
        recorded = grid.json_attribute(self.whole, "sweep", {}).get("paired", {}).get(SAMPLE, {})
        table = [["Assumption", "Distribution", "On the rest of this page"]]
        for name in moving(self.whole, SAMPLE):
            distribution = _in_words(recorded.get("parameters", {}).get(name, {}))
            table.append(
                [survey.title(name), distribution, survey.in_words(name, survey.results[name].item())]
            )
        paragraphs = [
            f"There are {axis['samples']:,} samples in the design {axis['design']}, with the seed "
            f"{axis['seed']}. The rest of this page is about one sampled case, number "
            f"{survey.results[SAMPLE].item()}. Unless a base case names another, it is the one nearest to "
            "the middle of all distributions."
        ]
        return Section("What is sampled", paragraphs=paragraphs, table=table, text_columns=2)

    def _drawn(self, name: str) -> list[Figure]:
        return [self.figures[name]] if name in self.figures else []


def _shown(value: float) -> str:
    return "–" if np.isnan(value) else in_prose(value).replace("inf", "∞")


def _share(row: pd.Series, index: str) -> str:
    if np.isnan(row[index]):
        return "–"
    ends = [f"{100 * row[index + end]:.1f}" for end in ("_low", "_high") if index + end in row]
    return f"{100 * row[index]:.1f}%" + (f" ({' to '.join(ends)})" if ends else "")


def _correlation(row: pd.Series) -> str:
    return "–" if np.isnan(row["rank_correlation"]) else f"{row['rank_correlation']:+.2f}"


def _in_words(record: dict[str, Any]) -> str:
    terms = [
        f"{key} {listed([in_prose(each) for each in np.ravel(value).tolist()])}"
        for key, value in record.items()
        if key not in ("distribution", "sha256")
    ]
    return ", ".join([str(record.get("distribution", "not recorded")).replace("_", "-"), *terms])
