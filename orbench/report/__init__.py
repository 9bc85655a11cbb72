"""Turn stored results into statistics, plots, and a report in HTML, Markdown and LaTeX."""
