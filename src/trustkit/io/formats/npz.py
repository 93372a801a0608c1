"""NumPy's archives: one array, named columns, or one of SciPy's sparse matrices."""

from __future__ import annotations

from collections.abc import Mapping
from typing import IO

import numpy as np

from trustkit.errors import InputError
from trustkit.io.chunks import IdChunks
from trustkit.io.formats.format import BinaryFormat
from trustkit.io.objects import matrices
from trustkit.io.objects.tables import id_columns
from trustkit.io.opening.streams import Stream
from trustkit.io.reading import Reading


def _read_saved_sparse(where: str, archive: Mapping[str, np.ndarray], reading: Reading) -> IdChunks:
    """What scipy.sparse.save_npz writes, read without SciPy."""
    kind = archive["format"].astype(str).item()
    if kind in ("csr", "csc"):
        lengths, columns = np.diff(archive["indptr"]), archive["indices"]
        if lengths.sum() != len(columns) or (lengths < 0).any():
            raise InputError(f"{where}: the matrix's offsets do not match its {len(columns):,} entries")
        rows = np.repeat(np.arange(len(lengths), dtype=np.int32), lengths)
    elif kind == "coo":
        rows, columns = archive["coords"] if "coords" in archive else (archive["row"], archive["col"])
    else:
        raise InputError(f"{where}: a {kind} matrix stores padding as entries; save it as csr, csc or coo")
    yield from matrices.read_columns(
        where, *matrices.sparse_columns(where, archive["shape"], rows, columns, archive["data"], reading)
    )


def _read(stream: Stream, file: IO[bytes], reading: Reading) -> IdChunks:
    with np.load(file, allow_pickle=False) as archive:
        if "format" in archive and "shape" in archive:
            yield from _read_saved_sparse(stream.name, archive, reading)
        elif len(names := list(archive)) == 1:
            yield from matrices.read_array(stream.name, archive[names[0]], reading)
        else:
            source, target = id_columns(stream.name, names, reading, "format")
            yield from matrices.read_columns(stream.name, archive[names[source]], archive[names[target]])


FORMAT = BinaryFormat("npz", _read, (b"PK\x03",))
