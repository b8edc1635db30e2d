"""Risk profiles: bands of sums insured, each with its risks and its premium. Read the modules in this order:

    terms       the numbers that rate a profile
    keys        the options for reading one
    profile     a profile as it has been read, and how a cell's numbers rate it
    columns     finds the table, and what each of its columns holds
    cells       the amounts, the bounds and the curve that a cell states
    rows        tells bands from totals and notes
    bands       settles each band's mean sum insured, and refuses what cannot be
    reading     the steps in turn

`damage_ratios` fits an exposure curve to claims.
"""
