"""From claims as they stand to claims as they will end, with those that are not yet reported.

In reading order:

timeline     when the claims were valued, and so how old each year is
histories    each claim's amount at each age
triangles    their totals by year and age, and the chain ladder's factors
outcomes     known claims going in, and their possible final amounts coming out
given        outcomes from factors that the user gives
steps        how claims change from one age to the next, and how many enter
observed     outcomes from those steps
soundness    whether the valuations can show the development
experience   all of that for one line: its claims, their outcomes, and its years
methods      an experience developed by given factors, or as observed
developing   from the keys of an entry to an experience
modelling    an experience as the claims and the rate that a severity is fitted to
tables       an experience as the tables that `fit` shows
immaturity   signs that a file needs development, where none was asked for
"""
