"""One random graph in which every vertex keeps its degree. Each such simple graph is as likely as any other.

It comes from rounds of edge switches, which nulls/switching.py explains. Switches cannot reverse some directed
triangles, but their three vertices then have equal degrees. So the vertices of equal degrees also change names at
random, which reaches those graphs too (Berger and Müller-Hannemann, WG 2010).
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, TypedDict

import numpy as np

from trustkit.algorithms.kit import (
    BY_EDGE, LARGEST_WHOLE, NUMPY, Algorithm, Array, Block, Engine, Group, MemoryNeeds, Outcome, Part, Result, Rule,
    Run, RunOptions, SortedIds, Table, entry_owners, flag, option, progress, several, stays_on_device,
)  # fmt: skip
from trustkit.algorithms.nulls.redrawing import REDRAWING
from trustkit.algorithms.nulls.same_degrees import SameDegrees
from trustkit.algorithms.nulls.settling import USUAL_ROUNDS, Piloted, rounds_to_forget
from trustkit.algorithms.nulls.summary import percent
from trustkit.algorithms.nulls.switching import SWITCHING, Chains, draws

ROUND_BOUNDS = 1, 1 << 30


@dataclass(eq=False)
class OfSameDegrees(Algorithm):
    """This is what rewire and significance have in common."""

    seed: int = option(
        "The same seed gives the same answer, whatever the order of the rows, the engine, the threads or the cluster.",
        int,
        "N",
        default=0,
        bounds=(0, LARGEST_WHOLE),
    )
    keep_mutual: bool | None = option(
        f"Also keep each vertex's number of mutual edges. It implies {flag('directed', True)}, and is the default for "
        "triads. If the graph is dense and has over 64 vertices, some random graphs may then never be drawn.",
        bool,
        spelled="--keep-mutual/--no-keep-mutual",
    )

    takes: ClassVar[tuple[Group, ...]] = ("values",)
    omits = ("weight", "default_weight", "merge")
    families = (SWITCHING, REDRAWING, BY_EDGE)
    constraints: ClassVar[tuple[Rule, ...]] = (Rule("keep_mutual", implies="directed"),)

    def needs(self, options: RunOptions) -> MemoryNeeds:
        """An edge takes up to 64 bytes in a chain, and 16 in its start and its graph. A task's count three times."""
        return MemoryNeeds(task_per_entry=54 if options.read.directed else 27, task_per_vertex=96, id_copies=1)


def _renamed(engine: Engine, null: SameDegrees, seed: int) -> Array:
    """Returns for each vertex the position of one with the same degrees, at random."""
    if not null.start.arcs.slots:
        return null.positions
    kinds = null.degrees(engine)
    chance = engine.to_host(draws(engine, seed, 0, null.start.vertices))
    in_turn, at_random = np.lexsort(kinds), np.lexsort((chance, *kinds))
    others = np.empty(len(in_turn), np.int32)
    others[in_turn] = at_random
    return null.positions[engine.to_device(others)]


def _first_sample(engine: Engine, null: SameDegrees, chains: Chains, seed: int) -> Block:
    """Returns a block whose lists are the sources, and whose ids are the targets, both as positions among the ids."""
    xp = engine.xp
    pairs = _renamed(engine, null, seed)[null.rows(xp, *(deck[:1] for deck in chains.decks()))]
    tails, heads = pairs[0::2], pairs[1::2]
    if not null.is_directed:
        tails[:], heads[:] = xp.minimum(tails, heads), xp.maximum(tails, heads)
    without_blanks = pairs.view(np.int64)[xp.flatnonzero(tails != heads)].view(np.int32)
    return engine.sort([without_blanks], None, null.block.vertices)


def _table(run: Run, block: Block) -> Table:
    ids = SortedIds.of(run, stays_on_device(run))
    block = block if ids.is_on_device else block.map(run.engine.to_host)
    sources = entry_owners(run.engine.xp if ids.is_on_device else NUMPY, block)

    def part(rows: slice) -> Part:
        return {"source": ids.column(sources[rows]), "target": ids.column(block.ids[rows])}

    return Table(run.engine, block.entries, part, ids.is_on_device)


class RewireFigures(TypedDict):
    seed: int
    kept: str
    rounds: int
    accepted: float
    settled: bool | None  # Rounds that were given are not checked.


@dataclass(eq=False)
class Rewire(OfSameDegrees):
    """Make a random graph in which every vertex keeps its degree.

    With directions, in- and out-degrees are kept. In a two-mode graph, edges keep their sides. Each such graph without
    loops or repeats is as likely as any other, though keeping mutual edges may put some out of reach.
    """

    rounds: int | None = option(
        f"How often each edge tries to swap ends with another. The default is {USUAL_ROUNDS}, or more if needed.",
        int,
        "R",
        bounds=ROUND_BOUNDS,
    )

    function = "rewire"
    is_about_triangles = False
    result = Result.table(
        "Each edge comes once, by source and then target.",
        {"source, target": "Your ids. Without directions, the lower is first."},
    )
    command_example = "rewire edges.csv --seed 1 -o random.csv"
    python_example = """
        >>> ring = rewire([(1, 2), (2, 3), (3, 4), (4, 1)], seed=1)
        >>> sorted(ring["source"].tolist() + ring["target"].tolist())
        [1, 1, 2, 2, 3, 3, 4, 4]
    """

    def _switched(self, engine: Engine, null: SameDegrees, seed: int) -> Piloted:
        """Returns chains that have had all their rounds. The first is the answer."""
        if self.rounds:
            rounds, doubts, chains = int(self.rounds), list[str](), Chains(engine, null.start, seed, range(1))
        else:
            rounds, doubts, chains = rounds_to_forget(engine, null, seed, USUAL_ROUNDS)
        progress.begin("switching edges")
        chains.advance_to(rounds)
        return Piloted(rounds if chains.moves or not null.has_one_graph(engine) else 0, doubts, chains)

    def compute(self, run: Run) -> Outcome[RewireFigures]:
        seed = int(self.seed or 0)
        with run.timing():
            null = SameDegrees.of(run, bool(self.keep_mutual))
            rounds, doubts, chains = self._switched(run.engine, null, seed)
            block = _first_sample(run.engine, null, chains, seed) if null.block.entries else null.block
        accepted = null.start.share_of_trials(chains.accepted, len(chains.samples) * rounds)
        run.log.warnings += doubts
        if rounds:
            run.log.notes.append(
                f"kept the {null.kept} through {several(rounds, 'round')} of switches, "
                f"of which {percent(accepted)} were accepted{null.remark}"
            )
        else:
            run.log.warnings.append(f"no other graph has the same {null.kept}, so this is the graph itself")
        settled = None if self.rounds else not doubts
        figures = RewireFigures(seed=seed, kept=null.kept, rounds=rounds, accepted=accepted, settled=settled)
        return Outcome(run, figures, _table(run, block))
