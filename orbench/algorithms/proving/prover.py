"""What all provers have in common.

Values are objectives multiplied by the problem's sign, so a lower value is always better. They
include the sets that a subproblem has already taken.
"""

from typing import NamedTuple, Protocol

from orbench.model.arrays import Indices

EFFORT_PER_SECOND = 1e9  # a rough figure, for judging how long a proof may take
CALL_EFFORT = 30_000  # the effort of a few calls of NumPy and of a kernel from Python


class Finding(NamedTuple):
    """What a prover knows after a slice of work."""

    effort: int  # the work of this slice, in list entries read: roughly nanoseconds
    lower_bound: float  # on the solutions at or below the cutoff; infinite if there is none
    done: float  # a rough estimate of the share of the whole proof that is finished
    solution: Indices | None = None  # a new solution of the whole instance
    error: float = 0.0  # of an inexact prover: the relative error that weakens its bound


class Prover(Protocol):
    """An exact method for one subproblem with positive costs."""

    def advance(self, cutoff: float, effort: int) -> Finding:
        """Spend about this effort on looking for a solution whose value is at most `cutoff`.

        The cutoff never rises between calls, and it falls below the value of each solution that a
        call has returned. A prover that returns neither effort nor a solution has given up.
        """
