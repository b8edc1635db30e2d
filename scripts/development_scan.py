"""The error of development, and the warnings on immature years, over many made-up loss runs.

    python scripts/development_scan.py [--runs 100] [--seed 0] [--random 12] [--family empirical] [NAME ...]
    python scripts/development_scan.py --given
    python scripts/development_scan.py --warnings

For a low and a high layer it prints the mean error of the expected loss, with its standard error. Each run is
set against its own final amounts, which takes out the chance of the claims themselves. For the claims as they
are, the final amounts have the true mean. For a family, the same family is fitted to the final amounts.
`--random` draws that many new patterns from the seed, in place of the named ones.

`--given` takes the pattern's true factors and shares in place of the observed development. It tries them on
the file with all valuations, and on the latest amounts with and without the true spread.
"""

import argparse
import sys
import tempfile
from dataclasses import fields, replace
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))
from gridrun.claims.entries import resolve_severity
from gridrun.errors import InputError
from gridrun.model.severity.modified import Capped
from tests.oracles.loss_runs import Pattern, loss_run, true_factors

_LARGE = Pattern(claims_a_year=80, threshold=100_000)
PATTERNS = {
    "usual": Pattern(),
    "slow": Pattern(delay=2.2, settlement=4, late_are_larger=0.2, status=True),
    "heavy_spread": Pattern(spread=1.0),
    "by_size": Pattern(by_size=0.4, spread=0.3, pareto=1.6),
    "downward": Pattern(shortfall=-0.5, nil=0.2, delay=0.3, status=True),
    "threshold": _LARGE,
    "while_above": replace(_LARGE, listed="while", shortfall=0.0),
    "above_now": replace(_LARGE, listed="now"),
    "indexed": replace(_LARGE, claims_a_year=120, inflation=0.07, growth=0.05, listed="ever"),
    "forwards": Pattern(forwards=True, spread=0.8, stale=0.3, status=True),
    "part_year": Pattern(months=9, in_step=False, first_valuation=4),
    "mid_year": Pattern(months=6, claims_a_year=15),
}
LAYERS = {"low": (0.6, 0.25), "high": (0.06, 0.012)}  # the shares of the claims above retention and top


def random_pattern(rng: np.random.Generator) -> Pattern:
    def either(*choices):
        return choices[rng.integers(len(choices))]

    def between(low: float, high: float) -> float:
        return round(rng.uniform(low, high), 2)

    threshold = either(0, 110_000, 150_000)
    return Pattern(
        claims_a_year=either(15, 30, 60) * (3 if threshold else 1),
        years=either(10, 12, 15),
        log_sd=between(0.8, 1.4),
        pareto=either(0, 0, between(1.3, 2.5)),
        delay=between(0.2, 2.2),
        late_are_larger=either(0, 0.25),
        settlement=between(1.5, 4.5),
        shortfall=between(-0.4, 0.9),
        by_size=either(0, between(-0.2, 0.4)),
        spread=between(0.15, 0.9),
        nil=either(0, 0, 0.2),
        threshold=threshold,
        listed=either("since", "while", "ever") if threshold else "since",
        inflation=either(0, between(0.03, 0.08)),
        growth=either(0, between(-0.04, 0.08)),
        months=either(12, 12, 6, 9),
        in_step=either(True, False),
        first_valuation=either(0, 0, 3),
        status=either(True, False),
        forwards=either(True, False),
        stale=either(0, 0.3),
    )


def expected_losses(file: Path, text: str, keys: dict, layers: list[tuple[float, float]]) -> np.ndarray:
    file.write_text(text)
    entry = resolve_severity("run", {"file": file, "cap": 1e12, **keys}, file.parent)
    return np.array(
        [
            entry.claims_a_year * (Capped(entry.severity, top).mean - Capped(entry.severity, low).mean)
            for low, top in layers
        ]
    )


