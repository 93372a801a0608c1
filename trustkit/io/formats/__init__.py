"""The formats. Each has a function read_NAME in one of these modules, which is imported only for such a file.

It is given the stream and the InputPass, and for a binary format also the stream as a seekable file.
detection/formats.py tells the formats apart.
"""

from typing import NamedTuple

from trustkit.io.allowance import ARROW_BYTES, OBJECT_ROWS_BYTES

_FIELDS_BYTES = 40_000_000  # several arrays with an entry for each field of a chunk
_PAGES_BYTES = 28_000_000


class Format(NamedTuple):
    module: str
    working_bytes: int = 0  # It takes so many more than an edge list does, its libraries included.
    magic: tuple[bytes, ...] | None = None  # Only a binary format has this. One of these starts the file.
    has_members: bool = False  # It looks at the stream's ``member``.


FORMATS = {
    "edgelist": Format("edgelist"),
    **dict.fromkeys(("mtx", "dimacs"), Format("coordinates")),
    **dict.fromkeys(("metis", "ligra", "adjlist"), Format("neighbours", _FIELDS_BYTES)),
    **dict.fromkeys(("sif", "lgl"), Format("neighbours", ARROW_BYTES + _FIELDS_BYTES)),
    "dense": Format("dense", OBJECT_ROWS_BYTES + _FIELDS_BYTES),
    "gml": Format("gml", OBJECT_ROWS_BYTES),
    "pajek": Format("pajek", OBJECT_ROWS_BYTES, has_members=True),
    **dict.fromkeys(("graphml", "gexf", "xgmml"), Format("xml_graphs", OBJECT_ROWS_BYTES)),
    "json": Format("records", OBJECT_ROWS_BYTES, has_members=True),
    **dict.fromkeys(("jsonl", "ntriples"), Format("records", OBJECT_ROWS_BYTES)),
    "parquet": Format("arrow", ARROW_BYTES + _PAGES_BYTES, (b"PAR1\x15",)),
    "arrow": Format("arrow", ARROW_BYTES, (b"ARROW1\0", b"\xff\xff\xff\xff")),
    "npy": Format("numpy_files", 0, (b"\x93NUMPY",)),
    "npz": Format("numpy_files", 0, (b"PK\x03",), has_members=True),
    "matlab": Format("matlab", 30_000_000, (b"MATLAB 5", b"MATLAB 7"), has_members=True),
    "webgraph": Format("webgraph", 0, ()),
}
