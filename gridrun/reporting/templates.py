"""The page's templates, which lie beside the code. Whatever they are given is escaped."""

from functools import cache

import jinja2

from gridrun.reporting import table_layout


@cache
def environment() -> jinja2.Environment:
    made = jinja2.Environment(
        loader=jinja2.PackageLoader("gridrun.reporting", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    made.filters |= {"in_parts": table_layout.parts, "breakable": table_layout.breakable}
    return made
