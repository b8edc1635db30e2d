"""What a programme would have recovered in each past year. The manual's page "Burning cost" has the method.

In reading order:

past       one line's claims by year, at each step from as reported to next year's exposure
spread     the totals at which a year with open and unreported claims may end
treaty     one treaty's figures in those years
settling   the claims under the terms of a programme
remarks    what a reader of the figures must know
tables     the figures as DataFrames, down to the single claims
"""
