"""The `regstar` command."""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence

from .._base import InputError, PatrolWarning
from .._version import __version__
from . import graph, patrols, solve
from .output import INTERRUPTED, say, show_warning

_BAD_INPUT = 2


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="regstar",
        description="Find, check and use patrols against an attacker who watches every move.",
        epilog="Try: regstar solve example:office-1",
    )
    parser.add_argument("--version", action="version", version=f"regstar-torch {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (solve, graph, patrols):
        module.add_commands(commands)
    options = parser.parse_args(arguments)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", PatrolWarning)
            warnings.showwarning = show_warning
            return options.run(options) or 0
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:  # as in `regstar route patrol.json | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except InputError as error:
        cause = str(error)
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except MemoryError:
        cause = "out of memory; use fewer memory elements, fewer threads or a coarser time unit"
    say(f"regstar: error: {cause}", sys.stderr)
    return _BAD_INPUT
