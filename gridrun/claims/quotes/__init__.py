"""Quote sheets, as brokers send them. `read_quotes` is the way in.

Read the modules in this order.

    keys      the keys of the table [quotes]
    reading   the steps from a file to its quotes
    grids     a file, a DataFrame or rows, as cells
    headings  what a column's name says
    layout    the tables of a sheet, by their heading rows
    columns   what each column holds
    entries   the rows that hold quotes, with the cells that they leave to the rows above
    notation  numbers, with the sheet's decimal mark
    money     amounts, with their units and their currency
    terms     the layer of one row
    prices    its premium, from a rate on line, a rate or an amount
    doubts    what else the sheet holds, and that may change a quote
    labels    a name for each quote
    remarks   what was assumed
"""

from gridrun.claims.quotes.reading import QuoteSheet, WrittenQuote, read_quotes

__all__ = ["QuoteSheet", "WrittenQuote", "read_quotes"]
