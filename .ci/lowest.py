"""Print pip constraints that hold each dependency to the lowest version pyproject.toml allows."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))[
    "project"
]
for requirements in (project["dependencies"], *project["optional-dependencies"].values()):
    for requirement in requirements:
        if lowest := re.match(r"([\w-]+)(?:\[\w+\])?>=([\w.]+)", requirement):
            print(f"{lowest[1]}=={lowest[2]}")
