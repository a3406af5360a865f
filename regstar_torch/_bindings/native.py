"""Loads the compiled extension and chooses its instruction set."""

import importlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum
from types import ModuleType

import torch

from .._base import InputError


def _load() -> ModuleType:
    try:
        return importlib.import_module("regstar_torch._C")
    except ImportError as error:
        raise ImportError(
            f"regstar_torch could not load its C++ extension beside torch {torch.__version__}: "
            f"{error}\nIt needs torch 2.10 or later. To build it, install a C++ compiler and run "
            "this in the source folder:\n"
            '    pip install "setuptools>=77" "packaging>=24.2" ninja\n'
            "    pip install --no-build-isolation --editable ."
        ) from error


extension = _load()
operators = torch.ops.regstar_torch
INSTRUCTION_SETS = ("portable", "avx2", "avx512")[: extension.best_instruction_set() + 1]


def _chosen_instruction_set() -> int:
    name = os.environ.get("REGSTAR_INSTRUCTION_SET") or INSTRUCTION_SETS[-1]
    if name not in INSTRUCTION_SETS:
        offered = ", ".join(INSTRUCTION_SETS)
        raise ImportError(f"REGSTAR_INSTRUCTION_SET is {name!r}, but this processor has {offered}")
    return INSTRUCTION_SETS.index(name)


INSTRUCTION_SET = _chosen_instruction_set()


class Cause(IntEnum):
    """Why a call to the extension failed. csrc/support/checks.h has the same numbers."""

    OTHER, TOO_LARGE, OUT_OF_TIME, BAD_INPUT = range(4)


def cause_of(error: RuntimeError) -> Cause:
    code, message = extension.last_failure()
    return Cause(code) if message in str(error) else Cause.OTHER  # or the failure is an older one


def explained(error: RuntimeError) -> Exception:
    """An InputError if the user's input caused the failure, and otherwise the error itself."""
    cause, message = cause_of(error), extension.last_failure()[1]
    if cause == Cause.TOO_LARGE:
        return InputError(f"{message}; use fewer memory elements or a coarser time unit")
    return InputError(message) if cause == Cause.BAD_INPUT else error


@contextmanager
def explaining_failure() -> Iterator[None]:
    try:
        yield
    except RuntimeError as error:
        raise explained(error) from None
