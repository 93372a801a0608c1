"""Best matches for the neighbours of hubs, in a time that follows the number of matches and not the hubs' degree.

The hubs' neighbours are the members of a binary tree, in which those with the same hubs and similar values lie
together. A node is scored as if it were a vertex that had all its members' hubs, each with its largest value, and
their least size and key. Every operation of a score is monotonic, so no member beats its node, even in the last bit
or in a tie. A search scores the vertices on its short lists, and opens only the nodes that could give a match.

Nodes prune little where few members are alike. So each search is first tried with a small share of the work that it
would save, and the vertices whose search does not finish have their lists added up after all.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial, reduce
from math import comb
from operator import or_
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from trustkit import _native
from trustkit.algorithms.kit import (
    CLIQUE, MEASURE_WEDGES, NUMPY, WEIGHTED, Array, ArrayModule, Block, CudaFile, Engine, Family, Finding, Kernel, Term,
    entry_owners, positions_in, progress, running_total, scatter_into,
)  # fmt: skip
from trustkit.algorithms.matching import CLIQUE_SCORE, Batch, Matches, Question, clique_question
from trustkit.engines.wedge_classes import CUDA_CONSTANTS

if TYPE_CHECKING:
    from trustkit.engines.cpu import CpuEngine
    from trustkit.engines.gpu.device import Device

HUB_LENGTH = 512  # A list of so many entries is a hub's.
WEDGES_PER_STEP = 8  # A search may take one step for so many of the wedges that it saves.
WEDGES_PER_ENTRY = 256  # With fewer, making the tree costs too much of what it could save.
_LEAF_SIZE = 8
_ORDERING_HUBS = 8  # So many of its heaviest hubs decide where a member lies.
_SPLITTING_HUBS = 3  # Its values at so many do too.
_USUAL_LISTS, _LISTS_PER_MATCH = 64, 4  # Even a search that goes straight to its matches scores about so many.
_ROOM_WITHOUT_TOP = 128
_SAMPLED_SEARCHES = 64
_NO_KEY = 2**31 - 1
_THREADS = 128
_CUDA = {
    is_weighted: CudaFile(
        "hub-search" + "-weighted" * is_weighted,
        "algorithms/hub_search.cu",
        (f"search_hubs<{str(is_weighted).lower()}>",),
        (*CUDA_CONSTANTS, ("search_threads", _THREADS)),
    )
    for is_weighted in (False, True)
}


class HubTree(NamedTuple):
    """Node 1 is the root, and node n has the children 2n and 2n + 1. The second half of the nodes are the leaves."""

    offsets: Array
    ids: Array
    values: Array  # It is empty unless the term is weighted.
    sizes: Array
    keys: Array
    members: Array
    places: Array  # Each vertex has its place among the members, if it is one.
    leaf_size: int
    hub_length: int

    def map(self, move: Callable[[Array], Array]) -> HubTree:
        offsets, ids, values, sizes, keys, members, places = map(move, self[:7])
        return HubTree(offsets, ids, values, sizes, keys, members, places, *self[7:])


def _is_weighted(question: Question) -> bool:
    return question.wedges.term.sum_kind == WEIGHTED


def _starts_run(xp: ArrayModule, values: Array) -> Array:
    return xp.concatenate([xp.full(1, True), values[1:] != values[:-1]])


def _leaves(members: int) -> int:
    return 1 << ((members - 1) // _LEAF_SIZE).bit_length()


def _split_by_turns(engine: Engine, order: Array, starts_group: Array, columns: list[Array]) -> Array:
    """Orders each group as a k-d tree does: from the root down, each level's nodes are sorted by the next column."""
    xp, size = engine.xp, _LEAF_SIZE * _leaves(len(order))
    ranks = [xp.searchsorted(engine.sorted_values(column.copy()), column) for column in columns]
    for level in range(_leaves(len(order)).bit_length()):
        starts_group[:: size >> level] = True
        order = order[engine.order_of(xp.cumsum(starts_group, dtype=np.int64) << 32 | ranks[level % len(ranks)][order])]
    return order


