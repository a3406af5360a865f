"""A patrol's map in pixels, with marks and letters that are legible on a card of TensorBoard."""

from typing import TYPE_CHECKING

import numpy as np

from .._base import figure
from .._patrols import Team
from .brief import Brief
from .report.picture import Usage, backdrop, colour, defender_colour, map_of, shortened
from .report.placement import WIDTH, Placement

if TYPE_CHECKING:
    from torch.utils.tensorboard import SummaryWriter

_CARD = 280, 210  # the pixels that the map gets on a card, in which the other sizes are too
_FONT, _LEGEND = 13, 125
_DRAWN, _STORED = 6, 2  # times as fine as the card, since Pillow draws no smooth edges itself
_INK, _WEAKEST = "#1c232b", "#c2185b"


class Raster:
    """Lays a graph out once, so that each picture is cheap and all of them line up."""

    def __init__(self, team: Team) -> None:
        self.graph, whole = team.graph, map_of(team)
        self._placement, self._backdrop = Placement(whole, ()), backdrop(whole)

    def log(self, writer: "SummaryWriter", team: Team, step: int) -> None:
        """Edges are as wide as their use, and targets are coloured as in `draw`."""
        from PIL import Image, ImageDraw, ImageFont

        placement, brief, k = self._placement, Brief(team), _DRAWN
        shrink = min(_CARD[0] / WIDTH, _CARD[1] / placement.height)
        at = {v: (k * shrink * x, k * shrink * y) for v, (x, y) in placement.position.items()}
        left = k * round(shrink * WIDTH)
        image = Image.new("RGB", (left + k * _LEGEND, k * _CARD[1]), "white")
        pen, font = ImageDraw.Draw(image, "RGBA"), ImageFont.load_default(k * _FONT)
        radius, weakest = k * np.clip(1.5 * shrink * placement.radius, 1.5, 6), brief.attacks[0]

        def dot(x: float, y: float, r: float, shade: str, has_ring: bool = False) -> None:
            rim, width = (_WEAKEST, 2 * k) if has_ring else (_INK, k // 3)
            r += width
            pen.ellipse((x - r, y - r, x + r, y + r), shade, rim, width)

        for tail, head in self._backdrop:
            pen.line([at[tail], at[head]], "#dfe2e6", k)
        for number, uses in enumerate(Usage(team).edges):
            shade, heaviest = defender_colour(number) + "90", max(uses.values())
            for (tail, head), use in uses.items():
                pen.line([at[tail], at[head]], shade, round(k / 2 + radius * use / heaviest))
        for attack in reversed(brief.attacks):
            shade = colour(brief.objective.safety(attack, weakest))
            dot(*at[attack.target], radius, shade, attack is weakest)
        for line, (text, share) in enumerate((("weak", 0), ("safe", 1), ("weakest:", 0.5)), 2):
            dot(left + 8 * k, 22 * k * line, 4 * k, colour(share), text == "weakest:")
            pen.text((left + 20 * k, 22 * k * line), text, _INK, font, "lm")
        name = shortened(str(weakest.target))
        if not name.isascii():  # Pillow's own font has no other letters
            name = f"target {team.graph.targets.index(weakest.target) + 1}"
        pen.text((left + 2 * k, 106 * k), name[:18], _INK, font, "lm")
        value = f"Value {figure(team.value)}" if brief.objective.has_value else ""
        pen.text((left + 2 * k, 16 * k), value, _INK, font, "lm")
        pixels = np.asarray(image.reduce(k // _STORED))
        writer.add_image("patrol/best", pixels, step, dataformats="HWC")
