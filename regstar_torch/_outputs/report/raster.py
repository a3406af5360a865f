"""A patrol's map as pixels, which is the only kind of picture that TensorBoard shows."""

import numpy as np
from numpy.typing import NDArray

from ..._graphs import PatrolGraph
from ..._patrols import Team
from .picture import colour, defender_colour
from .placement import WIDTH, Placement
from .usage import Usage

_OVERSAMPLING = 2  # Pillow draws no smooth edges itself


class Raster:
    """Lays a graph out once, so that each picture is cheap and all of them line up."""

    def __init__(self, graph: PatrolGraph) -> None:
        self.graph, self._placement = graph, Placement(graph, ())

    def pixels(self, team: Team) -> NDArray[np.uint8]:
        """`[height, width, 3]`: edges as wide as their use, and targets as in `draw`."""
        from PIL import Image, ImageDraw

        placement, radius = self._placement, _OVERSAMPLING * self._placement.radius
        at = {v: (_OVERSAMPLING * x, _OVERSAMPLING * y) for v, (x, y) in placement.position.items()}
        image = Image.new("RGB", (_OVERSAMPLING * WIDTH, _OVERSAMPLING * placement.height), "white")
        pen = ImageDraw.Draw(image, "RGBA")
        for number, uses in enumerate(Usage(team).edges):
            shade, heaviest = defender_colour(number) + "90", max(uses.values())
            for (tail, head), use in uses.items():
                pen.line([at[tail], at[head]], shade, 1 + round(0.6 * radius * use / heaviest))
        for attack in reversed(team.attacks):
            x, y = at[attack.target]
            rim, width = ("#c2185b", 6) if attack is team.attacks[0] else ("#2b3440", 1)
            box = x - radius, y - radius, x + radius, y + radius
            pen.ellipse(box, colour(attack.caught), rim, width)
        return np.asarray(image.reduce(_OVERSAMPLING))
