"""Search for a solver's best setting. Optuna proposes settings, and poor ones are dropped early.

The settings of a generation race on the same cases, which are pairs of an instance and a seed. The
search depends only on its arguments and on the results. So when it is repeated, it asks for the
same trials again, which the folder has, and that is all that resuming needs.
"""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any

import optuna

from orbench.experiment.ranges import Domain, Range
from orbench.experiment.references import FAILURE_GAP
from orbench.experiment.stored.result import Result
from orbench.experiment.stored.tuning import Setting
from orbench.model.errors import InputError
from orbench.model.problem import Problem

# Wilcoxon's test needs four cases to drop a setting at the level of 10%. Each later stage doubles
# the number of cases.
FIRST_STAGE, DROP_LEVEL = 4, 0.1
# A generation has at least this many settings, and one for each hundred runs of a larger search. It
# does not depend on the cores, so that a search can be resumed on another machine.
MIN_GENERATION, RUNS_PER_MEMBER = 4, 100
# A complete setting gets between a twentieth and a tenth of the runs. With fewer, the winner is too
# often just lucky. With more, too few settings are tried.
SMALL_SHARE, LARGE_SHARE = 20, 10
MAX_REPEATS = 100  # after this many known settings in a row, the choices count as exhausted

Params = dict[str, Any]
# Runs each setting on the cases with these numbers, and returns the results of each setting.
Evaluate = Callable[[Sequence[Params], range], list[list[Result]]]


@dataclass
class Entrant:
    """A setting in the race, with its results on the first few cases."""

    params: Params
    trial: optuna.Trial | None = None  # the defaults have none
    results: list[Result] = field(default_factory=list)


