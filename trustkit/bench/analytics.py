"""What can be measured, and who contends for each."""

from dataclasses import replace
from functools import partial
from importlib import import_module
from itertools import product
from typing import Any, NamedTuple

from trustkit.bench import ours
from trustkit.bench.contenders import PRODUCTS, SNAP_BATCH, Contender, Problem, Steps
from trustkit.engines import EngineName
from trustkit.engines.engine import MethodName

PAPERS_TRUST, SPARSE_PRODUCT = "trustkit gpu, the paper's TRUST", "CuPy sparse product"
_SERIAL = "one thread, as the library has no more"
_IN_BATCHES = f"in batches of {SNAP_BATCH}, which its features see whole, so only the number of rows is compared"
# Each library has its name in a report, its module in the package peers, and what else is true of all its contenders.
_PEERS: dict[str, tuple[str, str, dict[str, Any]]] = {
    "cugraph": ("cuGraph", "cugraph", {"needs_gpu": True, "like_for_like": True, "needs_pool": True}),
    "cupy": (SPARSE_PRODUCT, "sparse_product", {"needs_gpu": True, "most_rows": 100_000_000}),
    "graphblas": ("GraphBLAS", "graphblas", {}),
    "networkit": ("NetworKit", "networkit", {}),
    "igraph": ("igraph", "igraph", {"remark": _SERIAL}),
    "networkx": ("NetworkX", "networkx", {"remark": _SERIAL, "most_rows": 2_000_000}),
    "similaripy": ("similaripy", "specialists", {}),
    "pyfglt": ("pyfglt", "specialists", {"remark": _SERIAL}),
    "raphtory": ("Raphtory", "specialists", {}),
    "snapml": ("Snap ML", "specialists", {"remark": _IN_BATCHES}),
}


def _start(module: str, function: str, arguments: tuple[str, ...], problem: Problem) -> Steps:
    return getattr(import_module(f"trustkit.bench.peers.{module}"), function)(problem, *arguments)


def peer(library: str, function: str, *arguments: str, **own: Any) -> Contender:  # noqa: ANN401
    name, module, usual = _PEERS[library]
    return replace(Contender(name, library, partial(_start, module, function, arguments), library), **usual | own)


class Analytic(NamedTuple):
    result: str
    contenders: tuple[Contender, ...]
    answer: str = "triangles"  # The contenders agree on a number of these.
    has_k: bool = False
    is_timed: bool = False


def _analytic(name: str, result: str, answer: str, *peers: str | Contender, **more: bool) -> tuple[str, Analytic]:
    """trustkit's function has the analytic's name, and so has that of a peer which is given only by its library."""
    start = partial(ours.in_time if (is_timed := more.get("is_timed")) else ours.analysing, getattr(ours, name))
    on_gpu = Contender("trustkit gpu", "trustkit", partial(start, "gpu"), needs_gpu=True, like_for_like=not is_timed)
    others = (peer(each, name) if isinstance(each, str) else each for each in peers)
    on_cpu = Contender("trustkit cpu", "trustkit", partial(start, "cpu"))
    return name, Analytic(result, (on_gpu, on_cpu, *others), answer, **more)


_ENGINES: tuple[EngineName, ...] = ("gpu", "cpu")
_METHODS: tuple[MethodName, ...] = ("auto", "pivot", "trust")
_ON_CLUSTER = {"needs_cluster": True, "like_for_like": False, "needs_pool": False}
_CUGRAPH, _NETWORKX = peer("cugraph", "count"), peer("networkx", "count")
_CLUSTERING = peer("networkit", "vertices", name="NetworKit clustering")
_PER_VERTEX = partial(ours.analysing, ours.vertices, "gpu")
CONTENDERS = (
    *(
        Contender(f"trustkit {on}, {method}", "trustkit", partial(ours.counting, on, method), needs_gpu=on == "gpu")
        for on in _ENGINES
        for method in _METHODS
    ),
    Contender("trustkit gpu, per vertex", "trustkit", _PER_VERTEX, needs_gpu=True, like_for_like=True),
    Contender(PAPERS_TRUST, "trustkit", ours.papers_trust, needs_gpu=True, remark="its build includes the reordering"),
    Contender("trustkit on the cluster", "trustkit", ours.counting_on_cluster, "distributed", needs_cluster=True),
    _CUGRAPH,
    peer("cugraph", "count_on_cluster", name="cuGraph on the cluster", **_ON_CLUSTER),
    peer("cupy", "count"),
    *(
        peer("graphblas", "count", factors, order, name=f"GraphBLAS {factors}, {order}")
        for order, factors in product(("hubs first", "as given"), PRODUCTS)
    ),
    _CLUSTERING,
    peer("networkit", "edges", name="NetworKit edge scores"),
    peer("igraph", "count"),
    _NETWORKX,
)
_OF_VERTICES, _SWITCHING = ("cugraph", "networkit", "igraph"), peer("networkit", "rewire", remark=_SERIAL)
_REWIRED = "one random graph of the same degrees, at ten trials for each edge"
ANALYTICS = dict(
    [
        ("count", Analytic("the count", CONTENDERS)),
        _analytic("vertices", "each vertex's count", "triangles", _CUGRAPH, _CLUSTERING, _NETWORKX),
        _analytic("truss", "the k-truss", "edges in the truss", "cugraph", "graphblas", "networkx", has_k=True),
        _analytic("jaccard", "each edge's Jaccard coefficient", "triangles", "cugraph", "networkit", "igraph"),
        _analytic("recommend", "each vertex's ten best matches by Jaccard", "steps of score", "cugraph", "similaripy"),
        _analytic("cores", "each vertex's core number", "levels of core over all vertices", *_OF_VERTICES),
        _analytic("components", "each vertex's component", "edges in a spanning forest", *_OF_VERTICES),
        _analytic("cliques", "the number of k-cliques", "cliques", "igraph", has_k=True),
        _analytic("maximal_cliques", "every maximal clique", "vertices over all cliques", "igraph"),
        _analytic("squares", "the number of squares", "squares", "igraph"),
        _analytic("square_clustering", "each vertex's square clustering", "steps of score", "networkit"),
        _analytic("orbits", "each vertex's 15 orbits", "weighted orbits", "pyfglt"),
        _analytic("cycles", "the number of cycles of up to k edges", "cycles", "igraph", has_k=True),
        _analytic("rewire", _REWIRED, "wedges, which the degrees fix", _SWITCHING, "igraph"),
        _analytic("motifs", "the 36 motifs of three events", "weighted motifs", "raphtory", is_timed=True),
        _analytic("closed", "the cycles of up to 6 that each event closes", "rows", "snapml", is_timed=True),
        _analytic("fans", "each event's fans and activity", "rows", "snapml", is_timed=True),
    ]
)
