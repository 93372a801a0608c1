"""The formats. A new one is a module here that defines ``FORMAT``, and its line in the table below.

A module is imported only for a file that could be in its format, which keeps the command's start short.
"""

from importlib import import_module
from typing import Any, NamedTuple


class Registration(NamedTuple):
    module: str
    magic: tuple[bytes, ...] = ()  # one of these starts a binary file
    clues: tuple[str, ...] = ()  # one of these is in a text's name or near its start, in lower case
    attribute: str = "FORMAT"

    def load(self) -> Any:  # noqa: ANN401
        """Returns the Format. Its class needs the reading options, which need this table, so it is not named here."""
        return getattr(import_module(f"{__name__}.{self.module}"), self.attribute)


_ANY_TEXT = ("",)
# Of two that fit a text equally well, the earlier is taken.
FORMATS = {
    "metis": Registration("metis", clues=_ANY_TEXT),
    "mtx": Registration("matrix_market", clues=_ANY_TEXT),
    "ligra": Registration("ligra", clues=("adjacencygraph",)),
    "dimacs": Registration("dimacs", clues=("p ", "p\t", "c ", ".gr", ".clq", ".col")),
    "adjlist": Registration("adjlist", clues=(".adjlist",)),
    "edgelist": Registration("edgelist", clues=_ANY_TEXT),
    "dense": Registration("dense"),
    "gml": Registration("gml", clues=("[",)),
    "pajek": Registration("pajek", clues=("*",)),
    "sif": Registration("sif", clues=(".sif",)),
    "lgl": Registration("lgl", clues=("#",)),
    "ntriples": Registration("ntriples", clues=("<",)),
    "graphml": Registration("xml_graphs", clues=("<",), attribute="GRAPHML"),
    "gexf": Registration("xml_graphs", clues=("<",), attribute="GEXF"),
    "xgmml": Registration("xml_graphs", clues=("<",), attribute="XGMML"),
    "jsonl": Registration("json_graphs", clues=("{", "["), attribute="LINES"),
    "json": Registration("json_graphs", clues=("{", "[")),
    "parquet": Registration("parquet", (b"PAR1\x15",)),
    "arrow": Registration("arrow", (b"ARROW1\0", b"\xff\xff\xff\xff")),
    "npy": Registration("npy", (b"\x93NUMPY",)),
    "npz": Registration("npz", (b"PK\x03",)),
    "matlab": Registration("matlab", (b"MATLAB 5", b"MATLAB 7")),
    "webgraph": Registration("webgraph"),
}
