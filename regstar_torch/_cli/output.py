"""What the commands print."""

import json
import re
import sys
from typing import Any, TextIO

from tqdm import tqdm

from .._graphs import written_ids
from .._outputs import wording
from .._patrols import Patrol

INTERRUPTED = 130


def say(line: str, stream: TextIO | None = None) -> None:
    """Print a line that may hold users' text, which must not steer the terminal."""
    stream = stream or sys.stdout
    line = re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], line)
    encoding = stream.encoding or "utf-8"
    tqdm.write(line.encode(encoding, "backslashreplace").decode(encoding), stream)


def show_warning(message: Any, *_: Any, **__: Any) -> None:
    say(f"regstar: warning: {message}", sys.stderr)


def present(as_json: bool, facts: dict[str, Any], lines: dict[str, str]) -> None:
    if as_json:
        print(json.dumps(facts))
        return
    for label, text in lines.items():
        say(f"{label:<16}{text}")


def facts_of(patrol: Patrol) -> dict[str, Any]:
    attack, ids = patrol.attacks[0], written_ids(patrol.graph.vertices)
    seen = [state and [ids[state[0]], state[1]] for state in (attack.state, attack.next_state)]
    return {
        "value": patrol.value,
        "highest_cost": patrol.graph._game.highest_cost,
        "attacker": patrol.attacker,
        "weakest": {
            "target": ids[attack.target],
            "from": seen[0],
            "to": seen[1],
            "loss": attack.loss,
        },
        "states": len(patrol.states),
        "memory": max(patrol.memory.values()),
        "deterministic_update": patrol.deterministic_update,
        "strongly_connected": patrol.strongly_connected,
    }


def summary_of(patrol: Patrol) -> dict[str, str]:
    attack, highest = patrol.attacks[0], wording.number(patrol.graph._game.highest_cost)
    value = wording.number(patrol.value)
    lines = {"Value": f"{value} of {highest}, against the {patrol.attacker} attacker"}
    if attack.loss:
        lines["Weakest target"] = (
            f"{attack.target}, caught {wording.at_least(attack.caught)} of the time"
        )
        lines["Exposed when"] = f"the defender {wording.moment(patrol, attack)}"
    else:
        lines["Weakest target"] = "none: every attack is caught"
    return lines | {
        "Patrol": f"{len(patrol.states)} states, with memory up to {max(patrol.memory.values())}",
        "Hidden memory": f"the value is {wording.hidden_memory(patrol)}",
    }
