"""The settings that a message offers, and ods files written from their XML."""

import io
import re
import shlex
import tomllib
import zipfile
from datetime import date
from pathlib import Path
from xml.sax.saxutils import escape

import click

from gridrun.cli.claims_options import claims_options, pop_claims_entry
from gridrun.declarations import as_text

CASES = Path(__file__).parent / "cases"


def remedies(message):
    """Each setting that a message offers, checked to be the same as a flag and as a key."""
    found = []
    for flag, key in re.findall(
        r"(--[a-z-]+ (?:'[^']*'|\S+)) \(in a sweep file: (.*?)\)(?=[.,; ]|$)", message
    ):
        command = click.command()(claims_options(lambda **options: pop_claims_entry(options)))
        typed = command(["--claims", "x", *shlex.split(flag)], standalone_mode=False)
        ((name, value),) = tomllib.loads(key).items()
        as_a_sum = "+".join(map(str, value)) if name == "column" and isinstance(value, list) else value
        assert typed[name] == value or str(typed[name]) == str(as_a_sum)
        found.append({name: value})
    return found


def rows_named(message):
    """Return the numbers in the first list of rows that a message has."""
    found = re.search(r"\b[Rr]ows? (\d+(?:(?:, | and )\d+)*)", message)
    return [int(number) for number in re.findall(r"\d+", found[1])] if found else []


def warnings_in(remarks):
    return [text for text in map(as_text, remarks) if text.startswith("Warning")]


def ods_cell(value, attributes=""):
    if value is None:
        return f"<table:table-cell {attributes}/>"
    if isinstance(value, str):
        kind = 'office:value-type="string"'
    elif isinstance(value, date):
        kind = f'office:value-type="date" office:date-value="{value}"'
    else:
        kind = f'office:value-type="float" office:value="{value}"'
    return f"<table:table-cell {kind} {attributes}><text:p>{escape(str(value))}</text:p></table:table-cell>"


def ods_row(*cells, times=1):
    return f'<table:table-row table:number-rows-repeated="{times}">{"".join(cells)}</table:table-row>'


def ods_rows(rows):
    return "".join(ods_row(*map(ods_cell, row)) for row in rows)


def ods(**sheets):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    tables = "".join(
        f'<table:table table:name="{name}">{rows}</table:table>' for name, rows in sheets.items()
    )
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>{tables}"
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return data.getvalue()


def table_text(header, rows):
    return "".join(",".join(map(str, row)) + "\n" for row in [header, *rows])
