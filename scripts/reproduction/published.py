"""Figures of Klaška, Kučera, Musil and Řehák (UAI 2021), from their tables and supplement."""

# The best value over all their runs, for memory 1, 2, ...
BEST_BY_MEMORY = {
    "montreal": (64.36, 74.65, 79.82, 81.45),
    "office-1": (27.70, 41.70, 44.92, 47.13, 47.27, 47.90, 51.14, 52.41),
    "office-2": (32.84, 37.11, 45.68, 53.61, 56.31, 57.95, 58.09, 59.43),
    "office-3": (29.88, 32.05, 44.06, 44.97, 50.81, 55.80, 53.81, 56.79),
    "office-1-tight": (34.53, 50.31, 55.0, 100, 100, 100, 100, 100),
}
# The best over all their methods, for seeds 1 to 5.
BEST_OF_GRIDS = {
    4: (89.03, 90.39, 85.20, 95.11, 93.56),
    5: (83.32, 74.44, 77.88, 87.97, 77.49),
    6: (60.86, 63.03, 79.91, 82.57, 76.02),
    7: (70.18, 71.01, 60.03, 91.19, 71.52),
    8: (62.56, 62.53, 76.41, 62.48, 54.19),
    9: (59.00, 65.90, 57.63, 61.95, 63.88),
}
MEAN = {
    ("montreal", 1): 57.45,
    ("montreal", 2): 69.68,
    ("montreal", 3): 77,
    ("montreal", 4): 79,
    ("office-1", 1): 17.89,
    ("office-1", 4): 40.16,
}


def best(graph: str, memory: int) -> float:
    if graph.startswith("grid"):
        _, side, seed = graph.split("-")
        return BEST_OF_GRIDS[int(side)][int(seed) - 1]
    return BEST_BY_MEMORY[graph][memory - 1]
