"""The command line: parse, call, print."""

import gc
import sys
import warnings
from importlib import import_module
from types import ModuleType
from typing import Any

import click

from gridrun.errors import GridrunWarning, InputError, RunError, suggest
from gridrun.version import __version__

# Each command is `command` in the module of its name. Listing them here keeps --help free of imports.
COMMANDS = {
    "advise": "Say what to buy, from claims, catastrophe tables and quotes.",
    "solve": "Find or judge the cover for one set of assumptions.",
    "init": "Write a bundled sweep file, or made-up claims, to start from.",
    "run": "Compute a sweep into a zarr store, or resume it.",
    "status": "Show a store's progress, failures and provenance.",
    "query": "Filter, sort and export the cells of a store.",
    "rates": "Regress the degradations on portfolio size.",
    "sensitivity": "Show which parameters move an output.",
    "break-even": "Find where an output crosses a value.",
    "compare": "Show where and by how much two stores differ.",
    "report": "Write a self-contained HTML report.",
    "cite": "Say how to cite a store, and how to run it again.",
    "fit": "Compare severity families on a claims file.",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name.replace("_", "-") not in COMMANDS:
            ctx.fail(f"No such command {cmd_name!r}. {suggest(cmd_name, COMMANDS)}")
        return _imported(f"gridrun.cli.{cmd_name.replace('-', '_')}").command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("default", GridrunWarning)
            warnings.showwarning = _show_warning
            try:
                return super().invoke(ctx)
            except (InputError, RunError) as error:
                click.echo(f"Error: {error}", err=True)
                ctx.exit(2 if isinstance(error, InputError) else 1)


def _imported(name: str) -> ModuleType:
    """Import a command, and keep the garbage collector away from what that makes.

    Modules last as long as the process. Searching them for garbage, as they load and again at the exit, would
    take a seventh of the time of `gridrun solve`.
    """
    if name in sys.modules or not gc.isenabled():
        return import_module(name)
    gc.disable()
    try:
        return import_module(name)
    finally:
        gc.freeze()
        gc.enable()


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    click.echo(f"Warning: {message}", err=True)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="gridrun")
def main() -> None:
    """Optimal reinsurance for every combination of assumptions at once."""
    for stream in (sys.stdout, sys.stderr):
        # A console with a legacy code page must not turn a Greek letter into a crash.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
