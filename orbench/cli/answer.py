"""Print the result of `solve`, as text or as JSON."""

import json

from orbench.experiment.solving.answer import HEADINGS, Answer
from orbench.model.errors import printable, quoted
from orbench.model.instance import Instance


def print_json(result: Answer, explain: bool) -> None:
    record = vars(result) | {"optimality_gap": result.optimality_gap}
    if explain:
        record["explanation"] = [row._asdict() for row in result.contributions()]
    print(json.dumps(record, separators=(",", ":"), default=str))


def print_text(result: Answer, instance: Instance, explain: bool) -> None:
    print(printable("\n".join([result.summary(), *result.flags])))
    if not result.solved:
        return
    separator = " " if isinstance(instance.set_labels, range) else ", "
    for labels in result.alternatives or [result.labels or []]:
        print(f"sets: {separator.join(map(quoted, labels))}")
    if result.alternatives:
        print(result.about_alternatives())
    if result.uncovered:
        print(f"uncovered: {', '.join(map(quoted, result.uncovered))}")
    if explain and result.solution:
        _print_explanation(result)


def _print_explanation(result: Answer) -> None:
    """Print a row for each chosen set. The first and the last column hold labels."""
    from rich.cells import cell_len, set_cell_size

    rows = [HEADINGS, *(row.as_text(quoted) for row in result.contributions())]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    print()
    for label, *numbers, elements in rows:
        padded = map(str.rjust, numbers, widths[1:])
        print("  ".join([set_cell_size(label, widths[0]), *padded, elements]).rstrip())
