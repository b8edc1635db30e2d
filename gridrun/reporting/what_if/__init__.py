"""The part of the page in which the reader moves along the axes.

`thinning` chooses the cases, `wording` has the study describe each, and `columns` lays out their numbers.
`part` packs all that into the page. The script there only picks a case and draws: it words nothing.
"""
