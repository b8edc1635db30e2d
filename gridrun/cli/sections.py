"""Headings in a command's help, so that its own options stand apart from the many for reading files."""

from collections.abc import Collection, Mapping
from typing import Any

import click

Sections = Mapping[str, Collection[str]]  # the names of the options under each heading


class SectionedCommand(click.Command):
    """An option stands under the first heading that names it. All others come first, under "Options"."""

    def __init__(self, *args: Any, sections: Sections, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.sections = sections

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        rows: dict[str, list[tuple[str, str]]] = {heading: [] for heading in ("Options", *self.sections)}
        for option in self.get_params(ctx):
            if isinstance(option, click.Option) and (row := option.get_help_record(ctx)):
                headings = (heading for heading, names in self.sections.items() if option.name in names)
                rows[next(headings, "Options")].append(row)
        for heading, listed in rows.items():
            if listed:
                with formatter.section(heading):
                    formatter.write_dl(listed)
