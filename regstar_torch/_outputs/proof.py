"""The proof of visits, in words and as the page that a client is sent."""

from collections.abc import Hashable
from dataclasses import dataclass

from .._audit import Count, Made, Spell, Tally, day_of
from .._base import DAY, HOUR, Duty, Floats, counted, listing, time_in_words
from .._graphs import PatrolGraph, duration
from .rendering import render

_VERDICTS = {True: "kept", False: "broken", None: "unproven"}


@dataclass(frozen=True)
class Proof:
    """It tells only of the sites in `tally.counts`."""

    graph: PatrolGraph
    tally: Tally
    duty: Duty | None
    time: Floats  # of each row of the log, in steps
    wall: Floats | None  # likewise, on the log's clock
    unit: float | None  # the seconds in a step

    @property
    def counts(self) -> dict[Hashable, Count]:
        """The broken rules come first."""
        pairs = self.tally.counts.items()
        return dict(sorted(pairs, key=lambda pair: pair[1].total.is_kept is not False))

    @property
    def broken(self) -> list[Hashable]:
        return [site for site, count in self.counts.items() if count.total.is_kept is False]

    @property
    def summary(self) -> dict[str, str]:
        spells, counts, broken = self.tally.spells, self.counts.values(), self.broken
        lines = {"Log": counted(sum(len(count.total.rows) for count in counts), "visit")}
        if self.duty:
            lines["Log"] += f" in {counted(len(spells), 'period')} of duty, from {self.duty}"
        else:
            lines["Log"] += f" in {self._length(self.tally.span)}"
            if len(spells) > 1:
                lines["Log"] += f", in {len(spells)} spells whose breaks do not count as gaps"
        if dates := self._dates:
            lines["Dates"] = dates
        if rules := sum(count.limit is not None for count in counts):
            where = f"broken at {listing(map(str, broken), len(broken))}" if broken else ""
            kept = f"{rules - len(broken)} of {rules} kept"
            unknown = "without the hours of duty (--duty), a log cannot show that a rule was kept"
            parts = (kept, where) if self.duty else (where, unknown)
            lines["Rules"] = "; ".join(filter(None, parts))
        ends = "each period's start and end" if self.duty else "the log's start and end"
        return lines | {"Gaps": f"the times between visits, and between those and {ends}"}

    @property
    def table(self) -> list[list[str]]:
        """A row for each site, under the titles. A column with nothing in it is left out."""
        rows = [["Site", "Visits", "Owed", "Longest gap", "A visit every", "Rule"]]
        for site, count in self.counts.items():
            made, owed, gap = self._cells(count.total)
            rule = (
                [self._length(count.limit), _VERDICTS[count.total.is_kept]] if count.limit else []
            )
            rows.append([str(site), made, owed, gap, *(rule or ["", ""])])
        columns = (column for column in zip(*rows, strict=True) if any(column[1:]))
        return list(map(list, zip(*columns, strict=True)))

    def page(self, left_out: str) -> str:
        sites = {
            str(site): [
                self._spell(number, *pair)
                for number, pair in enumerate(
                    zip(self.tally.spells, count.by_spell, strict=True), 1
                )
            ]
            for site, count in self.counts.items()
        }
        summary = self.summary | ({"Left out": left_out} if left_out else {})
        is_broken = bool(self.broken)
        return render(
            "visits.html", summary=summary, rows=self.table, sites=sites, is_broken=is_broken
        )

    def _spell(self, number: int, spell: Spell, made: Made) -> dict[str, object]:
        count, owed, gap = self._cells(made)
        day = None if spell.wall is None else day_of(spell.wall)
        return {
            "name": f"{day:%a %d %b %Y}" if day else f"Period {number}",
            "visits": f"{count} made, {owed} owed" if owed else f"{count} made",
            "gap": gap,
            "is_broken": made.is_kept is False,
            "times": [self._moment(row, spell) for row in made.rows.tolist()],
        }

    def _cells(self, made: Made) -> tuple[str, str, str]:
        owed = "" if made.owed is None else f"{made.owed:,}"
        return f"{len(made.rows):,}", owed, self._length(made.longest_gap)

    def _length(self, steps: float) -> str:
        return time_in_words(steps * self.unit) if self.unit else duration(self.graph, steps)

    def _moment(self, row: int, spell: Spell) -> str:
        """The time of day, with the date if the spell's own does not settle it."""
        if self.wall is None or spell.wall is None:
            return self._length(self.time[row] - spell.begins)
        wall = round(self.wall[row], 3)
        clock, day = f"{wall % DAY // HOUR:02.0f}:{wall % HOUR // 60:02.0f}", day_of(wall)
        return f"{day:%d %b} {clock}" if day and wall - spell.wall >= DAY else clock

    @property
    def _dates(self) -> str:
        first, last = self.tally.spells[0], self.tally.spells[-1]
        if first.wall is None or last.wall is None or not (begins := day_of(first.wall)):
            return ""
        length = self.duty.length if self.duty else (last.ends - last.begins) * (self.unit or 1)
        days = dict.fromkeys(f"{day:%a %d %b %Y}" for day in (begins, day_of(last.wall + length)))
        return " to ".join(days)
