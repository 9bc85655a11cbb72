"""A Boolean formula that grows inside a SAT solver, with encodings that count true literals.

A variable is a positive integer, and a literal is a variable or its negation.
"""

from itertools import combinations

from pysat.solvers import Cadical195

from orbench.algorithms.runtime.threads import streamed

# CaDiCaL's defaults suit one long call. Many short refutations are faster with these.
OPTIONS = {"inprocessing": 0, "lucky": 0, "phase": 0, "stabilize": 0, "walk": 0}
PAIRWISE = 6  # up to this many literals, a clause for each pair is the smaller encoding
# The effort of each operation, fitted to its time in nanoseconds.
CLAUSE, CALL, ASSUMPTION, PROPAGATION, CONFLICT = 4_000, 150_000, 400, 85, 20_000


class Formula:
    """Clauses in an incremental SAT solver, and the effort that was spent on them."""

    def __init__(self, n_variables: int) -> None:
        self._solver, self._n_variables = Cadical195(), n_variables
        self._solver.configure(OPTIONS)
        self._solver.add_clause([n_variables, -n_variables])  # so that a model has every variable
        self.effort = self._conflicts = self._propagations = 0

    def new_variable(self) -> int:
        self._n_variables += 1
        return self._n_variables

    def add(self, *literals: int) -> None:
        """Require that at least one of the literals is true."""
        self._solver.add_clause(literals)
        self.effort += CLAUSE

    def add_all_but_one(self, literals: list[int]) -> None:
        """Require that at most one of the literals is false."""
        rest = literals.copy()
        while len(rest) > PAIRWISE:  # each pass replaces three literals by one that implies them
            group, whole = [rest.pop() for _ in range(3)], self.new_variable()
            self.add_all_but_one([*group, -whole])
            rest.append(whole)
        for pair in combinations(rest, 2):
            self.add(*pair)

    def solve(self, assumptions: list[int], conflicts: int) -> bool | None:
        """Whether a model makes the assumptions true, or None if the conflicts do not suffice."""
        self._solver.conf_budget(conflicts)
        # In the main thread, PySAT would take over Ctrl-C and jump out of the running solver.
        (answer,) = streamed(
            [lambda report: report(self._solver.solve_limited(assumptions))], stop=lambda: None
        )
        counts = self._solver.accum_stats()
        self.effort += CALL + ASSUMPTION * len(assumptions)
        self.effort += CONFLICT * (counts["conflicts"] - self._conflicts)
        self.effort += PROPAGATION * (counts["propagations"] - self._propagations)
        self._conflicts, self._propagations = counts["conflicts"], counts["propagations"]
        return answer

    def model(self) -> list[int]:
        """After the answer True: the true literal of each variable, in order."""
        return self._solver.get_model()

    def core(self) -> list[int]:
        """After the answer False: some of the assumptions, which cannot all be true."""
        return self._solver.get_core()


class Totalizer:
    """A tree that counts true literals in unary. Its clauses are added only when needed."""

    __slots__ = "_formula", "_halves", "_outputs", "size"

    def __init__(self, formula: Formula, literals: list[int]) -> None:
        self._formula, self.size = formula, len(literals)
        self._outputs = literals if self.size == 1 else []
        if half := self.size // 2:
            self._halves = Totalizer(formula, literals[:half]), Totalizer(formula, literals[half:])

    def at_least(self, count: int) -> int:
        """A literal that must be true if at least `count` of the literals are true."""
        for total in range(len(self._outputs) + 1, count + 1):
            left, right = self._halves
            output = self._formula.new_variable()
            for share in range(max(0, total - right.size), min(total, left.size) + 1):
                shares = (left, share), (right, total - share)
                self._formula.add(output, *[-half.at_least(n) for half, n in shares if n])
            self._outputs.append(output)
        return self._outputs[count - 1]
