"""Independent answers, and small tools that the tests share."""

import subprocess
import sys
from itertools import combinations

import networkx as nx
import numpy as np
import scipy.sparse
from hypothesis import strategies as st

import trustkit
from trustkit.tools.generators import Generator

TRUSTKIT = [sys.executable, "-m", "trustkit"]
PAW = [(1, 2), (2, 3), (3, 1), (3, 4)]


@st.composite
def edge_lists(draw, vertices=24, least=0):
    """With loops, repeats and both directions, from empty to nearly complete."""
    size = draw(st.integers(2, vertices))
    rows = draw(st.integers(least, max(size * size // 2, least)))
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    return list(map(tuple, random.integers(size, size=(rows, 2)).tolist()))


def edge_set(edges):
    return {frozenset(edge) for edge in edges if edge[0] != edge[1]}


def naive_triangles(edges):
    """Tries every three vertices."""
    present = edge_set(edges)
    vertices = sorted({end for edge in present for end in edge})
    return [
        trio for trio in combinations(vertices, 3) if all(frozenset(pair) in present for pair in combinations(trio, 2))
    ]


def scipy_triangles(edges):
    a, b = np.asarray(edges).T
    size = max(a.max(), b.max()) + 1
    lower = scipy.sparse.csr_array((a != b, (np.maximum(a, b), np.minimum(a, b))), shape=(size, size)).astype(np.int64)
    return int(((lower @ lower) * lower).sum())


def simple_graph(edges):
    graph = nx.Graph(list(map(tuple, edges)))
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    return graph


def generated(spec):
    generator = Generator.parse(spec)
    return generator.pairs(0, generator.rows).reshape(-1, 2)


def rows(frame):
    frame = frame.to_pandas() if hasattr(frame, "to_pandas") else frame
    return list(frame.itertuples(index=False, name=None))


def frame_on(engine, **columns):
    """A cuDF frame, or the emulator's."""
    return engine.device.runtime.frames.DataFrame(columns)


def edges_read(graph, **options):
    """The cleaned edges, under the user's ids."""
    return {frozenset(row[:2]) for row in rows(trustkit.edge_triangles(graph, **options))}


def as_text(edges, delimiter=" "):
    return "".join(f"{a}{delimiter}{b}\n" for a, b in edges)


def cli(*arguments, status=0, **options):
    done = subprocess.run([*TRUSTKIT, *map(str, arguments)], capture_output=True, text=True, timeout=200, **options)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


class Tensor:
    """It is known only by DLPack, as torch's are."""

    def __init__(self, values):
        self._array = np.array(values)

    def __dlpack__(self, **options):
        return self._array.__dlpack__(**options)

    def __dlpack_device__(self):
        return self._array.__dlpack_device__()
