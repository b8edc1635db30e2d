"""The best towers for one insurer, beside the treaties that it has already bought.

This package turns contracts and prices into what `optimise.design` chooses among, and has the engines judge
the choice. In reading order:

- `constraints`: a limit on a bad year or on the premium, and its value for any programme.
- `candidates`: the layers that each tower may have, as contracts.
- `effects`: what each candidate changes in each of some listed years.
- `forecasts`: what the exact method will say of a programme, from those years and its earlier verdicts.
- `judging`: choosing on those years what must hold when judged afresh.
- `trials`: the search where a later treaty keeps the effects from adding up.
- `renewal`: all of that for one insurer, shared by any number of limits.
"""
