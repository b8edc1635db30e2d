"""Rewrite the tables in docs/parameters.md from the parameters' declarations."""

from pathlib import Path

from gridrun.studies.glossary import by_study

PAGE = Path(__file__).parents[1] / "docs" / "parameters.md"
START = "<!-- The rest is written by scripts/document_parameters.py. -->\n"


def page() -> str:
    text, seen = PAGE.read_text(encoding="utf-8").partition(START)[0] + START, set()
    for name, glossary in by_study().items():
        title = f"Also for `{name}`" if seen else "The model"
        own = [p for p in glossary.parameters if p.name not in seen]
        seen = seen or {parameter.name for parameter in own}
        text += f"\n## {title}\n\n| Parameter | Default | Values | Meaning |\n| --- | --- | --- | --- |\n"
        for parameter in own:
            default = parameter.default
            shown = "" if default is None else default if parameter.choices else f"{default:g}"
            text += f"| `{parameter.name}` | {shown} | {parameter.domain} | {parameter.help} |\n"
    return text


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
