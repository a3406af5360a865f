"""Solves random cities through the command line, and measures the time and the memory."""

import json
import math
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import regstar_torch as rs


def measure(sites: int, seconds: float) -> list[str]:
    """A row of the table. The attack time is two thirds of a short tour."""
    rng, side = random.Random(0), 1000 * math.sqrt(sites)
    # The usual estimate of the shortest tour through random points of a square, at 10 m/s.
    tour = 0.7124 * sites * 100 * (1 + 0.33 / math.sqrt(sites) + 0.2 / sites)
    with tempfile.TemporaryDirectory() as folder:
        source, out = Path(folder, "sites.csv"), Path(folder, "patrol.json")
        rows = (f"{rng.uniform(0, side):.0f},{rng.uniform(0, side):.0f}\n" for _ in range(sites))
        source.write_text("x,y\n" + "".join(rows))
        flags = (
            f"--speed 36 --cost 100 --attack-time {tour * 2 // 3} --time-limit {seconds} --seed 0"
        )
        command = [
            sys.executable,
            "-m",
            "regstar_torch",
            "solve",
            source,
            "--late",
            "0",
            "--json",
            "--out",
            out,
        ]
        began, first = time.monotonic(), math.nan
        search = subprocess.Popen(
            [*command, *flags.split()], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        )
        while not (ended := os.wait4(search.pid, os.WNOHANG))[0]:
            if math.isnan(first) and out.exists():
                first = time.monotonic() - began
            time.sleep(0.05)
        facts, took = json.loads(search.communicate()[0]), time.monotonic() - began
        began = time.monotonic()
        rs.load_patrol(out)
        loading, megabytes = time.monotonic() - began, out.stat().st_size / 1e6
    figures = f"{facts['value']:.1f} {took:.0f} {first:.0f} {ended[2].ru_maxrss / 1000:.0f}"
    return [
        f"{sites:,}",
        *figures.split(),
        f"{facts['states']:,}",
        f"{megabytes:.1f}",
        f"{loading:.2f}",
    ]
