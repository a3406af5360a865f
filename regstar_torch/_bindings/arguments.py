"""Each operator's arguments as a record, in the order of its schema.

Torch hands rules their inputs, flags and batch axes as plain tuples. These give them names.
"""

from typing import Any, NamedTuple


class ProtectionArguments(NamedTuple):
    layout: Any = None
    sigma: Any = None
    detection: Any = None
    cost: Any = None
    tape_length: Any = None
    instruction_set: Any = None


class GradientArguments(NamedTuple):
    layout: Any = None
    sigma: Any = None
    detection: Any = None
    cost: Any = None
    upstream: Any = None
    tape: Any = None
    for_detection: Any = None
    instruction_set: Any = None


class TangentArguments(NamedTuple):
    layout: Any = None
    sigma: Any = None
    detection: Any = None
    cost: Any = None
    upstream: Any = None
    sigma_slope: Any = None
    detection_slope: Any = None


class ResolventArguments(NamedTuple):
    layout: Any = None
    ends: Any = None
    sigma: Any = None
    source: Any = None
    discount: Any = None
    transposed: Any = None


class ClosedMovesArguments(NamedTuple):
    layout: Any = None
    logits: Any = None
    states: Any = None


class SureStatesArguments(NamedTuple):
    layout: Any = None
    sigma: Any = None
    detection: Any = None
    states: Any = None


class SoftValueArguments(NamedTuple):
    layout: Any = None
    move_graph: Any = None
    logits: Any = None
    detection: Any = None
    cost: Any = None
    temperature: Any = None
    temperature_tensor: Any = None  # which takes its place, if given
    jump: Any = None
    vertex_attacker: Any = None
    team: Any = None
    with_gradient: Any = None
    instruction_set: Any = None
