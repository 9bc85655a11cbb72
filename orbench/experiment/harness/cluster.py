"""Run trials on a Dask cluster. Each Dask thread supervises one worker process."""

import logging
import pickle
import threading
import uuid
from collections.abc import Generator, Sequence
from dataclasses import replace
from functools import cache
from importlib.util import find_spec
from itertools import islice
from typing import Any

from orbench.experiment.harness.schedule import CorePool, in_turns
from orbench.experiment.harness.supervisor import Supervisor
from orbench.experiment.plan import Trial
from orbench.experiment.solving.conditioned import run_planned
from orbench.experiment.stored.result import Result
from orbench.model.errors import InputError
from orbench.solvers.dependencies import versions_behind
from orbench.solvers.own.fingerprint import digest_of
from orbench.solvers.registry import install_hint
from orbench.solvers.sources import all_sources

CONNECT_SECONDS = 10

log = logging.getLogger(__name__)
_this_thread = threading.local()
_pools: dict[str, CorePool] = {}  # the cores of each Dask worker, by its address


def run_on_cluster(trials: Sequence[Trial], address: str) -> Generator[Result, None, None]:
    """Yield the results as they arrive. If a machine is lost, Dask reruns its trials elsewhere."""
    if find_spec("distributed") is None:
        raise InputError(f"a scheduler needs Dask; {install_hint('cluster')}")
    from distributed import Client, as_completed

    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from error
    with client:
        if not client.nthreads():
            log.warning("the scheduler has no workers yet; waiting for some")
        waiting, submitted = in_turns(trials), dict[Any, Trial]()
        arrivals, run = as_completed(loop=client.loop), uuid.uuid4().hex
        for _ in trials:
            # Each submitted trial holds a copy of its instance. To save memory, only about twice as
            # many trials are submitted as can run at once.
            room = 2 * sum(client.nthreads().values()) + 2
            for trial in islice(waiting, max(room - len(submitted), 0)):
                future = client.submit(_run, pickle.dumps(trial), _solvers_code(), run, pure=False)
                submitted[future] = trial
                arrivals.add(future)
            future = next(arrivals)
            if future.status in {"cancelled", "lost"} and client.status != "running":
                raise InputError(f"lost the scheduler at {address}; run again to resume")
            yield _collect(future, submitted.pop(future))


def _collect(future: Any, trial: Trial) -> Result:
    try:
        return Result.from_json(future.result())
    except Exception as error:
        return replace(trial.planned, message=f"on the cluster: {type(error).__name__}: {error}")


def _run(pickled: bytes, code: str, run: str) -> str:
    """Run one trial on a Dask worker, and return its result as JSON.

    Each run gets new worker processes, because the user's files may change between runs.
    """
    from distributed import get_worker

    if code != _solvers_code():
        raise RuntimeError("this machine has a different version of orbench from the client")
    state, trial, worker = vars(_this_thread), pickle.loads(pickled), get_worker()
    if state.get("run") != run:
        if state:
            state["supervisor"].close()
        state.update(run=run, supervisor=Supervisor())
        versions_behind.cache_clear()
    for name, needed in trial.solver.libraries.items():
        if (found := versions_behind(name).get(name, needed)) != needed:
            raise RuntimeError(f"this machine has {name} {found}, but the client has {needed}")
    with _pools.setdefault(worker.address, CorePool(worker.state.nthreads)).reserved_for(trial):
        return run_planned(trial, state["supervisor"].run).to_json()


@cache
def _solvers_code() -> str:
    """Return a digest of the solvers' source code, which must be the same on every machine."""
    return digest_of(map(str.encode, all_sources()))
