"""Render a document as HTML or Markdown, and a table as CSV.

Names that come from users are escaped, so they are always shown as plain text.
"""

import re
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined, select_autoescape
from markupsafe import Markup

from orbench.instances.files import csv_text
from orbench.model.numerals import in_full
from orbench.report.document import Cell, Table
from orbench.report.plots import style

_CSS_VARIABLES = {
    style.BACKGROUND: "--card",
    style.FOREGROUND: "--ink",
    style.MUTED: "--muted",
    style.GRID: "--line",
}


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
    for column, group in enumerate(cell for cell, span in table.groups for _ in range(span)):
        header[column] = f"{_markdown_cell(group)}<br>" * bool(group.text) + header[column]
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, rule, *rows])


def csv_table(data: pd.DataFrame) -> str:
    """Write the numbers behind a table. A missing number is an empty cell."""

    def cell(value: Any) -> Any:
        if isinstance(value, float):
            return in_full(value) if value == value else ""
        return "; ".join(value) if isinstance(value, list) else value

    data = data.reset_index(drop=data.index.name is None, allow_duplicates=True)
    return csv_text(data.columns, (map(cell, row) for row in data.to_numpy(object)))


def _markdown_cell(cell: Cell) -> str:
    text = f"**{markdown(cell.text)}**" if cell.best else markdown(cell.text)
    return text + "".join(f"<br><sub>{markdown(detail)}</sub>" for detail in cell.details)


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
