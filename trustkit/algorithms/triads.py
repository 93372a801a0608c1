"""The census of directed triads, and of signed triangles.

Only the closed triads are looked for. An open one is a wedge that no triangle closes, the triads with one link follow
from the number of links, and the empty ones are the rest (Batagelj and Mrvar, Social Networks 23, 2001).
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import TypeVar

import numpy as np

from trustkit.algorithms.by_group import ByGroup, Grouped, counts_by_group, grouped_result
from trustkit.algorithms.degrees import has_direction, in_and_out
from trustkit.algorithms.kit import (
    ANYWHERE, DOWN, MUTUAL, UP, Algorithm, Array, ArrayModule, Block, CudaFile, Device, Engine, EntryValues, Family,
    Feature, Finding, InputError, Kernel, MemoryNeeds, Outcome, Payload, Result, Rule, Run, RunOptions, Sink, Workings,
    exact_sum, flag, option, sink_families, sink_files, sums_by_end, total, values_in,
)  # fmt: skip
from trustkit.graph.inspection import find_edge


# Given a uint8 code of 1, 2 or 3 on each entry, it counts triangles by table code + 4 * walk code + 16 * scan code.
# A counter in a GPU's shared memory has 32 bits, and is carried on at 31.
_CUDA = sink_files("triads", "Census", census_carry_bits=31)
CENSUS = Sink("Census", "task", np.int64, 64, native="census", cuda=_CUDA)
# Given the same codes, it counts each vertex's triangles of each closed kind.
KINDS = Sink("Kinds", "vertex", np.int64, 7, native="kinds", cuda=sink_files("triad_kinds", "Kinds"))
_LINKS_CUDA = CudaFile("links", "algorithms/triads_links.cu", ("count_links", "sum_link_products"))
# A name's digits are its mutual, one-way and absent links.
NAMES = "003 012 102 021D 021U 021C 111D 111U 030T 030C 201 120D 120U 120C 210 300".split()
SIGNS = ("+++", "++-", "+--", "---")

_OUT, _IN = DOWN, UP  # This is how a link's higher end sees it.
_WEDGES = {
    (_OUT, _OUT): "021D",
    (_IN, _IN): "021U",
    (_OUT, _IN): "021C",
    (_IN, MUTUAL): "111D",
    (_OUT, MUTUAL): "111U",
    (MUTUAL, MUTUAL): "201",
}
# A closed triad is known by its three wedges.
_CLOSED: dict[tuple[str, ...], str] = {
    ("021C", "021D", "021U"): "030T",
    ("021C", "021C", "021C"): "030C",
    ("021D", "111D", "111D"): "120D",
    ("021U", "111U", "111U"): "120U",
    ("021C", "111D", "111U"): "120C",
    ("111D", "111U", "201"): "210",
    ("201", "201", "201"): "300",
}
CLOSED = tuple(_CLOSED.values())
# The ways in which one vertex has arcs to the two others, and one of those an arc to the other.
_TRANSITIVE = {"030T": 1, "120D": 2, "120U": 2, "120C": 1, "210": 3, "300": 6}
_TURNED = {DOWN: UP, UP: DOWN, MUTUAL: MUTUAL}
_VERTICES_PER_THREAD = 8
_MOST_TO_CUBE = 1 << 20  # The census of a group with fewer vertices can be worked out in 64 bits.

N = TypeVar("N", int, np.ndarray)  # It is a count in one graph, or in each of many.
# Each vertex has a number of links of each kind. These are the sums of those, and of their products, by the kinds.
_LinkSums = dict[tuple[int, ...], int]


def _triangles_by_codes(run: Run, codes: EntryValues) -> dict[tuple[int, int, int], int]:
    """Counts the triangles by the codes of u->w, u->v and v->w."""
    counts = run.on_host(total(run, CENSUS, codes)).tolist()
    return {(uw, uv, vw): counts[uw + 4 * uv + 16 * vw] for uw, uv, vw in product(_TURNED, repeat=3)}


def _directions(held: Payload, xp: ArrayModule, cells: Array) -> Array:
    return held.directions(cells)


def _link_sums_by_passes(run: Run, add_up: Callable[[Array], N]) -> dict[tuple[int, ...], N]:
    links: dict[int, Array] = {}
    for code, turned in _TURNED.items():
        ends = sums_by_end(run, partial(has_direction, run.payload, code))
        for kind, counts in zip((code, turned), ends, strict=True):
            links[kind] = counts.astype(np.int32) + links.get(kind, 0)
        del ends, counts  # Each takes 8 bytes a vertex, which the next pass needs.
    sums: dict[tuple[int, ...], N] = {(a, b): add_up(links[a].astype(np.int64) * links[b]) for a, b in _WEDGES}
    return sums | {(kind,): add_up(links[kind].astype(np.int64)) for kind in links}


def _link_sums_on_gpu(device: Device, block: Block, codes: Array) -> _LinkSums:
    links, halves = device.zeros(3 * block.vertices, np.uint32), device.zeros(24, np.uint64)
    device.launch_over_entries(_LINKS_CUDA, "count_links", block, codes, links)
    threads = -(-block.vertices // _VERTICES_PER_THREAD)
    device.launch_resident(_LINKS_CUDA, "sum_link_products", threads, links, np.int64(block.vertices), halves)
    found = device.runtime.to_host(halves).reshape(3, 4, 2).tolist()
    sums = [[low + (high << 32) for low, high in of_kind] for of_kind in found]
    return {(kind,): sums[kind - 1][3] for kind in _TURNED} | {(a, b): sums[a - 1][b - 1] for a, b in _WEDGES}


_LINK_SUMS = Kernel(gpu=_link_sums_on_gpu)


def _kind_of(uw: int, uv: int, vw: int) -> tuple[str, ...]:
    """Returns the three wedges of a triangle with these codes, which are its key in _CLOSED."""
    ends = (uw, uv), (_TURNED[uv], vw), (_TURNED[uw], _TURNED[vw])
    return tuple(sorted(_WEDGES[min(pair), max(pair)] for pair in ends))


def kinds_by_codes() -> np.ndarray:
    """Returns each triangle's place in CLOSED, by uw + 4 * uv + 16 * vw."""
    kinds = np.zeros(64, np.int32)
    for uw, uv, vw in product(_TURNED, repeat=3):
        kinds[uw + 4 * uv + 16 * vw] = CLOSED.index(_CLOSED[_kind_of(uw, uv, vw)])
    return kinds


