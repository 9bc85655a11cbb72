"""Running one trial in the caller's own process."""

from orbench.experiment.harness.referee import Observer, Referee
from orbench.experiment.plan import Trial
from orbench.experiment.stored.result import Interrupted, Result
from orbench.experiment.worker.job import run_job


def run_here(trial: Trial, observer: Observer | None = None) -> Result:
    """A trusted solver's trial, without the cost of a process. Ctrl-C raises `Interrupted`."""
    referee = Referee(trial, observer)
    try:
        if referee.wants_events:
            run_job(trial.job, trial.instance, referee.handle, punctual=True)
    except KeyboardInterrupt:
        referee.give_up("interrupted")
        raise Interrupted(referee.result()) from None
    return referee.result()
