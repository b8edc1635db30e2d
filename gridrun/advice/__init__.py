"""From an insurer's files to advice on what to buy. The manual's page "Advice" describes the method.

Start with `advising`, which takes each step in turn. The steps are in these files:

1. `question` checks what the user asked, and `given_layers` reads any present programme or quote.
2. `sources` turns each file into lines of the model. For a claims file, `history` finds the claim rate, and
   `severity` the threshold and the distribution of claim sizes.
3. `basis` holds all that a layer is judged on: those lines, the price and the insurer's own figures.
4. `choosing` has the search find the best layer, and puts it in `round_numbers`.
5. `sweep` states the same basis as a study, and `options` takes the quoted figures from that study.
   `no_method` words its refusals.
6. `dependence` chooses again under other assumptions, and `resamples` on resampled data. `burning_cost` sets
   the layer's modelled loss against the past claims, and `burnt_layers` has those year by year.
   `on_past_claims` gives that table without any advice.
7. `evidence` gathers all that and draws the conclusions. `cautions` has the warnings.
8. `words` and `tables` tell the evidence. The sentences are in `words_on_cover` and `words_on_doubts`, which
   share some `phrases`. `page` adds a `figure` and a `what_if`.
9. `saving` writes the page and the `sweep_file`.

These words recur:

ratio
    The capital over the expected surplus. The lower, the better.
capital
    The risk measure of the year's net loss. The studies call it `risk`.
gain
    The share by which a cover lowers the ratio, from that of no cover.
top
    A layer's retention plus its limit.
option
    One thing that could be bought: no cover, the best layer, a programme of the user's, or a stop-loss.
    An "option of `advise`" is one of its keyword arguments or flags.
rest
    The year's claims that are not in the files.
"""
