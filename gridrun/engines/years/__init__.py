"""The exact engine for listed years: a year loss table whose lines share its years, or simulated years.

Every contract is settled in every year by `contracts.settlement`, so the engine takes any programme that has
a meaning. `amounts` reads risks and prices off an amount that is known for each year, and `outcome` makes
the account.
"""
