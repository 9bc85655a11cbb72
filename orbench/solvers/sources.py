"""The part of orbench's own source that a built-in solver uses, found by reading its imports."""

import ast
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[1]
# The model is left out: it holds the instances and the messages, and decides no solver's steps.
_IMPORT = re.compile(
    r"^ *(?:from|import) orbench\.((?:algorithms|solvers)[\w.]*)(?: import (\([^)]*\)|.*))?",
    re.MULTILINE,
)


def sources_of(module: str, *functions: str) -> list[str]:
    """The statements that these functions need in their module, and the modules that those import.

    Several solvers may share a module, so only the part that the functions refer to counts there.
    """
    statements = _statements_for(_text(ROOT / f"{module.replace('.', '/')}.py"), set(functions))
    found = list(dict.fromkeys(_imported_by("\n".join(statements))))
    for path in found:  # it grows until nothing new is imported
        found += [new for new in dict.fromkeys(_imported_by(_text(path))) if new not in found]
    return [*statements, *map(_text, sorted(found))]


def _statements_for(source: str, wanted: set[str]) -> list[str]:
    """The top-level statements that define the wanted names, and whatever those refer to."""
    statements, lines = _parsed(source), source.split("\n")
    used: list[ast.stmt] = []
    while more := [
        statement
        for statement, defined in statements
        if statement not in used and (not defined or defined & wanted)
    ]:
        used += more
        wanted = {node.id for each in more for node in ast.walk(each) if isinstance(node, ast.Name)}
    return [
        "\n".join(lines[_first_line(statement) - 1 : statement.end_lineno])
        for statement, _ in statements
        if statement in used
    ]


@cache
def _parsed(source: str) -> list[tuple[ast.stmt, set[str]]]:
    return [(statement, _defined_by(statement)) for statement in ast.parse(source).body]


def _defined_by(statement: ast.stmt) -> set[str]:
    """The names that it defines. A statement with none may do anything, so it always counts."""
    match statement:
        case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
            return {name}
        case ast.Import(names=names) | ast.ImportFrom(names=names):
            return {(alias.asname or alias.name).partition(".")[0] for alias in names}
        case ast.Assign(targets=[ast.Name(id=name)]) | ast.AnnAssign(target=ast.Name(id=name)):
            return {name}
        case ast.Assign(targets=[ast.Tuple(elts=parts)]):
            return {part.id for part in parts if isinstance(part, ast.Name)}
    return set()


def _first_line(statement: ast.stmt) -> int:
    return min(node.lineno for node in [statement, *getattr(statement, "decorator_list", [])])


def _imported_by(source: str) -> Iterator[Path]:
    """Parsing every module would slow the start of each command, so a pattern finds the imports."""
    for module, members in _IMPORT.findall(source):
        folder = module.replace(".", "/")
        inner = [f"{folder}/{name}" for name in ["__init__", *re.findall(r"\w+", members)]]
        yield from filter(None, map(_file, [folder, *inner]))


@cache
def _file(name: str) -> Path | None:
    return path if (path := ROOT / f"{name}.py").is_file() else None


@cache
def _text(path: Path) -> str:
    return path.read_text("utf-8")
