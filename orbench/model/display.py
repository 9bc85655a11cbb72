"""The HTML that a notebook shows for an instance or a result. All text is escaped."""

from collections.abc import Iterable, Sequence
from html import escape
from itertools import islice

SHOWN_ROWS = 10


def table_as_html(
    title: str,
    lines: Iterable[str],
    headings: Sequence[str],
    rows: Iterable[Sequence[str]],
    n_rows: int,
) -> str:
    """Return a title, some lines of text, and the first rows of a table of sets.

    The first and the last column hold labels, and the others hold numbers.
    """
    parts = [f"<p><b>{escape(title)}</b>{''.join(f'<br>{escape(line)}' for line in lines)}</p>"]
    if n_rows:
        body = "".join(_row("td", row) for row in islice(rows, SHOWN_ROWS))
        parts.append(f"<table><thead>{_row('th', headings)}</thead><tbody>{body}</tbody></table>")
    if n_rows > SHOWN_ROWS:
        parts.append(f"<p>The first {SHOWN_ROWS} of {n_rows:,} sets are shown.</p>")
    # These classes keep Jupyter from reading the text between two dollar signs as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _row(tag: str, texts: Sequence[str]) -> str:
    sides = ["right" if 0 < column < len(texts) - 1 else "left" for column in range(len(texts))]
    cells = (
        f'<{tag} style="text-align: {side}">{escape(text)}</{tag}>'
        for side, text in zip(sides, texts, strict=True)
    )
    return f"<tr>{''.join(cells)}</tr>"