def ways_to_develop(pattern: Pattern, given: bool, rng: np.random.Generator) -> dict[str, tuple[str, dict]]:
    """Return each way by name: the kind of file that it reads, and its keys."""
    if not given:
        return {"observed": ("valuations", {"development": "observed"})}
    with_spread = true_factors(pattern, rng)
    plain = {key: table for key, table in with_spread.items() if key != "development_spread"}
    return {
        "valuations": ("valuations", plain),
        "latest, spread": ("latest", with_spread),
        "latest": ("latest", plain),
    }


def errors(
    pattern: Pattern, family: str, given: bool, runs: int, rng: np.random.Generator, file: Path
) -> str:
    layers = [tuple(map(pattern.exceeded_by, shares)) for shares in LAYERS.values()]
    keys, ways, found = pattern.keys() | {"family": family}, ways_to_develop(pattern, given, rng), []
    for _ in range(runs):
        run = loss_run(pattern, rng)
        try:
            if family == "empirical":
                final = [(run.yearly_finals.clip(low, top) - low).sum() / run.exposure for low, top in layers]
            else:
                final = expected_losses(file, run.finals, keys, layers)
            developed = [
                expected_losses(file, getattr(run, kind), keys | own, layers) for kind, own in ways.values()
            ]
        except InputError:
            continue
        found.append((final, *developed))
    if not found:
        return "all refused"
    final, *developed = np.array(found).transpose(1, 0, 2)
    lines = []
    for way, own in zip(ways, developed, strict=True):
        relative = (own - final) / final.mean(axis=0)
        cells = [
            f"{name} {each.mean():+6.1%} ± {each.std() / len(each) ** 0.5:.1%}"
            for name, each in zip(LAYERS, relative.T, strict=True)
        ]
        lines.append(f"{way:16}" + "   ".join(cells))
    return f"\n{'':14}".join(lines) + (f"   refused {runs - len(found)}" if len(found) < runs else "")


def warnings(pattern: Pattern, runs: int, rng: np.random.Generator, file: Path) -> str:
    """Return how often each kind of file is said to be immature."""
    settled = replace(pattern, delay=0.01, settlement=0.02, months=12)
    noticed = np.zeros(4)
    for _ in range(runs):
        run, quick = loss_run(pattern, rng), loss_run(settled, rng)
        for kind, text in enumerate((run.valuations, run.latest, quick.valuations, run.finals)):
            file.write_text(text)
            remarks = resolve_severity("run", {"file": file, **pattern.keys()}, file.parent).remarks
            noticed[kind] += any("immature" in remark for remark in remarks)
    kinds = ("valuations", "latest only", "mature valuations", "mature latest")
    return "   ".join(f"{kind} {count / runs:4.0%}" for kind, count in zip(kinds, noticed, strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(PATTERNS))
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--random", type=int, default=0)
    parser.add_argument("--family", default="empirical")
    parser.add_argument("--given", action="store_true")
    parser.add_argument("--warnings", action="store_true")
    arguments = parser.parse_args()
    rng = np.random.default_rng(arguments.seed)
    patterns = {name: PATTERNS[name] for name in arguments.names or PATTERNS}
    if arguments.random:
        patterns = {f"random {number}": random_pattern(rng) for number in range(arguments.random)}
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "run.csv")
        for name, pattern in patterns.items():
            if arguments.given:  # they leave out a year that is not over
                pattern = replace(pattern, months=12)
            if arguments.warnings:
                result = warnings(pattern, arguments.runs, rng, file)
            else:
                result = errors(pattern, arguments.family, arguments.given, arguments.runs, rng, file)
            unusual = {
                each.name: getattr(pattern, each.name)
                for each in fields(pattern)
                if getattr(pattern, each.name) != each.default
            }
            print(f"{name:14}{result}", *([f"\n    {unusual}"] if arguments.random else []), flush=True)


if __name__ == "__main__":
    main()
