"""The patrolling graph: its draft, its rules, its arrays, and the formats it is saved in.

Nothing here needs torch.
"""

from . import graphml, node_link
from .attack_times import AttackTimes, pace_of
from .clock import LONGEST, Clock
from .counting import counted_loss
from .draft import Attributes, Draft, Edge, plain
from .examples import USUAL_SHARE, example, generate, sketch_of
from .game import NO_ATTACK_TIMES, Game
from .graph import PatrolGraph, data_of, duration, game_of, graph_of, with_stakes
from .identity import SITE_ID, SiteChanges, attack_time, changed_stakes, families_of, points_of
from .node_link import written_ids
from .reach import Reach, least_times, round_trips, warn_of_unreachable_targets, why_worth_nothing
from .rules import NO_RULES, VISIT_EVERY, Rules
from .sight import NO_LOOKS, SEEN_FROM, Looks
from .sparse import adjacency, strong_components
from .stops import INCLUDES_STOPS, warn_of_ignored_stops
from .travel import Complete, EdgeList, Matrix, Rule, Travel, travel_of, whole_steps
from .unlike import aligned_game, are_alike, order_of_targets, with_every_vertex
from .ways import Ways
