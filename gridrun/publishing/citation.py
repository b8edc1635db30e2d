"""`cite`: how to cite a store, and how to run it again."""

import json
import os
from dataclasses import dataclass
from pathlib import Path

from gridrun.analysis.results import grid
from gridrun.analysis.tables.files import check_destination, replacing
from gridrun.errors import InputError
from gridrun.publishing.rerunning import CASES_FILE, Recipe, recipe_of
from gridrun.publishing.writing import as_python, as_toml
from gridrun.studies import study_of
from gridrun.studies.common.report.variation import PAPER
from gridrun.text.labels import plain, printable
from gridrun.text.markup import latex_text

_AUTHORS, _TITLE = "Erik Bølviken and Yinzhi Wang", PAPER[1]
_PRINTED_LINES = 200
_CANNOT_SAY = (
    "These results do not hold their sweep as it was written: they come from an earlier release, or from "
    "`solve`. Keep your own sweep file or script. `gridrun status` lists all that a store depends on."
)


@dataclass(frozen=True, repr=False)
class Citation:
    """What `cite` returns. It prints as all its parts."""

    text: str
    bibtex: str
    versions: dict[str, str]
    files: dict[str, str]
    sweep_text: str | None
    python: str | None
    _recipe: Recipe

    def __repr__(self) -> str:
        again = self.sweep_text or self.python
        if again is None:
            again = "\n".join([_CANNOT_SAY, *_requirements(self.versions, self._recipe)])
        elif (lines := again.count("\n")) > _PRINTED_LINES:
            again = f"The sweep has {lines:,} lines. Write it to a file with -o, or in Python with `save`."
        return plain("\n\n".join([self.text, self.bibtex, again.rstrip()]))

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write the sweep file (.toml), the script (.py) or the references (.bib), and return its path."""
        texts = {".toml": self.sweep_text, ".py": self.python, ".bib": f"{self.bibtex}\n"}
        if (ending := Path(path).suffix.lower()) not in texts:
            raise InputError(f"The output {str(path)!r} has no known ending. Use {', '.join(texts)}.")
        if (text := texts[ending]) is None:
            raise InputError(
                "This sweep has objects of Python's that a sweep file cannot hold. Write a .py file."
                if self.python
                else _CANNOT_SAY
            )
        destination = check_destination(path, overwrite=overwrite)
        if self._recipe.cases is not None and ending != ".bib":
            beside, rows = destination.with_name(CASES_FILE), self._recipe.cases.to_csv(index=False).encode()
            is_there = beside.is_file() and beside.read_bytes() == rows
            with replacing(check_destination(beside, overwrite=overwrite or is_there)) as draft:
                draft.write_bytes(rows)
        with replacing(destination) as draft:
            draft.write_text(text, encoding="utf-8")
        return destination


def cite(results: grid.Results) -> Citation:
    """How to cite some results, and how to compute them again.

    Parameters
    ----------
    results
        The path or URL of a store, or a Dataset from `open_results` or a `Sweep`.

    Returns
    -------
    Citation
        It prints as all of this. `text` and `bibtex` cite gridrun, and the paper unless the study is your
        own function. `versions` are those that made the results, and `files` has the SHA-256 of each data
        file. `sweep_text` is a sweep file and `python` a script that give the results again, or None if
        there is none. The method ``save(path)`` writes a .toml, .py or .bib file.

    Examples
    --------
    >>> _ = gridrun.Sweep({"J": [1e3, 1e4]}).run("two.zarr", quiet=True)
    >>> gridrun.Sweep.from_file(gridrun.cite("two.zarr").save("again.toml"))
    <gridrun.Sweep of 'ratio', 2 cells (J: 2)>
    """
    results = grid.as_dataset(results)
    if not {"sweep", "versions"} <= results.attrs.keys():
        raise InputError(
            "These results do not say what made them. Give a store, or the whole Dataset of a sweep."
        )
    versions, recipe = json.loads(results.attrs["versions"]), recipe_of(results)
    text, bibtex = _references(printable(versions["gridrun"]), has_model=study_of(results) is not None)
    comments = "".join(f"# {line}\n" for line in _requirements(versions, recipe))
    opening = "# `gridrun run FILE --store again.zarr` computes the results again.\n"
    return Citation(
        text,
        bibtex,
        versions,
        recipe.files,
        f"{opening}{comments}\n{as_toml(recipe.entries)}" if recipe.suits_a_sweep_file else None,
        comments + _script(recipe) if recipe.entries else None,
        recipe,
    )


def _references(version: str, *, has_model: bool) -> tuple[str, str]:
    text = f"Computed with gridrun, version {version}."
    bibtex = (
        "@misc{gridrun,\n  key = {gridrun},\n  title = {{gridrun}},\n"
        f"  note = {{Software, version {latex_text(version)}}}\n}}"
    )
    if not has_model:
        return text, bibtex
    authors = _AUTHORS.replace("ø", r"{\o}")
    paper = f"@misc{{bolviken_wang,\n  author = {{{authors}}},\n  title = {{{_TITLE}}}\n}}"
    return f'{text} The model is that of {_AUTHORS}, "{_TITLE}".', f"{bibtex}\n\n{paper}"


def _requirements(versions: dict[str, str], recipe: Recipe) -> list[str]:
    lines = ["Made with " + ", ".join(f"{name} {version}" for name, version in versions.items()) + "."]
    if recipe.files:
        lines.append("It needs these data files beside it. Each stands after its SHA-256:")
        lines += [f"  {digest}  {name}" for name, digest in recipe.files.items()]
    if recipe.cases is not None:
        lines.append(f"The cases are in {CASES_FILE}, which `gridrun cite STORE -o FILE` writes beside it.")
    if recipe.needs:
        lines += ["The store does not hold these, so define them first:", *(f"  {n}" for n in recipe.needs)]
    return list(map(printable, lines))


def _script(recipe: Recipe) -> str:
    call = as_python(recipe.entries)
    modules = ["datetime"] * ("datetime." in call) + ["scipy.stats"] * recipe.uses_scipy + ["gridrun"]
    imports = "".join(f"import {name}\n" for name in modules)
    return f"{imports}\nsweep = {call}\nresults = sweep.run('again.zarr')\n"
