from ._audit import Audit as Audit, audit as audit
from ._base import InputError as InputError, PatrolWarning as PatrolWarning
from ._benchmark import (
    BenchmarkRow as BenchmarkRow,
    benchmark as benchmark,
    generate_tensors as generate_tensors,
)
from ._bounds import Bound as Bound, upper_bound as upper_bound
from ._evaluator import (
    SpaceBatch as SpaceBatch,
    StateSpace as StateSpace,
    detection_time as detection_time,
    exact_value as exact_value,
    frequencies as frequencies,
    probabilities as probabilities,
    protection as protection,
    return_times as return_times,
    rval as rval,
)
from ._graphs import PatrolGraph as PatrolGraph, generate as generate
from ._learning import PatrolEnv as PatrolEnv, TeamEnv as TeamEnv
from ._objectives import (
    Attack as Attack,
    soft_value as soft_value,
    team_value as team_value,
    temperatures as temperatures,
)
from ._outputs import (
    Picture as Picture,
    TensorBoardLogger as TensorBoardLogger,
    draw as draw,
    write_report as write_report,
)
from ._patrols import (
    Patrol as Patrol,
    Simulation as Simulation,
    Stop as Stop,
    Strategy as Strategy,
    Team as Team,
    TeamStrategy as TeamStrategy,
    Walker as Walker,
    load_patrol as load_patrol,
    simulate as simulate,
    to_patrol as to_patrol,
    to_team as to_team,
)
from ._readers import load_graph as load_graph, load_sites as load_sites
from ._search import Run as Run, SolveResult as SolveResult, solve as solve
from ._shifts import (
    Roster as Roster,
    Shift as Shift,
    changeover as changeover,
    plan_shifts as plan_shifts,
)
from ._version import __version__ as __version__
