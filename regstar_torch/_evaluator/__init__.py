"""Exact protection: for a whole state space under autograd, or for any layout as arrays."""

from .batch import SpaceBatch
from .beat import Beat, defenders_in
from .chain import Chain, closed_classes
from .exact import CUTS, Worst, by_forks, losses_of, worst_attacks, worst_by_class, worst_loss
from .functional import (
    MASKED,
    MASKING,
    NEVER,
    checked_moves,
    log_probabilities,
    probabilities,
    protection,
    require_one_space,
    row_sums,
)
from .gaps import broken_by, gaps_of, longest_gaps, longest_waits, mean_waits
from .joint import JointMisses, joint_miss, joint_miss_of
from .lap import Lap
from .layout import Layout, check_size
from .long_run import detection_time, frequencies, return_times
from .scores import Scored, lesser
from .space import Space, Stakes, StateSpace, check_space, logsumexp
from .states import Memory, Move, State, checked_state, memory_for, memory_sizes, numbered
from .values import exact_stakes, exact_value, rval, sigmas_of
