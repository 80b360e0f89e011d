"""Names as LaTeX that needs no package."""

from __future__ import annotations

import unicodedata

_SIGNS = {
    "±": r"\pm",
    "×": r"\times",
    "−": "-",
    "≤": r"\leq",
    "≥": r"\geq",
    "≠": r"\neq",
    "≈": r"\approx",
    "∞": r"\infty",
    "→": r"\rightarrow",
    "←": r"\leftarrow",
    "↔": r"\leftrightarrow",
    **{sign: f"_{digit}" for digit, sign in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{sign: f"^{digit}" for digit, sign in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
}
_MARKS = {
    **{mark: "\\" + mark for mark in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after a row's \\, a bare one would start its argument
    "*": "{*}",
    **{sign: f"${command}$" for sign, command in _SIGNS.items()},
}
# LaTeX has no commands for the other Greek letters, which look like Latin ones.
_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)


def _greek_letter(name: str) -> str:
    case = "small" if name.islower() else "capital"
    spelling = name.lower().replace("lambda", "lamda")  # as Unicode has it
    return unicodedata.lookup(f"greek {case} letter {spelling}")


_GREEK = {_greek_letter(name): f"$\\{name}$" for name in _GREEK_NAMES.split()}


def escaped(text: str) -> str:
    """Greek letters are set as symbols, unless others among them show that they spell a word."""
    is_in_greek = any(
        unicodedata.name(mark, "").startswith("GREEK") and mark not in _GREEK for mark in text
    )
    return "".join(
        _GREEK[mark] if mark in _GREEK and not is_in_greek else _MARKS.get(mark, mark)
        for mark in text
    )
