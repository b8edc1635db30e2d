"""The default case, as the page of concepts shows it. Every number is gridrun's own."""

import numpy as np
from matplotlib.figure import Figure

import gridrun
from scripts.manual.markdown import table

NET, CEDED = "#2a6f9e", "#e08a1e"


def account() -> str:
    best = gridrun.solve()
    treaties = {
        "none": gridrun.solve(study="treaty", attachment=0, exhaustion=0),
        f"the best: {float(best['attachment']):.0f} to {float(best['exhaustion']):.0f}": best,
        "too much: 400 to 1000": gridrun.solve(study="treaty", attachment=400, exhaustion=1000),
    }
    columns = ("premium", "risk", "surplus", "ratio")
    rows = [(label, *(f"{float(cell[name]):.1f}" for name in columns)) for label, cell in treaties.items()]
    return table(("Layer", *map(str.capitalize, columns)), rows)


def picture() -> Figure:
    """The best layer on the density of the gross loss, and the split that it makes."""
    best, curve = gridrun.solve(), gridrun.solve(study="psi", x_min=0, x_max=1100)
    attachment, exhaustion = float(best["attachment"]), float(best["exhaustion"])
    x = curve["x"].values
    survival = curve["K"].values / float(curve["gamma_re"])  # as the loading is fixed
    density = -np.gradient(survival, x)
    top = 1.25 * density.max()

    figure = Figure(figsize=(7.5, 6), layout="constrained")
    above, below = figure.subplots(2, sharex=True)
    layer = np.linspace(attachment, exhaustion)
    above.fill_between(x, density, color="0.9")
    above.fill_between(layer, np.interp(layer, x, density), color=CEDED, linewidth=0)
    above.plot(x, density, color="0.2")
    above.text((attachment + exhaustion) / 2, 0.9 * top, "the layer", ha="center", va="center")
    above.annotate("", (attachment, 0.85 * top), (exhaustion, 0.85 * top), arrowprops={"arrowstyle": "<->"})
    above.text(attachment - 10, 0.9 * top, f"attachment, {attachment:.0f}", ha="right", va="center")
    above.text(exhaustion + 10, 0.9 * top, f"exhaustion, {exhaustion:.0f}", va="center")
    tail = f"the worst {float(best['epsilon']):.0%} of years\nlie beyond"
    above.text(exhaustion + 10, 0.12 * top, tail, color="0.3")
    above.set(ylim=(0, top), yticks=[], ylabel="probability density")

    net = x - np.clip(x - attachment, 0, exhaustion - attachment)
    below.fill_between(x, net, color=NET, linewidth=0)
    below.fill_between(x, net, x, color=CEDED, linewidth=0)
    below.text(690, attachment / 2, "net: the insurer pays", color="white", ha="center")
    below.text(945, 775, "ceded: the reinsurer pays", ha="center", va="center", rotation=21)
    below.set(xlim=(0, x[-1]), ylim=(0, x[-1]), xlabel="the year's gross loss", ylabel="who pays it")
    for axes in above, below:
        axes.spines[["top", "right"]].set_visible(False)
        for limit in attachment, exhaustion:
            axes.axvline(limit, color="0.3", linewidth=0.8, linestyle=":")
    return figure
