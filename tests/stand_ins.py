"""Helpers that write small solvers for a test, and run them in a worker process."""

import textwrap
from contextlib import closing
from pathlib import Path

from orbench.experiment.harness.supervisor import Supervisor
from orbench.experiment.plan import plan
from orbench.model.problem import Problem
from orbench.solvers.registry import from_command, resolve

PRELUDE = (
    "import ctypes, os, subprocess, sys, time\nimport numpy as np\nfrom orbench import Bound\n"
)


def script(**bodies):
    """Write a function with each of the given bodies to my.py, and return their SPECs."""
    functions = (
        f"def {name}(task):\n{textwrap.indent(body, '    ')}\n" for name, body in bodies.items()
    )
    Path("my.py").write_text(PRELUDE + "".join(functions))
    return [f"my.py:{name}" for name in bodies]


def program(body, arguments="", pace=False):
    """Write a shell script, and return a solver that runs it."""
    Path("prog.sh").write_text(body)
    return from_command("mine", f"sh prog.sh {arguments}", pace)


def trial_of(instance, solver, time_limit=None, problem="cover", **options):
    solvers = [solver] if hasattr(solver, "payload") else resolve(solver)
    return plan([instance], [Problem(problem)], solvers, time_limit=time_limit, **options)[0]


def supervised(trial, observer=None):
    with closing(Supervisor()) as supervisor:
        return supervisor.run(trial, observer)


def run_apart(*arguments, **options):
    """Plan one trial as `trial_of` does, and run it in a new worker process."""
    return supervised(trial_of(*arguments, **options))
