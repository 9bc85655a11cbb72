"""The record of a tuning, which a folder keeps in tuning.json."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from orbench.instances.files import read_bytes, write_atomically
from orbench.model.errors import InputError

FILE = "tuning.json"


@dataclass(frozen=True)
class Setting:
    """One setting of the parameters, and how it did in training."""

    spec: str
    params: dict[str, Any]  # only the parameters that are tuned
    runs: int
    gap: float  # for a setting that was dropped, an estimate


@dataclass(frozen=True)
class TuningRecord:
    """What the report says about a tuning. The trials themselves are in results.jsonl."""

    command: str
    scales: dict[str, str]  # "linear", "log" or "choice" for each tuned parameter
    instances: int  # the number of training instances that were used
    settings: list[Setting]  # in the order in which they were tried
    best: Setting
    defaults: Setting | None  # a solver may have parameters without defaults
    tested: bool  # whether `compared` is on other instances than the training
    compared: dict[str, list[Any]]  # the keys of the trials of "tuned", and of "defaults"

    def write(self, folder: Path) -> None:
        write_atomically(folder / FILE, json.dumps(asdict(self), default=str) + "\n")


def tuning_of(folders: Sequence[Path], runs: Sequence[dict[str, Any]]) -> TuningRecord | None:
    """Return the record of a single folder, if the folder's last command has written it."""
    if len(folders) > 1 or not (path := folders[0] / FILE).is_file():
        return None
    try:
        facts = json.loads(read_bytes(path))
        facts["settings"] = [Setting(**each) for each in facts["settings"]]
        facts |= {name: facts[name] and Setting(**facts[name]) for name in ("best", "defaults")}
        record = TuningRecord(**facts)
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged; delete it, and repeat `tune`") from error
    return record if record.command == runs[0].get("command") else None
