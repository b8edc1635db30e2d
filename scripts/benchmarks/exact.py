"""The optimal ratio from the independent high-precision inversion, to measure errors against."""

import gridrun
from tests.oracles import fixed_loading, high_precision


def exact_ratio(family: str, claims: float, **terms: float) -> float:
    loss = high_precision.Inverted(claims, getattr(high_precision, family)(10, 15))
    near = gridrun.solve(J=claims, mu=1, severity=family, **terms)
    guesses = {name: float(near[name]) for name in ("attachment", "var_gross")}
    return fixed_loading.optimum(loss, **terms, guesses=guesses)["ratio"]
