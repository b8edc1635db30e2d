"""The API reference, from the numpydoc docstrings of the public names."""

import inspect
import re
import textwrap
from collections.abc import Iterable
from typing import Any

from numpydoc.docscrape import NumpyDocString, Parameter

import gridrun
from scripts.manual.markdown import code, table

# numpydoc's sections that are lists, and the heading of their first column.
LISTS = {
    "Parameters": "Argument",
    "Other Parameters": "Argument",
    "Attributes": "Attribute",
    "Returns": "Returns",
    "Yields": "Yields",
    "Raises": "Raises",
    "Warns": "Warns",
}
LINE = 88  # a longer signature would scroll sideways on the site


def is_exception(thing: Any) -> bool:
    return inspect.isclass(thing) and issubclass(thing, Exception)


def public() -> dict[str, Any]:
    """Each public function, class and method by name, apart from the errors and the warning."""
    found = {}
    for name in sorted(gridrun.__all__, key=str.lower):
        if not is_exception(thing := getattr(gridrun, name)):
            members = vars(thing) if inspect.isclass(thing) else ()
            found[name] = thing
            found |= {f"{name}.{own}": getattr(thing, own) for own in members if is_public(thing, own)}
    return found


def is_public(owner: type, name: str) -> bool:
    """A method is public if it has an example. A contract's other methods serve the engines."""
    member = getattr(owner, name)
    return not name.startswith("_") and callable(member) and "\nExamples\n" in (inspect.getdoc(member) or "")


def reference() -> str:
    errors = [
        (
            code(name),
            code(thing.__base__.__name__),
            prose(NumpyDocString(inspect.getdoc(thing))["Summary"], " "),
        )
        for name in gridrun.__all__
        if is_exception(thing := getattr(gridrun, name))
    ]
    entries = [entry(name, thing) for name, thing in public().items()]
    return "\n\n".join([*entries, "## Errors and warnings", table(("Class", "Is a", "Meaning"), errors)])


def entry(name: str, thing: Any) -> str:
    doc = NumpyDocString(inspect.getdoc(thing) or "")
    parts = [
        f"{'###' if '.' in name else '##'} {code(name)}",
        f"```text\n{signature(name, thing)}\n```",
        prose(doc["Summary"]),
        prose(doc["Extended Summary"]),
        *(listing(heading, doc[section]) for section, heading in LISTS.items() if doc[section]),
        prose(doc["Notes"]),
        *map(example, "\n".join(doc["Examples"]).split("\n\n")),
    ]
    return "\n\n".join(filter(None, parts))


def signature(name: str, thing: Any) -> str:
    """Without the annotations, whose text differs between versions of Python."""
    arguments = inspect.signature(thing).parameters.values()
    bare = inspect.Signature(
        [each.replace(annotation=each.empty) for each in arguments if each.name != "self"]
    )
    return textwrap.fill(f"gridrun.{name}{bare}", LINE, subsequent_indent="    ")


def listing(heading: str, items: list[Parameter]) -> str:
    rows = [
        (code(*filter(None, (item.name or item.type).split(", "))), prose(item.desc, " ")) for item in items
    ]
    return table((heading, "Meaning"), rows)


def example(paragraph: str) -> str:
    return f"```pycon\n{paragraph}\n```" if paragraph.startswith(">>>") else prose([paragraph])


def prose(lines: Iterable[str], between: str = "\n") -> str:
    """reStructuredText's ``literals`` and :role:`names` as Markdown's code."""
    return re.sub(r"(?::\w+:)?`+", "`", between.join(lines)).strip()
