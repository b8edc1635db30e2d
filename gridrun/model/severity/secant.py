"""The root of a smooth function of one number, from two close guesses.

A sweep may ask for a family's member in each of a million samples. SciPy's root finders then spend most of
their time around the calls, and are slow to import.
"""

from collections.abc import Callable


def secant_root(function: Callable[[float], float], first: float, second: float) -> float:
    """Return the root to the last digit, by the secant method. It ends when a step comes no closer."""
    (earlier, at_earlier), (latest, at_latest) = (first, function(first)), (second, function(second))
    if abs(at_earlier) < abs(at_latest):
        earlier, at_earlier, latest, at_latest = latest, at_latest, earlier, at_earlier
    while at_latest != at_earlier:
        trial = latest - at_latest * (latest - earlier) / (at_latest - at_earlier)
        at_trial = function(trial)
        if not abs(at_trial) < abs(at_latest):
            break
        earlier, at_earlier, latest, at_latest = latest, at_latest, trial, at_trial
    return latest
