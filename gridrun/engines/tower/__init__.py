"""The exact engine for programmes: the net and the ceded loss under layers on each claim, without sampling.

The ceded side is the easy one. A layer's recoveries and premiums are functions of the year's total T to it,
and T is a compound sum. The net loss N is no compound sum, because yearly terms, such as reinstatements and
aggregate deductibles, make what the insurer bears of one claim depend on the others. But given how many
claims end in and above each layer, N is a sum of independent parts. So its transform is built up from the
top of the tower down, and then inverted. The manual derives this under "Layers on each claim" in "Method".

The Value at Risk of one programme takes this way:

    outcome.exact_outcome
      account.judge                        tries finer and finer lattices, and for each:
        programme.PricedProgramme          prices the layers with `ceded.cession`, and makes the net loss
        ProgrammeLoss.quantile             asks `NetDistribution`, which asks `Windows` for a window
          transform.net_transform          joins the small claims to those of `tower.descend`
          Lattice.survival                 inverts that
          LatticeWindow.quantile           reads the answer off it

That is the plain way, which takes any claims. Before it, `judge` tries the fast path of `smooth/`.

Read the modules in this order.

1. From a programme to its account
   `outcome`        what the engine can take, and its entry point
   `account`        the account, on finer and finer lattices until it meets its tolerance
   `placing`        the treaties in their order, with the lines that each covers
   `obstacles`      the arrangements that have no exact method
   `programme`      the treaties' prices, stage by stage
   `kept`           what the stages leave, as scaled lines, bands, and `slices` of a year's total
2. The ceded side
   `ceded`          a layer's premium and recovery
   `on_total`       those of a stop-loss or a quota share
   `layer_total`    means of functions of T, which `total_on_lattice` mostly finds
3. The net side
   `net_loss`       the net and the underwriting loss, before and after the treaties on the total
   `pool`           bands of claim sizes, and what the insurer bears of each claim
   `net_portfolio`  all pools and year tables together
   `lattice`        amounts on evenly spaced points, and their transforms
   `transform`      the transform of N, from its independent parts
   `tower`          the descent of one tower, which is the heart of the method; `band_sums` serves it
   `distribution/`  quantiles, limited means and chances, read off the inverted transform
4. Special cases
   `listing/`       the exact distribution, where claims have so few sizes that the years can be listed
   `passing`        the chance that a total passes a term, also beside an atom; `counted_claim` serves it
   `whole_total`    a treaty on the total of some lines that have many claims
   `gross_tables`   losses without layers, for which the engine `gross` has tables
5. The fast path
   `smooth/`        the same answers without lattices, where claims are smooth enough. It is tried first
6. Tools
   `counts`, `bounds`, `chance`, `budget`

These words have one meaning throughout.

band          the claim sizes that a layer covers, from its retention to its top
yearly terms  terms that make the net loss from a band a non-linear function of the band's yearly total
pool          the lines under the same layers, taken as one compound loss
atom          an amount that has a probability of its own, as a retention has when many claims pass it
transform     E exp(-s X), at the arguments s of a lattice
level         how fine the lattice of the net loss is, from 0 up
negligible    a probability under which a number of claims is left out
error         an error estimate. A pair of floats that a function returns is a value and its error.

S(x) is a survival function, P(X > x), and h is the distortion of a price.
"""