def _all_triads(vertices: N, sums: Mapping[tuple[int, ...], N], closed: Mapping[str, N]) -> dict[str, N]:
    """Returns the census. The open triads are the wedges that no triangle closes, and the rest follow from those."""
    counts = {name: (sums[a, a] - sums[a,]) // 2 if a == b else sums[a, b] for (a, b), name in _WEDGES.items()}
    for wedges, name in _CLOSED.items():
        counts[name] = closed[name]
        for wedge in wedges:
            counts[wedge] = counts[wedge] - closed[name]
    for name, digit, pairs in (("012", 1, sums[_OUT,]), ("102", 0, sums[MUTUAL,] // 2)):
        counts[name] = pairs * (vertices - 2) - sum(int(other[digit]) * count for other, count in counts.items())
    counts["003"] = vertices * (vertices - 1) * (vertices - 2) // 6 - sum(counts.values())
    return {name: counts[name] for name in NAMES}


def census(run: Run) -> dict[str, int]:
    codes, closed = partial(_directions, run.payload), Counter[str]()
    if run.is_one_task and run.engine.traits.has_device:
        made = values_in(run.engine.xp, run.graph.block, codes)
        sums, found = run.engine.run(_LINK_SUMS, run.graph.block, made), _triangles_by_codes(run, lambda *_: made)
    else:
        sums, found = _link_sums_by_passes(run, exact_sum), _triangles_by_codes(run, codes)
    for three, triangles in found.items():
        closed[_CLOSED[_kind_of(*three)]] += triangles
    return _all_triads(run.report.vertices, sums, closed)


def directed_transitivity(workings: Workings) -> float:
    """Returns NetworkX's: the share of the pairs of a vertex's successors that have an arc."""
    if vertex_triads in workings:
        leaving = workings.of(in_and_out)[1]
        return exact_sum(workings.of(transitive_triples)) // 3 / max(exact_sum(leaving * (leaving - 1)), 1)
    counts, outward = census(workings.run), ("021D", "111U", "201")
    wedges = sum(counts[name] for name in outward)
    wedges += sum(counts[name] for parts, name in _CLOSED.items() for wedge in parts if wedge in outward)
    return sum(ways * counts[name] for name, ways in _TRANSITIVE.items()) / (2 * wedges) if wedges else 0.0


def _kinds_by_vertex(run: Run, codes: EntryValues) -> dict[str, Array]:
    counts = total(run, KINDS, codes).reshape(-1, len(CLOSED))
    return {name: run.xp.ascontiguousarray(counts[:, at]) for at, name in enumerate(CLOSED)}


def vertex_triads(workings: Workings) -> dict[str, Array]:
    return _kinds_by_vertex(workings.run, partial(_directions, workings.run.payload))


def weighted_triads(workings: Workings, weights: Mapping[str, int]) -> Array:
    """Adds up each vertex's triangles, each as many times as its kind's weight."""
    first, *rest = (weight * workings.of(vertex_triads)[name] for name, weight in weights.items())
    return sum(rest, first)


def transitive_triples(workings: Workings) -> Array:
    """Returns, for each vertex, the transitive triples in all of its triangles."""
    return weighted_triads(workings, _TRANSITIVE)


def _check_links(engine: Engine, block: Block) -> Iterator[Finding]:
    if engine.traits.has_device:
        codes = engine.xp.full(block.entries, DOWN, dtype=np.uint8)
        yield "counting links", engine.run(_LINK_SUMS, block, codes)[UP,], block.entries


CENSUS_KERNELS = sink_families(CENSUS, np.uint8(DOWN), 1)
KINDS_KERNELS = sink_families(KINDS, np.uint8(MUTUAL), 3)
LINKS = Family("links", (_LINKS_CUDA,), _check_links)
VERTEX_TRIADS = Feature(
    f"its triangles of each closed kind, in the columns {', '.join(CLOSED)}",
    vertex_triads,
    columns=len(CLOSED),
    needs_whole=False,
    needs="directed",
    families=KINDS_KERNELS,
)


def _is_zero(held: Payload, xp: ArrayModule, cells: Array) -> Array:
    return held.edge_values(xp, cells) == 0


def _signs(held: Payload, xp: ArrayModule, cells: Array) -> Array:
    return (held.edge_values(xp, cells) < 0).view(np.uint8) + np.uint8(1)


def _check_signs(run: Run) -> None:
    if edge := find_edge(run.partition, partial(_is_zero, run.payload)):
        if run.payload.merge in ("sum", "mean"):
            raise InputError(
                f"the values of {edge} come to 0, which has no sign; "
                f"build the graph with {flag('merge', 'min')} or {flag('merge', 'max')}"
            )
        raise InputError(f"{edge} has the value 0, which has no sign; read the rows with {flag('drop_zeros', True)}")


def _negatives_as_mutual(held: Payload, xp: ArrayModule, cells: Array) -> Array:
    return _signs(held, xp, cells) * np.uint8(2) - np.uint8(1)


def signed_by_vertex(run: Run) -> dict[str, Array]:
    """Counts each vertex's triangles by their signs. A negative edge passes for a mutual link, and others for arcs."""
    _check_signs(run)
    counts = {signs: run.xp.zeros(run.report.connected_vertices, dtype=np.int64) for signs in SIGNS}
    for name, triangles in _kinds_by_vertex(run, partial(_negatives_as_mutual, run.payload)).items():
        counts[SIGNS[int(name[0])]] += triangles
    return counts


def signed_triangles(run: Run) -> dict[str, int]:
    _check_signs(run)
    counts = dict.fromkeys(SIGNS, 0)
    for codes, triangles in _triangles_by_codes(run, partial(_signs, run.payload)).items():
        counts[SIGNS[codes.count(2)]] += triangles
    return counts


@dataclass(eq=False)
class OfArcs(Algorithm):
    """This is what the census of one graph and of many have in common."""

    directed: bool | None = option("Take each row as an arc. A census always does, so this may be left out.", bool)

    constraints = (Rule("", implies="directed", why="triads are told apart by their arcs"),)


class Triads(OfArcs):
    """Count the triads of each of the 16 directed kinds.

    A triad is any set of three vertices.
    """

    function = "triad_census"
    grouped = "trustkit.algorithms.triads:GroupedTriads"
    takes = ("method", *ANYWHERE)
    graph = "Anything that :func:`load` takes. A loaded graph or a store must have been made with ``directed=True``."
    result = Result(
        "dict[str, int]",
        'Exact counts under NetworkX\'s labels, from ``"003"`` to ``"300"``. Isolated vertices take part.',
        figure="census",
    )
    command_example = "triads payments.csv --source payer --target payee"
    python_example = """
        >>> triad_census([(1, 2), (2, 3), (3, 1), (3, 4)])["030C"]
        1
    """
    families = (*CENSUS_KERNELS, LINKS)

    def needs(self, options: RunOptions) -> MemoryNeeds:
        return MemoryNeeds(task_per_vertex=32, beside_tasks=40, computing=64)

    def compute(self, run: Run) -> Outcome[dict[str, object]]:
        with run.timing():
            counts = census(run)
        return Outcome(run, {"census": counts, "triangles": sum(counts[name] for name in CLOSED)})


class GroupedTriads(Grouped, OfArcs):
    """Count the triads of each kind in each group of rows, as a graph of its own."""

    function = "grouped_triads"
    takes = ("method", "by")
    result = grouped_result("the others are the counts of :func:`triad_census`.")
    python_example = """
        >>> grouped_triads([(1, 2), (2, 3), (3, 1), (1, 2)], by=[7, 7, 7, 8])["030C"].tolist()
        [1, 0]
    """
    families = KINDS_KERNELS

    def compute(self, run: Run) -> Outcome[dict[str, int]]:
        summed = ByGroup(run)
        kind = np.int64 if summed.vertices.max(initial=0) < _MOST_TO_CUBE else object

        def add_up(counts: Array) -> np.ndarray:
            return summed.exact(counts).astype(kind)

        with run.timing():
            closed = {name: add_up(each) // 3 for name, each in vertex_triads(Workings(run)).items()}
            counts = _all_triads(summed.vertices.astype(kind), _link_sums_by_passes(run, add_up), closed)
        return Outcome(run, {}, counts_by_group(run, counts))
