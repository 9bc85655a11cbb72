"""Every tuned number of `search`, with its reason. docs/search.md says what they were tuned on.

Effort is counted in list entries read, of which a core reads very roughly 10⁹ a second. A pair is
a range from which each round draws afresh, since no one value suits all instances.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from orbench.algorithms.runtime.compiled import INTERPRETED

Range = tuple[float, float]
Shares = Mapping[str, float]  # of the effort, by the name of a round


@dataclass(frozen=True)
class Settings:
    # The kinds of instance.
    tight_gap: float = 0.04  # below it, the relaxation is a good guide
    many_chosen: int = 200  # sets; beyond, the instance is sparse and a walk is slow to settle
    large_chosen: int = 600  # beyond, far parts of a solution are independent
    even_large_chosen: int = 1024  # likewise for even costs, where row weighting keeps up longer
    even_spread: float = 1.5  # a set that costs less than so many times the least is cheap
    even_share: float = 0.95  # costs are even if cheap sets hold this much of the primal solution

    # Keeping time.
    effort_per_second: float = 1e9  # turns effort into a time limit for HiGHS
    slice_effort: int = 2_000_000 // (200 if INTERPRETED else 1)  # a few milliseconds
    move_effort: int = 150  # what a move costs besides the lists that it reads
    margin_per_nonzero: float = 3e-8  # seconds: a step over the whole matrix cannot be broken off
    margin_per_list: float = 4e-7  # and each set or element may be a few misses of the cache
    most_margin: float = 0.2  # of the time, so that a short limit is still used
    stage_share: float = 0.25  # of the time left, for the reductions and then for the first bound
    merge_passes: int = 100  # over the matrix, between hand-ins of large solutions, which are dear

    # The relaxation.
    pricing_width: int = 5  # sets for each element in its core, as in Caprara, Fischetti and Toth
    batch_nonzeros: int = 30_000_000  # the most that one batch of steps reads, to keep time
    batch_nonzeros_per_second: int = 20_000_000  # left: a third of it, if the cache always misses
    first_batches: int = 10  # enough for the duals to settle within about 0.1%
    first_steps: int = 64  # short, since the first cores are poor
    later_steps: int = 256  # after each round over everything, while the gap is tight
    region_batches: int = 2  # a region starts from the duals of the whole, so few will do
    region_steps: int = 48  # more cost more than the walk that follows
    least_pruned: float = 0.1  # the share of the sets that pays for rebuilding the matrix

    # The portfolio.
    favoured_share: float = 1.5  # for a round that has just improved: more than all the others
    patience: float = 1.5  # a round stays favoured, and a walk goes on, until effort has grown so
    most_first_moves: int = 200_000  # so that every kind of round has had a turn within a second
    least_length: float = 0.07  # of a walk's own moves, if that is more: less reaches no solution
    slow_growth: float = 0.04  # of a round's earlier moves: restarts beat length, given good duals
    fast_growth: float = 0.3  # without them, only long walks settle
    shares: Mapping[str, Shares] = field(  # by kind of instance; the first round listed goes first
        default_factory=lambda: {
            "guided_cover": {
                "weighting": 0.07,
                "penalties": 0.6,
                "dive": 0.03,
                "near_weighting": 0.07,
                "near_penalties": 0.23,
            },
            "unguided_cover": {
                "weighting": 0.45,
                "penalties": 0.15,
                "dive": 0.15,
                "near_weighting": 0.25,
            },
            "large_cover": {
                "penalties": 0.4,
                "descents": 0.1,
                "swaps": 0.1,
                "near_weighting": 0.15,
                "near_penalties": 0.25,
            },
            "even_dense_cover": {"exchange": 0.95, "weighting": 0.05},
            "even_small_cover": {"weighting": 0.6, "exchange": 0.4},
            "even_wide_cover": {"weighting": 0.95, "near_weighting": 0.05},
            "even_cover": {"weighting": 0.45, "descents": 0.1, "fresh_swaps": 0.2, "swaps": 0.25},
            "even_large_cover": {
                "descents": 0.3,
                "fresh_swaps": 0.3,
                "swaps": 0.3,
                "weighting": 0.05,
                "near_weighting": 0.05,
            },
            "small_packing": {"tabu": 0.8, "near_tabu": 0.2},
            "large_packing": {"annealing": 0.6, "near_tabu": 0.4},
            "even_packing": {"tabu": 0.85, "near_tabu": 0.15},
        }
    )
    newp_sets: int = 1500  # up to which `newp` is a cheap start for a packing

    # Regions.
    region_effort: int = 500_000  # what making one costs in Python
    region_passes: int = 20  # and in passes over its matrix
    region_effort_per_move: int = 1000  # turns those into moves, for a budget of moves
    most_region_moves: int = 100_000  # many short walks find more than a few long ones
    dive_share: float = 1 / 12  # of the primal solution, fixed at each step
    dive_noise: float = 0.3  # added to primal values, so that dives differ
    dive_depth: Range = (0.3, 1.0)  # the share of the gap that a dive's bound may use up
    neighbourhood_size: Range = (100, 600)  # sets: what a short walk can rearrange
    neighbourhood_share: Range = (0.25, 0.8)  # of those, or of the solution if it is smaller

    # Finishing with HiGHS.
    exact_gap: float = 0.01  # beyond it, branching seldom closes the gap
    exact_sets: int = 200  # unless so few sets are left
    exact_first_effort: int = 15_000_000  # easy instances are proved before, without loading HiGHS
    exact_spacing: int = 7  # effort grows so between attempts, which leaves HiGHS a seventh
    exact_nonzeros: int = 600  # what it solves at once
    exact_nonzeros_per_second: int = 20_000  # beyond that it is still at the root when time is up
    exact_time_share: float = 0.5  # of the time left: it can overrun

    # Row weighting.
    weighting_moves: int = 100  # for each element, or each set if they are fewer
    weighting_region_moves: int = 60  # a region is easier than the whole
    weighting_width: Range = (5, 20)  # of the core; good covers have small reduced costs
    even_width: Range = (100, 200)  # but those say little when costs are even
    even_core: Range = (2000, 3800)  # sets; a move takes time in proportion to the width
    core_shrink: float = 0.8  # of the width, until the core is that small
    weighting_start: int = 80  # each element's weight, against steps of 1
    even_set_weight: Range = (1e4, 2e5)  # on random instances, weights should drift only slowly
    dual_share: Range = (-0.95, 0.95)  # of the duals in the first weights; below 0, none
    weighting_tenure: Range = (2, 9)  # moves for which a dropped set may be tabu
    even_tenure: Range = (2, 6)  # shorter, since a swap changes less
    weighting_hold: Range = (1, 3)  # and an added one
    even_hold: Range = (1.3, 2.5)  # at least now and then, or swaps undo each other
    drop_window: int = 512  # slots searched for a set to drop

    # Swaps.
    swap_moves: int = 300  # for each set or element: it may start from a greedy cover
    swap_width: int = 40  # each of an element's sets is tried at each move
    swap_weight: Range = (4, 60)  # each element's at the start: low adapts fast, high is calm
    swap_dual_weight: Range = (3, 30)  # times as much more, for each mean that a dual is above it
    swap_tenure: Range = (2, 4)  # longer ones did worse on every family
    swap_hold: Range = (1.7, 3)  # as for even costs above

    # Penalties.
    penalty_moves: int = 300  # for each set or element: the penalties rise slowly
    penalty_region_moves: int = 150  # enough for a few dozen covers
    penalty_width: Range = (8, 60)  # near a partition, the last sets to fit are poor ones
    penalty_step: Range = (0.4, 2)  # times the gap times a dual: smaller steps never cover all
    penalty_gaps: Range = (0.005, 0.2)  # the limits to the gap, in that product and the next
    penalty_haste: float = 30  # steps grow so many times by the end of a walk that has no cover yet
    penalty_decay: Range = (0.05, 0.25)  # the share of their way back that the penalties go
    penalty_discount: Range = (1, 12)  # times the gap: they go below the duals, so that sets leave
    most_discount: float = 0.15  # beyond which too many do
    penalty_interval: Range = (3, 10)  # moves for each element between decays without a cover
    penalty_tenure: int = 3  # it matters little: every move lowers the penalised cost

    # Exchanges.
    exchange_elements: int = 1024  # at most, so that the matrix's bits stay in the cache
    exchange_density: float = 0.01  # below it, lists are quicker than bits
    dense: float = 0.035  # and above it, far slower
    exchange_per_set: int = 64  # elements, at most: the counters end at 31
    exchange_moves: int = 100  # about 50 ms, ten times what packing the bits takes
    exchange_core: Range = (2500, 4700)  # sets: the best covers use some of any reduced cost
    exchange_slack: Range = (0, 1.2)  # a set to drop loses up to so much more than the least
    exchange_focus: Range = (3, 12)  # moves after which an uncovered element must be covered
    exchange_kick: Range = (0.0003, 0.003)  # else the sets of high loss would never leave
    exchange_tenure: Range = (4, 10)  # shorter ones cycle, and longer ones stay far from covers
    exchange_hold: Range = (2, 3)  # without one, the set that entered leaves again

    # Tabu search for packings.
    tabu_moves: int = 100  # for each set or element; new cores help more than length
    tabu_region_moves: int = 10  # it settles quickly
    tabu_width: Range = (1.3, 5)  # sets of the core for each element
    tabu_least_core: int = 64  # more sets, since a vector scans them for nothing
    tabu_tie_noise: float = 1e-3  # the least, so that tied sets take turns
    tabu_noise: Range = (-0.6, 0.6)  # on reduced costs, in mean weights: it lets outsiders in
    tabu_discount: Range = (0.1, 0.85)  # the share of its duals taken off a set's weight
    even_discount: Range = (-1.7, 0.85)  # below 0, none: even weights need their plateaus
    tabu_most_duals: float = 1.4  # times the weight, so that a poor set keeps a chance
    tabu_tenure: Range = (3, 9)  # short, since a move drops several sets
    tabu_kick: Range = (0.002, 0.03)  # the share of the moves that add a set at random

    # Annealing for packings. Temperatures are in mean weights of the incumbent's sets.
    annealing_moves: int = 10  # for each set, of 256 tries each
    annealing_start: Range = (0.08, 0.16)  # a little of the incumbent melts, or most of it
    even_start: Range = (0.12, 0.2)  # with even weights, the least step down is a whole set
    even_end: float = 0.08  # frozen, for the same reason; otherwise it cools to zero


SETTINGS = Settings()