class Race:
    """A search of `runs` solver runs, in which a complete setting has `cases` runs."""

    def __init__(
        self, domains: Mapping[str, Domain], evaluate: Evaluate, cases: int, runs: int, seed: int
    ) -> None:
        self.domains, self.evaluate, self.cases, self.runs = domains, evaluate, cases, runs
        self.entrants: dict[str, Entrant] = {}
        self.scales: dict[str, float] = {}  # the objective from which each instance's gap is taken
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        with warnings.catch_warnings(action="ignore"):  # Optuna calls these features experimental
            self._learning = optuna.samplers.TPESampler(seed=seed, constant_liar=True)
            self._at_random = optuna.samplers.RandomSampler(seed + 1)
            pruner = optuna.pruners.WilcoxonPruner(p_threshold=DROP_LEVEL)
        self.study = optuna.create_study(pruner=pruner)

    @property
    def spent(self) -> int:
        return sum(len(entrant.results) for entrant in self.entrants.values())

    def run(self, with_defaults: bool) -> None:
        """Use up the budget. The first setting runs alone, so that the others have a leader."""
        if with_defaults:
            self._race([self.entrants.setdefault("", Entrant({}))])
        size = 1
        while generation := self._proposals(size):
            self._race(generation)
            if not self.scales and len(self.entrants) > MIN_GENERATION:
                break  # no setting has given a solution, so the solver is broken
            size = max(MIN_GENERATION, self.runs // RUNS_PER_MEMBER)

    def winner(self) -> Entrant:
        """Return the best setting. From now on, gaps are taken from the best objectives known."""
        results = [r for entrant in self.entrants.values() for r in entrant.results if r.solved]
        if not results:
            raise InputError(f"no setting gave a solution; {self.first.results[0].summary()}")
        self.scales.clear()
        self._note(sorted(results, key=lambda r: Problem(r.problem).sign * (r.objective or 0)))
        return self._leader()

    def setting(self, entrant: Entrant) -> Setting:
        gap = self._estimate(entrant, self._leader())
        return Setting(entrant.results[0].solver, entrant.params, len(entrant.results), gap)

    def _proposals(self, size: int) -> list[Entrant]:
        """Ask for up to `size` new settings. The budget must let one of them complete.

        After a setting that is known already, the next one is drawn at random.
        """
        new, repeats = list[Entrant](), 0
        size = min(size, (self.runs - self.spent - self.cases) // FIRST_STAGE + 1)
        while len(new) < size and repeats < MAX_REPEATS:
            self.study.sampler = self._at_random if repeats else self._learning
            trial = self.study.ask()
            params = {name: _suggested(trial, name, own) for name, own in self.domains.items()}
            if repeats := (repeats + 1) * (repr(params) in self.entrants):
                self.study.tell(trial, state=optuna.trial.TrialState.FAIL)
            else:
                new.append(self.entrants.setdefault(repr(params), Entrant(params, trial)))
        return new

    def _race(self, generation: list[Entrant]) -> None:
        """Run the stages. Near the end of the budget, only the most promising settings go on."""
        racing, done = generation, 0
        while racing and done < self.cases:
            stage = range(done, min(max(2 * done, FIRST_STAGE), self.cases))
            if done:
                spare = self.runs - self.spent - (self.cases - stage.stop)
                racing = sorted(racing, key=lambda each: fmean(self._gaps(each)))[
                    : spare // len(stage)
                ]
            for entrant, results in zip(
                racing, self.evaluate([e.params for e in racing], stage), strict=True
            ):
                entrant.results += results
                self._note(results)
            racing, done = (
                [each for each in racing if not self._is_dropped(each, stage)],
                stage.stop,
            )
        for entrant in generation:
            if entrant.trial:
                value = self._estimate(entrant, leader := self._leader())
                if len(entrant.results) < self.cases:  # Optuna must not take it for the leader
                    value = max(value, self._estimate(leader, leader) + 1e-9)
                self.study.tell(entrant.trial, value - fmean(self._gaps(self.first)))

    def _is_dropped(self, entrant: Entrant, stage: range) -> bool:
        """Report a stage to Optuna, as differences from the first setting, which cancels luck."""
        if entrant.trial is None:
            return False
        gaps, first = self._gaps(entrant), self._gaps(self.first)
        for case in stage:
            entrant.trial.report(gaps[case] - first[case], case)
        return stage.stop < self.cases and entrant.trial.should_prune()

    @property
    def first(self) -> Entrant:
        return next(iter(self.entrants.values()))

    def _leader(self) -> Entrant:
        complete = [e for e in self.entrants.values() if e.trial and len(e.results) == self.cases]
        return min(complete, key=lambda entrant: fmean(self._gaps(entrant)))

    def _estimate(self, entrant: Entrant, leader: Entrant) -> float:
        """Return the mean gap, as if the setting had been like the leader on its other cases."""
        gaps, leading = self._gaps(entrant), self._gaps(leader)
        return fmean(leading) + fmean(gaps) - fmean(leading[: len(gaps)])

    def _note(self, results: Sequence[Result]) -> None:
        """Give an instance without a reference value the first objective that is found for it."""
        for result in results:
            if result.solved and result.objective is not None:
                known = result.objective if result.best_known is None else result.best_known
                self.scales.setdefault(result.digest, known)

    def _gaps(self, entrant: Entrant) -> list[float]:
        return [self._gap(result) for result in entrant.results]

    def _gap(self, result: Result) -> float:
        """Return a result's gap. A failure counts as in the report."""
        if result.solved and result.objective is not None:
            gap = Problem(result.problem).gap(result.objective, self.scales[result.digest])
            return FAILURE_GAP if gap is None else gap
        alike = [r for e in self.entrants.values() for r in e.results if r.digest == result.digest]
        return max([FAILURE_GAP, *(self._gap(other) for other in alike if other.solved)])


def cases_for(instances: int, runs: int) -> int:
    """Return on how many cases a setting is complete. If possible, all instances count equally."""
    seeds = math.ceil(max(2 * FIRST_STAGE, runs // SMALL_SHARE) / instances)
    return min(seeds * instances, max(runs // LARGE_SHARE, FIRST_STAGE))


def _suggested(trial: optuna.Trial, name: str, domain: Domain) -> Any:
    if not isinstance(domain, Range):
        return domain[trial.suggest_categorical(name, range(len(domain)))]
    if domain.is_whole:
        return trial.suggest_int(name, int(domain.low), int(domain.high), log=domain.log)
    return domain.rounded(trial.suggest_float(name, domain.low, domain.high, log=domain.log))
