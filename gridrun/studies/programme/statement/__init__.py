"""The account that a finance director reads: premium, expenses, claims, each treaty, and the result.

`layout` declares its columns, its items and its outputs. `amounts` works them out, for the average year and
for bad years, and `wording` sets them in rows. See "The year's account" in the manual's page on that subject.
"""