def _members(engine: Engine, question: Question, owners: Array, hubs: Array, values: Array) -> Array:
    """Returns the owners of these entries, in the tree's order."""
    xp = engine.xp
    heaviest_first = engine.order_of(owners.astype(np.int64) << 32 | _NO_KEY - question.wedges.second.lengths()[hubs])
    starts = xp.flatnonzero(_starts_run(xp, owners))
    members, counts = owners[starts], xp.searchsorted(owners, owners[starts], side="right") - starts

    def at_hub(column: Array, nth: int) -> Array:
        return xp.where(nth < counts, column[heaviest_first[starts + xp.minimum(counts - 1, nth)]], -1)

    # Among members with the same hubs and no values, the ids' own order has the best first.
    order, deciding = xp.arange(len(members), dtype=np.int32), range(min(int(counts.max()), _ORDERING_HUBS))
    for nth in reversed(deciding):
        order = order[engine.order_of(at_hub(hubs, nth)[order])]
    if len(values):
        starts_group = reduce(or_, (_starts_run(xp, at_hub(hubs, nth)[order]) for nth in deciding))
        columns = [*(at_hub(values, nth) for nth in deciding[:_SPLITTING_HUBS]), question.sizes[members]]
        order = _split_by_turns(engine, order, starts_group, columns)
    return members[order]


def _least_by_node(engine: Engine, of_members: Array, leaves: int, padding: float) -> Array:
    xp = engine.xp
    level = xp.full(leaves * _LEAF_SIZE, padding, dtype=of_members.dtype.type)
    level[: len(of_members)], levels = of_members, list[Array]()
    while len(level) > 1:
        levels.append(level := xp.minimum(level[0::2], level[1::2]))
    return xp.concatenate([level, *reversed(levels)])[: 2 * leaves]


