"""`gridrun init`: write a bundled sweep file, or made-up claims."""

import shlex
import tomllib
from pathlib import Path
from typing import Any

import click

import gridrun
from gridrun.errors import InputError, suggest

_EXAMPLE = "example_claims"
_RENEWAL, _OF_THE_RENEWAL = "renewal", ("claims", "storms", "quotes")
_ADVISE = (
    "gridrun advise {claims} {storms} --line-column Line --quotes {quotes} \\\n"
    "      --premium 250m --expenses 32% --rest 100m \\\n"
    '      --appetite "1-in-100 underwriting loss TVaR under 60m" --budget 14m -o advice.html'
)


@click.command("init")
@click.argument("name", required=False)
@click.argument("file", required=False, type=click.Path(path_type=Path))
def command(name: str | None, file: Path | None) -> None:
    """Write the bundled sweep file NAME to FILE (by default NAME.toml), with any files that it reads.

    The NAME renewal writes made-up claims, storms and quotes for `gridrun advise`, and example_claims
    writes a single claims file. Without NAME, list the bundled sweeps. No file is overwritten.
    """
    bundled = {path.stem: path for path in sorted(_folder().glob("*.toml"))}
    if name is None:
        click.echo(_listing(bundled))
        click.echo(
            f"For made-up files to try `gridrun advise` on: gridrun init {_RENEWAL}, or {_EXAMPLE}", err=True
        )
        return
    known = bundled | {_EXAMPLE: _folder() / f"{_EXAMPLE}.csv"}
    source = known.get(name.lower().removesuffix(".toml").removesuffix(".csv").replace("-", "_"))
    if source is None:
        raise InputError(f"There is no bundled sweep {name!r}. {suggest(name, known)}\n{_listing(bundled)}")
    target = (file or Path()).expanduser()
    target = target / source.name if target.is_dir() else target
    if source.stem == _EXAMPLE:
        _write({target: source.read_bytes()})
        advise = f"gridrun advise {shlex.quote(str(target))} -o advice.html"
        click.echo(f"Its claims are made up. Try next:\n  {advise}", err=True)
        return

    inputs = sorted(_files_named_in(tomllib.loads(source.read_text(encoding="utf-8"))))
    contents = {target.parent / each: (source.parent / each).read_bytes() for each in inputs}
    _write({target: source.read_bytes(), **contents})
    store = shlex.quote(str(target.with_suffix(".zarr")))
    commands = [f"gridrun run {shlex.quote(str(target))} --store {store}"]
    if source.stem == _RENEWAL:
        paths = {kind: shlex.quote(str(target.parent / f"{_RENEWAL}_{kind}.csv")) for kind in _OF_THE_RENEWAL}
        commands.insert(0, _ADVISE.format_map(paths))
    click.echo("\n  ".join(["Try next:", *commands]), err=True)


def _files_named_in(sweep: dict[str, Any]) -> set[str]:
    tables = [
        *sweep.get("severities", {}).values(),
        *sweep.get("lines", {}).values(),
        sweep.get("quotes", {}),
    ]
    return {table[key] for table in tables for key in ("file", "years", "events") if key in table}


def _folder() -> Path:
    """Inside the package when installed from a wheel, and beside it in a checkout."""
    package = Path(gridrun.__file__).parent
    return (package if (package / "experiments").is_dir() else package.parent) / "experiments"


def _listing(bundled: dict[str, Path]) -> str:
    width = max(map(len, bundled), default=0)
    first_lines = {
        name: path.read_text(encoding="utf-8").partition("\n")[0] for name, path in bundled.items()
    }
    return "\n".join(f"{name:<{width}}  {line.lstrip('# ')}" for name, line in first_lines.items())


def _write(contents: dict[Path, bytes]) -> None:
    """A file that is already as it should be is no obstacle, so the same command works twice."""
    try:
        for path, data in contents.items():
            if path.exists() and not (path.is_file() and path.read_bytes() == data):
                raise InputError(
                    f"{path} exists and differs, so nothing was written. Give FILE another place."
                )
        for path, data in contents.items():
            if path.exists():
                click.echo(f"{path} is already there.", err=True)
                continue
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as new:
                new.write(data)
            click.echo(f"Wrote {path}.", err=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Give FILE another place.") from None
