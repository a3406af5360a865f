"""The `regstar` command: `flags` parses, and a command's module is imported only to run it."""

import importlib
import os
import re
import sys
import warnings
from collections.abc import Sequence

from .._base import InputError, PatrolWarning
from .flags import parser_of_commands
from .output import INTERRUPTED, say, show_warning

__all__ = ["main"]

_BAD_INPUT = 2


def main(arguments: Sequence[str] | None = None) -> int:
    options = parser_of_commands().parse_args(_with_negatives_joined(arguments))
    module, _, function = options.run.partition(".")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", PatrolWarning)
            warnings.showwarning = show_warning
            command = getattr(importlib.import_module(f"{__name__}.{module}"), function)
            return command(options) or 0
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


def _with_negatives_joined(arguments: Sequence[str] | None) -> list[str]:
    """Argparse takes "-5%" for a flag, and would then report a missing value, not a wrong one."""
    joined: list[str] = []
    for word in sys.argv[1:] if arguments is None else arguments:
        if joined and re.fullmatch(r"--[a-z-]+", joined[-1]) and re.match(r"-\.?\d.*[%a-z]$", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined
