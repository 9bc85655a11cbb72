"""From stored results to statistics, plots, and a report in HTML, Markdown and LaTeX."""
