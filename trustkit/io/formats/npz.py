"""NumPy's archives: one array, named columns, or one of SciPy's sparse matrices."""

from __future__ import annotations

from collections.abc import Mapping
from typing import IO

import numpy as np

from trustkit.errors import InputError
from trustkit.io import allowance
from trustkit.io.chunks import IdChunks
from trustkit.io.detection.columns import choose_columns
from trustkit.io.formats.format import BinaryFormat
from trustkit.io.objects import matrices
from trustkit.io.objects.tables import Batch, read_batches
from trustkit.io.opening.streams import Stream
from trustkit.io.reading import Reading
from trustkit.wording import flag


def _read_saved_sparse(where: str, archive: Mapping[str, np.ndarray], reading: Reading) -> IdChunks:
    """Reads what scipy.sparse.save_npz writes, without SciPy."""
    kind = archive["format"].astype(str).item()
    if kind in ("csr", "csc"):
        lengths, columns = np.diff(archive["indptr"]), archive["indices"]
        if lengths.sum() != len(columns) or (lengths < 0).any():
            raise InputError(f"{where}: the matrix's offsets do not match its {len(columns):,} entries")
        rows = np.repeat(np.arange(len(lengths), dtype=np.int32), lengths)
        rows, columns = (columns, rows) if kind == "csc" else (rows, columns)
    elif kind == "coo":
        rows, columns = archive["coords"] if "coords" in archive else (archive["row"], archive["col"])
    else:
        raise InputError(f"{where}: a {kind} matrix stores padding as entries; save it as csr, csc or coo")
    yield from matrices.read_sparse(where, archive["shape"], rows, columns, archive["data"], reading)


def _read_named_columns(where: str, archive: Mapping[str, np.ndarray], reading: Reading) -> IdChunks:
    """Reads an archive's arrays as the columns of a table.

    Arrays of other shapes than the ids' may stand beside them, and are taken as empty columns.
    """
    names, arrays = list(archive), list(archive.values())
    ends = [arrays[at] for at in choose_columns(where, names, len(names), reading)]
    if ends[0].ndim != 1 or ends[0].shape != ends[1].shape:
        raise InputError(
            f"{where}: its arrays ({', '.join(names[:8])}) are not two columns of ids; choose one with {flag('member')}"
        )
    columns = [array if array.shape == ends[0].shape else np.broadcast_to("", ends[0].shape) for array in arrays]
    return read_batches(where, names, len(names), [Batch.of_columns(columns)], reading)


def _read(stream: Stream, file: IO[bytes], reading: Reading) -> IdChunks:
    with np.load(file, allow_pickle=False) as archive:
        size = sum(member.file_size for member in archive.zip.infolist())
        allowance.claim(5 * size // 2, f"{stream.name}: loading it whole", size // 4)
        if "format" in archive and "shape" in archive:
            yield from _read_saved_sparse(stream.name, archive, reading)
        elif len(names := list(archive)) == 1:
            yield from matrices.read_array(stream.name, archive[names[0]], reading)
        else:
            yield from _read_named_columns(stream.name, archive, reading)


FORMAT = BinaryFormat("npz", _read)
