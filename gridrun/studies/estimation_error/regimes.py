"""Why a history may lead to no contract."""

from gridrun.declarations import Regime

NO_FIT = Regime("no_fit", "no fit", "the history could not be fitted", "#d9c7a3")
INFINITE_MEAN = Regime(
    "infinite_mean", "infinite mean", "the fit to the history has an infinite mean", "#b89a7a"
)
