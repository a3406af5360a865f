"""Make a list of sites in a synthetic city, and find a patrol for it."""

import argparse
import csv
import math
import random
from pathlib import Path

import regstar_torch as rs

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--sites", type=int, default=1000)
parser.add_argument("--seconds", type=float, default=30)
options = parser.parse_args()

rng = random.Random(0)
centres = [(rng.uniform(0, 20_000), rng.uniform(0, 20_000)) for _ in range(12)]
Path("runs").mkdir(exist_ok=True)
with Path("runs/city.csv").open("w", newline="") as file:
    rows = csv.writer(file)
    rows.writerow(["name", "x (m)", "y (m)", "cost"])
    for number in range(options.sites):
        x, y = (round(rng.gauss(middle, 2000)) for middle in rng.choice(centres))
        rows.writerow([f"ATM {number}", x, y, rng.choice([80, 100])])

attack_time = 900 * math.sqrt(options.sites)  # too short for a round of all the sites
graph = rs.load_sites("runs/city.csv", speed=36, attack_time=attack_time, detection=0.9)
patrol = rs.solve(graph, late=0, time_limit=options.seconds, checkpoint="runs/city.json").patrol
rs.write_report(patrol, "runs/city.html")
print(f"value {patrol.value:.2f}, with {len(patrol.states)} states; see runs/city.html")
