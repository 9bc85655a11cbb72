"""Solve set cover and set packing problems, and compare solvers, with every answer checked."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from orbench.model.version import __version__ as __version__

if TYPE_CHECKING:
    from orbench.algorithms.fixed_point import FixedPoint, fixed_point
    from orbench.api.data import load, save
    from orbench.api.kernels import compile_kernels
    from orbench.api.methods import Reduction, preprocess, valuations
    from orbench.api.reports import Report, archive, open_run, verify
    from orbench.api.running import Run, run
    from orbench.api.solving import solve
    from orbench.api.tuning import Tuning, tune
    from orbench.experiment.stored.result import Interrupted, Result
    from orbench.experiment.verification import Verification
    from orbench.instances.generators import harmonic_instance, hypercube_instance, random_instance
    from orbench.model.constraints import Constraint
    from orbench.model.errors import OrbenchError
    from orbench.model.instance import Instance
    from orbench.model.task import Bound, Task

__all__ = [
    "Bound", "Constraint", "FixedPoint", "Instance", "Interrupted", "OrbenchError", "Reduction",
    "Report", "Result", "Run", "Task", "Tuning", "Verification", "archive", "compile_kernels",
    "fixed_point", "harmonic_instance", "hypercube_instance", "load", "open_run", "preprocess",
    "random_instance", "run", "save", "solve", "tune", "valuations", "verify",
]  # fmt: skip

# An exported name is imported when it is first used, so that `--help` and the workers import only
# what they need. The name is looked up in these modules, in this order.
_MODULES = (
    "model.errors", "model.task", "model.instance", "instances.generators",
    "experiment.stored.result", "api.data", "api.solving", "api.running",
    "algorithms.fixed_point", "api.methods", "api.reports", "api.tuning",
    "experiment.verification", "api.kernels",
)  # fmt: skip


def __getattr__(name: str) -> Any:
    for module in _MODULES if name in __all__ else ():
        if value := getattr(import_module(f"orbench.{module}"), name, None):
            globals()[name] = value
            return value
    raise AttributeError(f"module 'orbench' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
