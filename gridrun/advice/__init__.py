"""From an insurer's files to advice on what to buy.

`question` checks what the user asked. `sources` turns each file into lines, with a `history` and a
`severity` for those of claims, and they make a `basis` to judge layers on. `choosing` finds the best layer in `round_numbers`,
and `sweep` writes the study that gives its figures. `dependence` and `resamples` choose again on other bases.
`words` and `page` tell the result, and `advising` does it all in turn.
"""
