"""NumPy's arrays, and its archives of a sparse matrix, edges or named columns. Only what is used is loaded."""

import mmap
import os
import re
from typing import IO

import numpy as np

from trustkit.errors import InputError
from trustkit.io import allowance
from trustkit.io.chunks import Chunks
from trustkit.io.decoded import Batch, Decoding, Table
from trustkit.io.detection.columns import usual_columns
from trustkit.io.matrices import read_entries
from trustkit.io.objects.arrays import read_array
from trustkit.io.opening.parts import matching, one_member
from trustkit.io.opening.streams import Stream, shrank
from trustkit.io.reader import read_edges
from trustkit.io.reading import InputPass

_GRAPH_NAME = r"(?i)edges?([_. ]?(index|list))?|links|adj(acency)?([_.]?matrix)?|a|network|graph|"
_SPARSE_PARTS = ("format", "shape", "data", "indptr", "indices", "coords", "row", "col")


def _read_header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    is_first_version = np.lib.format.read_magic(file) == (1, 0)
    return (np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0)(file)


def _refuse_objects(name: str, dtype: np.dtype) -> None:
    if dtype.hasobject:
        raise InputError(f"{name}: it holds pickled objects, which trustkit never loads; save integers or strings")


def read_npy(stream: Stream, file: IO[bytes], reading: InputPass) -> Chunks:
    shape, fortran, dtype = _read_header(file)
    _refuse_objects(stream.name, dtype)
    if 0 in shape:
        return
    array = np.memmap(file, dtype, "r", file.tell(), shape, "F" if fortran else "C")
    size, name = os.fstat(file.fileno()).st_size, "".join(re.findall(r"edge_index(?=[^/]*$)", stream.name))
    for chunk in read_edges(read_array(stream.name, array, reading, name), reading):
        yield chunk
        if isinstance(array.base, mmap.mmap):  # A mapped file's pages count against a limit until they are given back.
            array.base.madvise(mmap.MADV_DONTNEED)
        if os.fstat(file.fileno()).st_size < size:
            raise shrank(stream.name)


class _Archive:
    def __init__(self, name: str, archive: np.lib.npyio.NpzFile) -> None:
        self.name, self._archive, files = name, archive, archive.zip
        assert files
        self._members = {each.filename.removesuffix(".npy"): each for each in files.infolist()}
        self._headers = {key: _read_header(files.open(each)) for key, each in self._members.items()}
        self.shapes = {key: header[0] for key, header in self._headers.items()}
        self.plain = [key for key, header in self._headers.items() if not header[2].hasobject]
        # The arrays of a sparse matrix share a prefix, as adj_indptr and adj_indices do.
        found = (re.fullmatch(r"(.*)(indptr|row|coords|format)", key) for key in self.shapes)
        prefixes = [each[1] for each in found if each and (each[2] == "indptr" or each[1] + "shape" in self.shapes)]
        self.sparse = {prefix.rstrip("_."): prefix for prefix in prefixes}

    def load(self, keys: list[str], copies: float = 2.5) -> list[np.ndarray]:
        size = sum(self._members[key].file_size for key in keys)
        allowance.claim(int(copies * size), f"{self.name}: loading it whole", size // 4)
        for key in keys:
            _refuse_objects(self.name, self._headers[key][2])
        return [self._archive[key] for key in keys]


def _read_sparse(archive: _Archive, prefix: str, reading: InputPass) -> Decoding:
    """Reads what scipy.sparse.save_npz writes, or a matrix's arrays under any prefix, without SciPy."""
    keys = [key for key in _SPARSE_PARTS if prefix + key in archive.shapes]
    copies = 9 if reading.options.attributes else 2.5  # Adding up a cell's entries sorts them.
    arrays = dict(zip(keys, archive.load([prefix + key for key in keys], copies), strict=True))
    kind = arrays["format"].astype(str).item() if "format" in arrays else "csr" if "indptr" in arrays else "coo"
    if kind in ("csr", "csc"):
        lengths, columns = np.diff(arrays["indptr"]), arrays["indices"]
        if lengths.sum() != len(columns) or (lengths < 0).any():
            raise InputError(f"{archive.name}: the matrix's offsets do not match its {len(columns):,} entries")
        rows = np.repeat(np.arange(len(lengths), dtype=np.int32), lengths)
        rows, columns = (columns, rows) if kind == "csc" else (rows, columns)
        arrays.setdefault("shape", np.array([len(lengths)] * 2))
    elif kind == "coo":
        rows, columns = arrays["coords"] if "coords" in arrays else (arrays["row"], arrays["col"])
    else:
        raise InputError(f"{archive.name}: a {kind} matrix stores padding as entries; save it as csr, csc or coo")
    values = arrays.get("data", np.ones(len(rows), bool))
    return read_entries(archive.name, arrays["shape"], [rows, columns, values], reading)


def _read_columns(archive: _Archive, length: int, edges: np.ndarray | None = None) -> Table:
    """Reads the arrays that have a cell for each edge. The ends may come as the two rows of one."""
    names = [key for key in archive.plain if archive.shapes[key] in ((length,), (length, 1))]
    columns = [*(() if edges is None else edges), *(array.reshape(-1) for array in archive.load(names))]
    names = names if edges is None else ["source", "target", *names]
    return Table.of_batches(archive.name, names, len(names), [Batch.of_columns(columns)])


def _read_one(archive: _Archive, key: str, reading: InputPass) -> Decoding:
    if key in archive.sparse:
        yield from _read_sparse(archive, archive.sparse[key], reading)
        return
    (array,), names = archive.load([key]), reading.options.attributes
    if array.ndim == 2 and 2 in array.shape and any(matching(archive.plain, name) for name in filter(None, names)):
        ends = array if len(array) == 2 and (array.shape[1] != 2 or "index" in key) else array.T
        yield _read_columns(archive, ends.shape[1], ends)
    else:
        yield from read_array(archive.name, array, reading, key)


def _decode(archive: _Archive, member: str | None, reading: InputPass) -> Decoding:
    shapes, source = archive.shapes, (reading.options.source or ("",))[0]
    graphs = [*archive.sparse, *(key for key in shapes if len(shapes[key]) == 2)]
    columns = [key for key in shapes if len(shapes[key]) == 1]
    if not member and not archive.sparse and ((usual := usual_columns(columns)) or source in columns):
        return iter([_read_columns(archive, shapes[columns[usual.source] if usual else source][0])])
    if not member and len(columns) == len(shapes) > 1 and not graphs and len(set(shapes.values())) == 1:
        return iter([_read_columns(archive, shapes[columns[0]][0])])
    named = [name for name in graphs if re.fullmatch(_GRAPH_NAME, name)]
    names, only_sparse = list(dict.fromkeys([*graphs, *shapes])), graphs if archive.sparse else []
    key = one_member(archive.name, names, member and member.removesuffix(".npy"), only_sparse, named)
    reading.notes += [f"{archive.name}: read {key!r}"] if key and shapes.keys() - {key} else []
    return _read_one(archive, key, reading)


def read_npz(stream: Stream, file: IO[bytes], reading: InputPass) -> Decoding:
    with np.load(file, allow_pickle=False) as archive:
        yield from _decode(_Archive(stream.name, archive), stream.member, reading)
