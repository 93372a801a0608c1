"""NumPy's single arrays."""

from __future__ import annotations

import mmap
import os
import re
from typing import IO

import numpy as np

from trustkit.errors import InputError
from trustkit.io.chunks import Chunks
from trustkit.io.formats.format import BinaryFormat
from trustkit.io.objects.arrays import read_array
from trustkit.io.opening.streams import Stream, shrank
from trustkit.io.reader import read_edges
from trustkit.io.reading import InputPass


def _release_pages(array: np.memmap) -> None:
    """Gives back the pages that have been read.

    Pages of a mapped file count against a memory limit until they are given back.
    """
    if isinstance(array.base, mmap.mmap):
        array.base.madvise(mmap.MADV_DONTNEED)


def read_header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    is_first_version = np.lib.format.read_magic(file) == (1, 0)
    return (np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0)(file)


def refuse_objects(name: str, dtype: np.dtype) -> None:
    if dtype.hasobject:
        raise InputError(f"{name}: it holds pickled objects, which trustkit never loads; save integers or strings")


def _read(stream: Stream, file: IO[bytes], reading: InputPass) -> Chunks:
    shape, fortran, dtype = read_header(file)
    refuse_objects(stream.name, dtype)
    if 0 in shape:
        return
    array = np.memmap(file, dtype, "r", file.tell(), shape, "F" if fortran else "C")
    size, name = os.fstat(file.fileno()).st_size, "".join(re.findall(r"edge_index(?=[^/]*$)", stream.name))
    for chunk in read_edges(read_array(stream.name, array, reading, name), reading):
        yield chunk
        _release_pages(array)
        if os.fstat(file.fileno()).st_size < size:
            raise shrank(stream.name)


FORMAT = BinaryFormat("npy", _read)
