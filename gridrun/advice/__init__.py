"""From an insurer's files to advice on what to buy.

`question` checks what the user asked. `sources` turns each file into lines, with a `history` and a `severity`
for those of claims, and they make a `basis` to judge layers on. `sweep` states that as a study, for the
`sweep_file` and for the figures of the `options`. `choosing` puts the best layer in `round_numbers`, and
chooses again for `dependence` and `resamples`. `words`, `tables` and `page` tell the `evidence`.
`saving` writes the files, and `advising` takes each step in turn.
"""
