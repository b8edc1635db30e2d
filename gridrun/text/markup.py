"""Other people's text, escaped so that LaTeX or Markdown shows it as it stands."""

import re
import unicodedata

from gridrun.text.labels import printable

_NO_BREAK = "\N{NO-BREAK SPACE}"
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi "
    "chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)


def _greek_letter(name: str) -> str:
    size = "CAPITAL" if name[0].isupper() else "SMALL"
    return unicodedata.lookup(f"GREEK {size} LETTER {name.upper().replace('LAMBDA', 'LAMDA')}")


_LATEX = str.maketrans(
    {
        **{sign: f"\\{sign}" for sign in "#$%&_{}"},
        **{sign: f"{{{sign}}}" for sign in "[]*"},  # at the start of a row, they would join the \\ before it
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "`": r"\textasciigrave{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        '"': r"\texttt{\char34}",
        "−": "$-$",
        "∞": r"$\infty$",
        "≠": r"$\neq$",
        "≤": r"$\leq$",
        "≥": r"$\geq$",
        "≈": r"$\approx$",
        **{_greek_letter(name): f"$\\{name}$" for name in _GREEK.split()},
    }
)
# An underscore between two letters or digits starts no emphasis, so gamma_re stays easy to read.
_MARKDOWN = re.compile(r"[\\`*\[\]<>|&~$^@{}]|(?<![^\W_])_|_(?![^\W_])|:(?=\S)|(?<=www)\.", re.IGNORECASE)


def latex_text(text: str) -> str:
    """Return one line of text for LaTeX, which needs no package. Two hyphens do not become a dash."""
    words = (printable(part).translate(_LATEX) for part in text.split(_NO_BREAK))
    return re.sub("-(?=-)", "-{}", "~".join(words))


def markdown_text(text: str) -> str:
    """Return text for a cell of a Markdown table, where it makes no emphasis, link, formula or HTML."""
    return _MARKDOWN.sub(r"\\\g<0>", _NO_BREAK.join(map(printable, text.split(_NO_BREAK))))
