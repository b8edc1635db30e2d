"""The help of each command."""

import re

import click
import pytest
from click.testing import CliRunner

from gridrun.cli import COMMANDS, main


def flags_by_heading(name):
    text = CliRunner().invoke(main, [name, "--help"]).output
    sections = re.findall(r"^(\w[\w ]*):\n((?:  .*\n)+)", text, re.MULTILINE)
    return {heading: re.findall(r"^  (?:-\w, )?(--[\w-]+)", rows, re.MULTILINE) for heading, rows in sections}


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_is_listed_once(name):
    parameters = main.get_command(click.Context(main), name).params
    options = [each for each in parameters if isinstance(each, click.Option)]
    declared = [next(flag for flag in option.opts if flag.startswith("--")) for option in options]
    listed = [flag for flags in flags_by_heading(name).values() for flag in flags]
    assert sorted(listed) == sorted([*declared, "--help"])


def test_a_commands_own_options_come_before_those_for_files_and_clusters():
    own, *others = flags_by_heading("advise").values()
    assert {"--quotes", "--appetite", "--sweep-file"} <= set(own)
    assert {"--delimiter", "--rate-column", "--tls-key"} <= {flag for flags in others for flag in flags}
