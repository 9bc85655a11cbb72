"""Following the imports in orbench's own source code, to tell when a piece of code has changed."""

import re
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[1]

# A pattern finds the imports, because parsing every module would slow the start of each command.
_IMPORT = re.compile(r"^ *(?:from|import) orbench\.([\w.]+)(?: import (\([^)]*\)|.*))?", re.M)
# Imports that serve only the type checker never run.
_FOR_TYPES = re.compile(r"^if TYPE_CHECKING:.*(?:\n(?: .*)?$)*", re.M)


def imported_sources(source: str, layers: tuple[str, ...]) -> list[str]:
    """Return the text of each module in these layers that `source` imports, directly or not."""
    found = list(_imported_by(source, layers))
    for path in found:  # the list grows during the loop, until no new module is found
        found += [new for new in _imported_by(source_at(path), layers) if new not in found]
    return [source_at(path) for path in sorted(found)]


@cache
def source_at(path: Path) -> str:
    return path.read_text("utf-8")


@cache
def _imported_by(source: str, layers: tuple[str, ...]) -> tuple[Path, ...]:
    names = []
    for module, members in _IMPORT.findall(_FOR_TYPES.sub("", source)):
        if module.startswith(layers):
            parts = ["__init__", *re.findall(r"\w+", members)]
            names += [module] if _file_of(module) else [f"{module}.{part}" for part in parts]
    return tuple(filter(None, map(_file_of, dict.fromkeys(names))))


@cache
def _file_of(module: str) -> Path | None:
    path = ROOT / f"{module.replace('.', '/')}.py"
    return path if path.is_file() else None