def tree_of(engine: Engine, question: Question, hub_length: int) -> HubTree | None:
    """Returns None if the members have so little in common that the nodes would take more room than they do."""
    xp, (first, second, _, values, *_) = engine.xp, question.wedges
    entries = xp.flatnonzero((second.lengths() >= hub_length)[first.ids])
    owners, hubs = entry_owners(xp, first)[entries], first.ids[entries]
    values = values[entries] if _is_weighted(question) else values[:0]
    places = positions_in(xp, members := _members(engine, question, owners, hubs, values), first.vertices)
    leaves, room = _leaves(len(members)), 2 * len(entries)
    pairs = (leaves + places[owners].astype(np.int64) // _LEAF_SIZE) << 32 | hubs
    del entries, owners, hubs
    levels, bits = [], (values + 0.0).view(np.uint64)  # Doubles that are not negative are in the order of their bits.
    for _ in range(leaves.bit_length()):
        level = engine.sorted_values(pairs.copy())
        level = level[_starts_run(xp, level)]
        if (room := room - len(level)) < 0:
            return None
        if len(bits):
            scatter_into(
                largest := xp.zeros(len(level), dtype=np.uint64), xp.searchsorted(level, pairs), bits, xp.maximum
            )
            bits = largest
        levels.append((level, bits))
        pairs = level >> 33 << 32 | level & _NO_KEY
    pairs, bits = (xp.concatenate(list(each)) for each in zip(*reversed(levels), strict=True))
    return HubTree(
        xp.searchsorted(pairs, xp.arange(2 * leaves + 1, dtype=np.int64) << 32),
        (pairs & _NO_KEY).astype(np.int32),
        bits.view(np.float64),
        _least_by_node(engine, question.sizes[members], leaves, np.inf),
        _least_by_node(engine, question.keys[members], leaves, _NO_KEY),
        members,
        places,
        _LEAF_SIZE,
        hub_length,
    )


def _search_on_cpu(engine: CpuEngine, question: Question, tree: HubTree, *arrays: Array) -> None:
    _native.search_hubs(engine.pool, question, tree, *arrays)


def _search_on_gpu(device: Device, question: Question, tree: HubTree, vertices: Array, *arrays: Array) -> None:
    file = _CUDA[_is_weighted(question)]
    numbers = len(tree.members), tree.leaf_size, len(tree.keys) // 2, tree.hub_length
    asked = map(np.int32, (*numbers, question.formula, question.includes_edges, question.min_common))
    graph = *question.wedges.arguments(), question.sizes, question.keys, *tree[:7]
    given = *graph, *asked, device.xp.full(1, question.min_score), vertices, np.int64(len(vertices))
    device.launch_for_each(file, file.kernels[0], len(vertices), _THREADS, *given, *arrays)
    device.runtime.wait()


# It is given some vertices, where the room for each one's matches starts, and the steps that each may take. It sets
# the steps that they took, their numbers of matches or -1, and the matches' keys and scores.
SEARCH = Kernel(cpu=_search_on_cpu, gpu=_search_on_gpu)


def _search(
    engine: Engine, question: Question, tree: HubTree, vertices: np.ndarray, room: np.ndarray, steps: np.ndarray
) -> list[Array]:
    """Returns the numbers of matches, and their keys and scores."""
    xp, starts = engine.xp, running_total(NUMPY, room)
    sizes = (len(vertices), np.int32), (int(starts[-1]), np.int32), (int(starts[-1]), np.float64)
    outputs = [xp.empty(size, dtype=dtype) for size, dtype in sizes]
    engine.run(SEARCH, question, tree, *map(engine.to_device, (vertices, starts, steps)), *outputs)
    return outputs


def searched_matches(engine: Engine, question: Question, tree: HubTree, batch: Batch) -> Matches:
    """Answers for vertices whose searches have been tried, so that their room is just their number of matches."""
    _, keys, scores = _search(engine, question, tree, batch.vertices, batch.room, np.full(len(batch.room), 2**62))
    rows = Block(engine.to_device(running_total(NUMPY, batch.room)), keys)
    places = entry_owners(engine.xp, rows)
    ranks = engine.xp.arange(1, len(keys) + 1, dtype=np.int64) - rows.offsets[places]
    return places, keys, ranks.astype(np.int32), scores


def _promising(engine: Engine, question: Question, batch: Batch, room: int) -> np.ndarray:
    """Returns the places of the vertices whose searches could finish within their share of the work."""
    xp, (first, second, *_) = engine.xp, question.wedges
    short_lists = Block(running_total(xp, xp.where(second.lengths() < HUB_LENGTH, second.lengths(), 0)), second.ids)
    by_short_lists = engine.to_host(engine.run(MEASURE_WEDGES, first, short_lists)[0])[batch.vertices]
    lists = by_short_lists + float(_USUAL_LISTS + _LISTS_PER_MATCH * room)
    return np.flatnonzero((WEDGES_PER_STEP * (batch.degrees + 1) * lists < batch.work) & (by_short_lists < batch.work))


def with_searches(engine: Engine, question: Question, batch: Batch, batch_rows: int) -> tuple[HubTree | None, Batch]:
    """Returns a tree, if one saves most of the work, and the batch with the vertices that are to search it."""
    if question.wedges.term == Term.PART_OF_FIRST_VALUE:  # Its second lists are not the first ones turned round.
        return None, batch
    least = max(WEDGES_PER_ENTRY * question.wedges.first.entries, batch.work.sum() // 2)
    room = question.top if question.top < len(question.keys) else min(question.top, _ROOM_WITHOUT_TOP)
    if batch.work.sum() <= least or batch.work[places := _promising(engine, question, batch, room)].sum() <= least:
        return None, batch
    progress.begin("searching the hubs' neighbours")
    if not (tree := tree_of(engine, question, HUB_LENGTH)):
        return None, batch

    def tried(some: np.ndarray) -> np.ndarray:
        given = batch.vertices[some], np.full(len(some), room), (batch.work[some] / WEDGES_PER_STEP).astype(np.int64)
        found = engine.to_host(_search(engine, question, tree, *given)[0])
        return np.where(found == room, -1, found) if room < question.top else found

    sample = places[:: len(places) // _SAMPLED_SEARCHES + 1]
    if 2 * batch.work[sample][tried(sample) >= 0].sum() < batch.work[sample].sum():
        return None, batch
    found, step = np.full(len(batch.work), -1), max(batch_rows // room, 1)
    for start in range(0, len(places), step):
        found[places[start : start + step]] = tried(places[start : start + step])
    work, rooms = (np.where(found >= 0, found, each) for each in (batch.work, batch.room))
    return tree, batch._replace(work=work, room=rooms, is_searched=found >= 0)


def _check_search(term: Term, engine: Engine, block: Block) -> Iterator[Finding]:
    question, clique = clique_question(engine, block, term, CLIQUE)
    tree = tree_of(engine, question, CLIQUE - 1)
    assert tree
    scores = searched_matches(engine, question, tree, clique._replace(room=np.full(CLIQUE, CLIQUE - 1)))[3]
    yield "matches through hubs", float(scores.sum()), 2 * comb(CLIQUE, 2) * CLIQUE_SCORE


# The key says whether there are values.
SEARCHING = {
    is_weighted: Family(file.name, (file,), partial(_check_search, Term.SMALLER_VALUE if is_weighted else Term.ONE))
    for is_weighted, file in _CUDA.items()
}
