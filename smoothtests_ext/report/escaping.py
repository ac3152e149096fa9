"""Users' text stays text in every format."""

import html
import re
import unicodedata

from .wording import Figure

_LATEX = {
    **{char: "\\" + char for char in "&%$#_{}"},
    **{char: "{" + char + "}" for char in "[]*"},  # they would be arguments of a preceding \\
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\`{}",
    "'": r"\textquotesingle{}",
    "–": "--",
    "−": "$-$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    **{
        letter: f"$\\{unicodedata.name(letter).split()[-1].lower().replace('lamda', 'lambda')}$"
        for letter in "αβγδεζηθικλμνξπρστυφχψω"
    },
    "Δ": r"$\Delta$",
}
_LONGEST_UNBROKEN = 14
_REORDERING = re.compile("[\u202a-\u202e\u2066-\u2069]")


def one_line(text: str) -> str:
    """Without the control characters that would break a table."""
    visible = _REORDERING.sub("", text)
    return "".join(" " if unicodedata.category(c) in ("Cc", "Zl", "Zp") else c for c in visible)


def for_html(text: str) -> str:
    return html.escape(one_line(text))


def for_latex(text: str) -> str:
    def word(letters: str) -> str:
        is_long = len(letters) > _LONGEST_UNBROKEN
        pieces = [
            _LATEX.get(char, "-{}" if char == "-" and "--" in letters else char) for char in letters
        ]
        return (r"\allowbreak{}" if is_long else "").join(pieces)

    return " ".join(map(word, one_line(text).split(" ")))


def for_csv(text: str) -> str:
    """A leading quote stops a spreadsheet from running the cell as a formula."""
    is_formula = one_line(text).lstrip().startswith(("=", "+", "-", "@"))
    return "'" * (is_formula and not isinstance(text, Figure)) + one_line(text)


def for_matplotlib(text: str) -> str:
    return one_line(text).replace("$", r"\$")


def display_width(text: str) -> int:
    return sum(
        0 if unicodedata.combining(char) else 1 + (unicodedata.east_asian_width(char) in "WF")
        for char in text
    )
