"""A patrol or a team with its exact loss, which is the one form that every result takes."""

from collections.abc import Sequence
from dataclasses import dataclass

from .._base import Floats
from .._graphs import Game
from .beat import Beat
from .chain import Chain
from .exact import worst_loss
from .joint import JointMisses


@dataclass(frozen=True, eq=False)
class Scored:
    """The beats of one defender or of a team, and what attacks gain against them all."""

    beats: tuple[Beat, ...]
    losses: Floats  # by attack; for protection, there is one on each target
    loss: float

    @classmethod
    def of(
        cls, games: Sequence[Game], beats: Sequence[Beat], attacker: str, survive: int = 0
    ) -> "Scored":
        """For protection, after the worst loss of so many. Each kind of beat has its game."""
        if len(beats) == 1 and not survive:
            losses = beats[0].worst.loss
        else:
            losses = games[0].cost * JointMisses(games, beats, attacker, survive).by_target()
        return cls(tuple(beats), losses, worst_loss(games[0], losses))

    @property
    def chain(self) -> Chain:
        """Of a result with one beat."""
        (beat,) = self.beats
        return beat.chain

    @property
    def chains(self) -> list[Chain]:
        return [beat.chain for beat in self.beats]

    @property
    def states(self) -> int:
        return sum(beat.chain.states for beat in self.beats)

    @property
    def seconds(self) -> float:
        return sum(beat.seconds for beat in self.beats)


def lesser(*results: Scored) -> Scored:
    """The first of those with the least loss."""
    return min(results, key=lambda result: result.loss)
