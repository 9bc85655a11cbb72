"""Find the parts of orbench's source code that a built-in solver uses, by following its imports.

A digest of these parts identifies the version of the solver.
"""

import ast
from functools import cache

from orbench.model import imports

LAYERS = ("algorithms", "solvers", "model")
# No solver imports this module, but it shapes the instance that a solver gets if sets are fixed.
CONDITIONS = "experiment/solving/conditions.py"


@cache
def sources_of(module: str, *functions: str) -> tuple[str, ...]:
    """Return the source code on which the given functions of a module depend.

    Several solvers may share one module, so only the statements that the functions need are taken
    from that module. Every module that those statements import, directly or indirectly, is taken
    whole.
    """
    source = imports.source_at(imports.ROOT / f"{module.replace('.', '/')}.py")
    statements = _statements_for(source, set(functions))
    modules = imports.imported_sources("\n".join(statements), LAYERS)
    return *statements, *modules, imports.source_at(imports.ROOT / CONDITIONS)


def all_sources() -> list[str]:
    """Return the source code on which any solver may depend."""
    paths = [path for layer in LAYERS for path in (imports.ROOT / layer).rglob("*.py")]
    return sorted(map(imports.source_at, paths))


def _statements_for(source: str, wanted: set[str]) -> list[str]:
    """Return the top-level statements that define the wanted names, and all that they depend on."""
    statements = [(statement, _defined_by(statement)) for statement in ast.parse(source).body]
    lines = source.split("\n")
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


def _defined_by(statement: ast.stmt) -> set[str]:
    """Return the names that a statement defines.

    A statement that defines no name may have any effect, so the caller always includes it.
    """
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
