"""The table [quotes], for any study that prices layers from it. `Quotes` is all that a study needs.

`sheet` gives each quote its lines, and `checks` refuses quotes that cannot be meant for these claims.
`judging` makes the market of one cell and its `outputs`. `words` and `report` present those.
"""

from gridrun.studies.programme.quotes.flag import QUOTES_EXAMPLE, QUOTES_FLAG
from gridrun.studies.programme.quotes.table import Quotes

__all__ = ["QUOTES_EXAMPLE", "QUOTES_FLAG", "Quotes"]
