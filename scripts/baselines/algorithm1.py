"""Compiles and calls algorithm1.cpp."""

import ctypes
import functools
import os
import subprocess
import tempfile
from pathlib import Path

import torch
from torch import Tensor

import regstar_torch as rs


@functools.cache
def library() -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        source, built = Path(__file__).with_suffix(".cpp"), Path(folder, "algorithm1.so")
        flags = ["-std=c++17", "-O3", "-march=native", "-shared", "-fPIC"]
        subprocess.run([os.environ.get("CXX", "c++"), *flags, source, "-o", built], check=True)
        return ctypes.CDLL(str(built))


def one_target(space: rs.StateSpace, sigma: Tensor, target: int) -> tuple[Tensor, Tensor]:
    """One target's protection [moves] and its Jacobian [moves, moves], in float32."""
    at_target = space.state_vertex == space.target_vertex[target]
    inputs = space.move_tail, space.move_head, space.move_time, sigma, at_target
    outputs = torch.zeros(len(sigma)), torch.zeros(len(sigma), len(sigma))
    library().one_target(
        ctypes.c_int64(len(at_target)),
        ctypes.c_int64(len(sigma)),
        *(ctypes.c_void_p(tensor.data_ptr()) for tensor in inputs),
        ctypes.c_float(space.target_cost[target].item()),
        ctypes.c_float(space.target_detection[target].item()),
        ctypes.c_int64(int(space.target_attack_time[target])),
        *(ctypes.c_void_p(tensor.data_ptr()) for tensor in outputs),
    )
    return outputs
