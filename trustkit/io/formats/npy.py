"""NumPy's single arrays."""

from __future__ import annotations

import mmap
import os
from typing import IO

import numpy as np

from trustkit.errors import InputError
from trustkit.io.chunks import IdChunks
from trustkit.io.formats.format import BinaryFormat
from trustkit.io.objects import matrices
from trustkit.io.opening.streams import Stream, shrank
from trustkit.io.reading import Reading


def _release_pages(array: np.memmap) -> None:
    """Gives back the pages that have been read.

    Pages of a mapped file count against a memory limit until they are given back.
    """
    if isinstance(array.base, mmap.mmap):
        array.base.madvise(mmap.MADV_DONTNEED)


def _read(stream: Stream, file: IO[bytes], reading: Reading) -> IdChunks:
    version = np.lib.format.read_magic(file)
    read_header = np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
    shape, fortran, dtype = read_header(file)
    if dtype.hasobject:
        raise InputError(
            f"{stream.name}: it holds pickled objects, which trustkit never loads; save integers or strings"
        )
    if 0 in shape:
        return
    array = np.memmap(file, dtype, "r", file.tell(), shape, "F" if fortran else "C")
    size = os.fstat(file.fileno()).st_size
    for chunk in matrices.read_array(stream.name, array, reading):
        yield chunk
        _release_pages(array)
        if os.fstat(file.fileno()).st_size < size:
            raise shrank(stream.name)


FORMAT = BinaryFormat("npy", _read)
