"""Render a document as HTML, Markdown or LaTeX.

Names that come from users are escaped, so they are always shown as plain text.
"""

import re
import unicodedata
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, select_autoescape
from markupsafe import Markup

from orbench.report.document import Cell, Table
from orbench.report.plots import style

_CSS_VARIABLES = {
    style.BACKGROUND: "--card",
    style.FOREGROUND: "--ink",
    style.MUTED: "--muted",
    style.GRID: "--line",
}
_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    # These characters have a special meaning after \\, or they form ligatures.
    **{character: f"{{{character}}}" for character in "[]*-`'"},
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r'\texttt{"}',
    "±": r"$\pm$", "×": r"$\times$", "–": "--", "†": r"\dag{}", "‡": r"\ddag{}", "γ": r"$\gamma$",
    "ß": r"\ss{}", "ø": r"\o{}", "æ": r"\ae{}",
}  # fmt: skip
_LATEX_LINE = 70  # about this many characters fill the width of a page
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))


def render(template: str, **values: Any) -> str:
    """Fill in one of the files in templates/."""
    return _ENVIRONMENT.get_template(template).render(**values)


def markdown(text: str) -> str:
    """Escape text so that Markdown shows it literally, on one line."""
    links = r"\[\]" if re.search(r"\][(\[:]|\[[\^!]|^\[[ xX]\]", text) else ""
    text = re.sub(rf"[\\`*_|$~{links}]|^[#+\-=]", r"\\\g<0>", " ".join(text.split()))
    text = re.sub(r"^(\d+)([.)] )", r"\1\\\2", text)
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def markdown_table(table: Table) -> str:
    """Write the table in GitHub's Markdown."""
    rule = ["---:" if table.is_numeric(i) else ":---" for i in range(len(table.header))]
    header, *rows = ([_markdown_cell(cell) for cell in row] for row in [table.header, *table.rows])
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, rule, *rows])


def latex_table(table: Table) -> str:
    """Write the table as a LaTeX `tabular` that uses the booktabs package."""
    columns = "".join(_latex_column(table, i) for i in range(len(table.header)))
    header, *rows = (
        " & ".join(map(_latex_cell, row)) + r" \\" for row in [table.header, *table.rows]
    )
    opening = [r"% Needs \usepackage{booktabs}", rf"\begin{{tabular}}{{{columns}}}", r"\toprule"]
    return "\n".join([*opening, header, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}", ""])


def _markdown_cell(cell: Cell) -> str:
    text = f"**{markdown(cell.text)}**" if cell.best else markdown(cell.text)
    return text + "".join(f"<br><sub>{markdown(detail)}</sub>" for detail in cell.details)


def _latex_column(table: Table, column: int) -> str:
    """Return the column's alignment. A column of long messages becomes a paragraph, which wraps."""
    if any(len(row[column].text) > _LATEX_LINE for row in table.rows):
        return r"p{0.5\linewidth}"
    return "r" if table.is_numeric(column) else "l"


def _latex_cell(cell: Cell) -> str:
    text = "".join(map(_latex_character, unicodedata.normalize("NFC", cell.text)))
    return rf"\textbf{{{text}}}" if cell.best else text


def _latex_character(character: str) -> str:
    """Escape a character. If pdfLaTeX would need an extra package, write its code point."""
    if character in _LATEX or " " <= character <= "~":
        return _LATEX.get(character, character)
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"(U+{ord(character):04X})"


def _fenced(command: str) -> str:
    """Put the command in a Markdown code block that no backticks in the command can close."""
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", command))])
    return f"{fence}\n{command}\n{fence}"


def _inline_svg(svg: str, prefix: str) -> Markup:
    """Prepare an SVG file for embedding in the HTML page.

    Fixed colours are replaced by the page's CSS variables, so that the plot follows the light or
    dark theme. Identifiers get a prefix, so that they are unique in the page.
    """

    def adapt(tag: re.Match[str]) -> str:
        text = re.sub(r' xmlns(:xlink)?="[^"]*"|(?<=<g) id="[^"]*"', "", tag[0])
        text = re.sub(r'( id="|href="#|url\(#)', rf"\1{prefix}", text)
        return re.sub(
            "|".join(_CSS_VARIABLES), lambda colour: f"var({_CSS_VARIABLES[colour[0]]})", text
        )

    return Markup(re.sub(r"<[a-z][^<>]*>", adapt, svg[svg.index("<svg") :]))


_ENVIRONMENT = Environment(
    loader=PackageLoader("orbench.report"),
    autoescape=select_autoescape(["html"]),
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
_ENVIRONMENT.filters.update(md=markdown, md_table=markdown_table, fenced=_fenced, svg=_inline_svg)
