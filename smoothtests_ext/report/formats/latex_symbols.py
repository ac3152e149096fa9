"""This module gives LaTeX commands for the characters that pdflatex would refuse or misread."""

import unicodedata
from functools import cache

_TEXT = {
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
    "\xa0": "~",
    "\u2009": r"\,",
    "\u202f": r"\,",
    "\u200b": "",
    "⁄": "/",
    "′": r"\ensuremath{'}",
    "″": r"\ensuremath{''}",
    "−": r"\ensuremath{-}",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
}
_MATHEMATICS = {
    "×": "times", "≈": "approx", "≠": "neq", "≡": "equiv", "∼": "sim", "≃": "simeq", "≅": "cong",
    "≪": "ll", "≫": "gg", "⩽": "leq", "⩾": "geq", "≦": "leq", "≧": "geq", "∞": "infty",
    "∝": "propto",
    "∓": "mp", "√": "surd", "∑": "Sigma", "∏": "Pi", "∆": "Delta", "∂": "partial", "∫": "smallint",
    "∈": "in", "∉": "notin", "∩": "cap", "∪": "cup", "∅": "emptyset", "⋅": "cdot", "∙": "cdot",
    "∗": "ast", "↔": "leftrightarrow", "⇒": "Rightarrow", "⇐": "Leftarrow", "ℓ": "ell",
    "ς": "varsigma", "ϑ": "vartheta", "ϕ": "phi", "ϵ": "epsilon", "λ": "lambda", "Λ": "Lambda",
}  # fmt: skip
# The default font encoding lacks these. LaTeX has the T1 encoding without any package.
_IN_T1 = {
    "«": "guillemotleft", "»": "guillemotright", "‹": "guilsinglleft", "›": "guilsinglright",
    "„": "quotedblbase", "‚": "quotesinglbase", "ð": "dh", "Ð": "DH", "þ": "th", "Þ": "TH",
    "đ": "dj", "Đ": "DJ", "ŋ": "ng", "Ŋ": "NG",
}  # fmt: skip
_LIKE_LATIN = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))
_GREEK = "αβγδεζηθικμνξπρστυφχψωΓΔΘΞΠΣΥΦΨΩ"
_OGONEK = "\u0328"
_SCRIPTS = {"<super>": r"\textsuperscript", "<sub>": r"\textsubscript"}
_SPELT_OUT = ("<compat>", "<fraction>", "<noBreak>", "<wide>")


def _in_t1(command: str) -> str:
    return rf"{{\fontencoding{{T1}}\selectfont\{command}}}"


@cache
def command_for(char: str) -> str:
    """Return the LaTeX command for a character.

    The character itself is returned if LaTeX takes it as it is or has no command for it.
    """
    if char in _TEXT:
        return _TEXT[char]
    if char in _MATHEMATICS:
        return rf"\ensuremath{{\{_MATHEMATICS[char]}}}"
    if char in _IN_T1:
        return _in_t1(_IN_T1[char])
    if char in _GREEK:
        name = unicodedata.name(char).split()[-1]
        return f"$\\{name.title() if char.isupper() else name.lower()}$"
    kind, *codes = unicodedata.decomposition(char).split() or [""]
    parts = "".join(chr(int(code, 16)) for code in codes)
    if parts == _OGONEK:
        return _in_t1(f"k{{{chr(int(kind, 16))}}}")
    if kind in _SCRIPTS:
        return f"{_SCRIPTS[kind]}{{{''.join(map(command_for, parts))}}}"
    if kind in _SPELT_OUT and ord(char) >= 0x2000 and not any(map(unicodedata.combining, parts)):
        return "".join(map(command_for, parts))
    return _LIKE_LATIN.get(char, char)
