"""Whether a count is surprising: it is set against the same count in random graphs of the same degrees.

Each sample is a graph like any other, so the algorithms count in it as they are, and all statistics share the samples.
A seed and a sample's number settle that sample, so threads and workers may take them in any order. The parts are in
the package nulls, and docs/null-models.md describes the method.
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from trustkit.algorithms.kit import (
    IN_TIME, Columns, Family, Ids, MemoryNeeds, Outcome, Result, Rule, Run, RunOptions, Table, UsageError, arrow_array,
    arrow_text, create_engine, flag, listed, option,
)  # fmt: skip
from trustkit.algorithms.nulls import plot
from trustkit.algorithms.nulls.same_degrees import SameDegrees
from trustkit.algorithms.nulls.sampling import with_same_degrees
from trustkit.algorithms.nulls.settling import USUAL_ROUNDS
from trustkit.algorithms.nulls.shuffled_times import with_shuffled_times
from trustkit.algorithms.nulls.statistics import OFFERED, Statistic, tidy_names
from trustkit.algorithms.nulls.summary import Comparison, Drawn, Value, compare, to_float
from trustkit.algorithms.rewire import ROUND_BOUNDS, OfSameDegrees
from trustkit.io.opening.guard import guarding
from trustkit.options import SHARED_OPTIONS
from trustkit.run.tables.frames import with_attributes
from trustkit.structures.times import Window

_USUAL_SAMPLES = 100
_OF_TIMES = "shuffled times give only motifs"
_FILE = "str | os.PathLike[str]"


def _path(mention: str, given: object) -> Path:
    if not isinstance(given, str | os.PathLike) or os.fspath(given) == "-":
        raise UsageError(f"{mention} takes the name of a file, not {given!r:.60}")
    return Path(given).expanduser()


def _table_file(mention: str, given: object) -> Path:
    from trustkit.io.writers import Destination

    Destination.of(path := _path(mention, given))
    return path


def _picture_file(mention: str, given: object) -> Path:
    plot.check_picture(mention, path := _path(mention, given))
    return path


def _are_int64s(values: Sequence[Value]) -> bool:
    return all(isinstance(each, int) and each < 2**63 for each in values)


def _write_samples(drawn: Drawn, path: Path) -> None:
    """A count that is past 2^63 is written as text, which keeps all its digits."""
    from trustkit.io.writers import Destination

    columns: Columns = {"sample": np.arange(len(drawn.samples))}
    for name, observed in drawn.observed.items():
        values = drawn.values(name)
        columns[name] = np.array(values, None if type(observed) is float or _are_int64s(values) else object)
    Destination.of(path).write([columns])


def _table(run: Run, rows: Sequence[Comparison]) -> Table:
    """The few rows stay on the host, whatever the engine."""
    observed = [row["observed"] for row in rows]
    columns: dict[str, Ids] = {
        "statistic": arrow_text(row["statistic"] for row in rows),
        "observed": np.array(observed if _are_int64s(observed) else list(map(to_float, observed))),
    }
    for name in ("mean", "deviation", "ratio", "z", "p_high", "p_low"):
        cells = [row[name] for row in rows]
        columns[name] = arrow_array(np.array(cells, np.float64), np.array([cell is not None for cell in cells]))
    return Table(create_engine("cpu", run.engine.pool), len(rows), lambda _: columns)


def _why_no_z(drawn: Drawn, rows: Sequence[Comparison]) -> list[str]:
    if not (names := [row["statistic"] for row in rows if row["z"] is None]):
        return []
    if drawn.why_constant or len(drawn.samples) == 1:
        return [f"there is no z, since {drawn.why_constant or 'one sample has no deviation'}"]
    which = "any row" if len(names) == len(rows) > 1 else listed(names, "or")
    return [f"there is no z for {which}, since all {len(drawn.samples):,} samples gave the same value"]


def _about_directions(statistics: Sequence[Statistic]) -> str:
    """Triads turn directions on, and thereby change what some other statistics mean."""
    following = [each.name for each in statistics if each.follows_directions]
    ignoring = [each.name for each in statistics if not each.follows_directions]
    parts = (
        f"{verb} in {listed(names, 'and')}" for verb, names in (("followed", following), ("ignored", ignoring)) if names
    )
    return f"directions are {', and '.join(parts)}"


@dataclass(eq=False)
class Significance(OfSameDegrees):
    """Compare counts with those of random graphs with the same degrees.

    The graphs are those of rewire, and all the statistics come from the same ones. For motifs of events, it is the
    times that are shuffled.
    """

    of: Sequence[str] | None = option(
        f"What to count: {OFFERED}. The default is triangles, or with {flag('time')} motifs.",
        list[str],
        "NAME,...",
        tidy=tidy_names,
        accepts="Sequence[str]",
    )
    samples: int = option("How many random graphs to draw.", int, "N", default=_USUAL_SAMPLES, bounds=(1, 10**9))
    rounds: int | None = option(
        f"How often each edge tries to swap ends with another. It starts at this number, by default {USUAL_ROUNDS}, "
        "which doubles until the statistics have settled.",
        int,
        "R",
        bounds=ROUND_BOUNDS,
    )
    block: Window | None = option(
        f"Shuffle the times within blocks of this length, written as for {flag('window')}. The default is one window.",
        str,
        "W",
        tidy=Window.of,
        accepts=SHARED_OPTIONS["window"].accepts,
    )
    keep_samples: Path | None = option(
        "Write each sample's figures to a .csv, .tsv or .parquet file.", str, "FILE", tidy=_table_file, accepts=_FILE
    )
    plot: Path | None = option(
        "Draw the z-scores, or for one statistic the samples beside the observed value, in a .png, .svg or .pdf file.",
        str,
        "FILE",
        tidy=_picture_file,
        accepts=_FILE,
    )

    function = "significance"
    has_summary = True
    takes = ("values", *IN_TIME)
    result = Result(
        "pd.DataFrame",
        "It has a row for each statistic, and is from pandas unless ``frames`` names a library. Its ``attrs``, or in "
        "Arrow its schema's metadata, have the ``samples``, the ``seed``, what the samples ``kept``, the ``rounds`` "
        "that were taken, the share of switches ``accepted``, and whether all statistics ``settled``. "
        "For motifs they have the lengths of the ``window`` and a ``block``, the number of ``blocks``, "
        "and the counts with time ``reversed``.",
        {
            "statistic, observed": "Its name, and its value in the graph. A census has a row for each of its counts.",
            "mean, deviation": "Over the samples.",
            "ratio, z": "The observed value over the mean, and its distance from it in deviations. Where that would "
            "divide by 0, it is missing.",
            "p_high, p_low": "(1 + the samples that are at least as high, or as low) / (1 + all samples).",
        },
        is_table=True,
    )
    command_example = "significance edges.csv --of triangles,squares --plot profile.png"
    python_example = """
        >>> rings = [(1, 2), (2, 3), (3, 1), (4, 5), (5, 6), (6, 4)]
        >>> significance(rings, samples=1000)[["observed", "mean"]].round(0).values.tolist()
        [[2.0, 0.0]]
    """
    constraints = (
        Rule("of=triads", implies="directed"),
        Rule("of=motifs", needs="time"),
        Rule("block", needs="time"),
        Rule("time", excludes="directed keep_mutual rounds", why="times are then shuffled, and no edge is switched"),
    )

    @cached_property
    def _statistics(self) -> list[Statistic]:
        return [Statistic.named(name) for name in self.of or ["triangles"]]

    @classmethod
    def rules(cls, added: Iterable[str]) -> Iterable[Rule]:
        others = (name for name in added if name != "motifs")
        return *super().rules(added), *(Rule(f"of={name}", excludes="time", why=_OF_TIMES) for name in others)

    def prepare(self, graph: object, options: RunOptions) -> RunOptions:
        if options.read.time is None:
            return options
        self.of = ["motifs"]
        return replace(options, only_events=True)

    @contextmanager
    def run(self, graph: object, options: RunOptions) -> Iterator[Outcome[Any]]:
        with guarding(self.keep_samples), guarding(self.plot), super().run(graph, options) as outcome:
            yield outcome

    def counts_triangles(self) -> bool:
        return any(each.name in ("triangles", "clustering") for each in self._statistics)

    def families_used(self, options: RunOptions) -> Iterable[Family]:
        return *self.families, *(family for each in self._statistics for family in each.families(options))

    def needs(self, options: RunOptions) -> MemoryNeeds:
        if options.only_events:
            return MemoryNeeds(id_copies=1)
        own, counts = super().needs(options), [each.algorithm.needs(options) for each in self._statistics]
        return own._replace(
            task_per_entry=own.task_per_entry + max(each.task_per_entry for each in counts),
            task_per_vertex=own.task_per_vertex + max(each.task_per_vertex + each.computing for each in counts),
        )

    def _drawn(self, run: Run, samples: int, seed: int) -> Drawn:
        if run.options.only_events:
            return with_shuffled_times(run, self.block, samples, seed)
        keeps_mutual = "triads" in (self.of or ()) if self.keep_mutual is None else self.keep_mutual
        null = SameDegrees.of(run.on(run.graph), keeps_mutual)
        if null.is_directed and len(self._statistics) > 1:
            run.log.notes.append(_about_directions(self._statistics))
        size = self.needs(run.options).task_bytes(run.traits, run.partition.entries, null.start.vertices)
        return with_same_degrees(run, null, self._statistics, samples, seed, int(self.rounds or USUAL_ROUNDS), size)

    def compute(self, run: Run) -> Outcome[dict[str, object]]:
        samples, seed = int(self.samples or _USUAL_SAMPLES), int(self.seed or 0)
        with run.timing():
            drawn = self._drawn(run, samples, seed)
        rows = [compare(name, observed, drawn.values(name)) for name, observed in drawn.observed.items()]
        run.log.warnings += _why_no_z(drawn, rows)
        if self.keep_samples:
            _write_samples(drawn, self.keep_samples)
        if self.plot:
            plot.save(plot.picture(rows, drawn.values(rows[0]["statistic"]), f"Against {drawn.described}"), self.plot)
        return Outcome(run, {"statistics": rows, "samples": samples, "seed": seed, **drawn.method}, _table(run, rows))

    def for_python(self, outcome: Outcome[dict[str, object]]) -> object:
        attributes = {name: value for name, value in outcome.figures.items() if name != "statistics"}
        return with_attributes(outcome.frame, attributes)
