"""The search over a programme's terms, which serves both a sweep's `[search]` and `advise`.

The method is under "The search for terms" in the manual's page "Method". Read the files in this order:

1. `bounds`: the terms that are searched, and their scale.
2. `objective`: what the search makes as great as it can. It comes from the rough `accounts`, which use
   `drawn_years` where there is no exact method.
3. `search`: the search, with its two ways to start.
4. `global_start`: from the `peaks` of a grid over the whole of the bounds. It climbs with `simplex`, and uses
   `subdivision` where a year loss table makes the objective jagged.
5. `smooth_start`: the fast path beside it. It climbs along `slopes`, and follows `walls` between layers.
   Along the ridges among three or four terms, an `evolution` takes over.
6. `local_start`: from a given layer, with a buyer's preferences.
7. `profiles`: how the objective falls away around the best terms.
8. `best_terms`: the two questions that a sweep's cell puts to the search.
"""

PROFILE_POINTS = 25  # of a searched term from bound to bound: enough for a smooth line
