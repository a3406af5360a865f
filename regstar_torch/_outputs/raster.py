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

_SHARPNESS = 2  # Pillow draws no smooth edges itself
_FONT, _HEADING = 26, 80  # a card shows the picture at less than half its size
_LABELLED = 3  # the weakest targets
_INK, _WEAKEST = "#1c232b", "#c2185b"


class Raster:
    """Lays a graph out once, so that each picture is cheap and all of them line up."""

    def __init__(self, team: Team) -> None:
        self.graph, whole = team.graph, map_of(team)
        self._placement, self._backdrop = Placement(whole, ()), backdrop(whole)

    def log(self, writer: "SummaryWriter", team: Team, step: int) -> None:
        """Edges are as wide as their use, and targets are coloured as in `draw`."""
        from PIL import Image, ImageDraw, ImageFont

        placement, brief, k = self._placement, Brief(team), _SHARPNESS
        at = {v: (k * x, k * (y + _HEADING)) for v, (x, y) in placement.position.items()}
        image = Image.new("RGB", (k * WIDTH, k * (placement.height + _HEADING)), "white")
        pen, font = ImageDraw.Draw(image, "RGBA"), ImageFont.load_default(k * _FONT)
        radius, weakest = k * max(placement.radius, 4), brief.attacks[0]
        for tail, head in self._backdrop:
            pen.line([at[tail], at[head]], "#dfe2e6", k)
        for number, uses in enumerate(Usage(team).edges):
            shade, heaviest = defender_colour(number) + "90", max(uses.values())
            for (tail, head), use in uses.items():
                pen.line([at[tail], at[head]], shade, k + round(0.6 * radius * use / heaviest))
        for attack in reversed(brief.attacks):
            rim, width = (_WEAKEST, 4 * k) if attack is weakest else (_INK, k)
            (x, y), r = at[attack.target], radius + width - k
            shade = colour(brief.objective.safety(attack, weakest))
            pen.ellipse((x - r, y - r, x + r, y + r), shade, rim, width)
        # Pillow's own font has only these letters.
        named = (each.target for each in brief.attacks[:_LABELLED] if str(each.target).isascii())
        texts = {target: shortened(str(target)) for target in named}
        for target, (x, y) in placement.labels(texts, [], _FONT, 1).items() if texts else ():
            spot = k * x, k * (y + _HEADING)
            pen.text(spot, texts[target], _INK, font, "lm", stroke_width=2 * k, stroke_fill="white")
        has_value = brief.objective.has_value
        pen.text((8 * k, 4 * k), f"Value {figure(team.value)}" * has_value, _INK, font)
        pen.text(
            (8 * k, 40 * k), "Orange is weak, and blue safe. The weakest has a ring.", _INK, font
        )
        writer.add_image("patrol/best", np.asarray(image.reduce(k)), step, dataformats="HWC")
