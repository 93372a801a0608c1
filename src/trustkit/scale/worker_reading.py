"""What a Dask worker does to turn its piece of the source into a frame of ``source`` and ``target`` ids."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from trustkit.engines.gpu.engine import GpuEngine
from trustkit.engines.gpu.ingest import NotExact, exact_frame, has_text_ids, read_piece
from trustkit.io.edges import Chunk, Chunks, Reading, ReadOptions, Text
from trustkit.io.generators import Generator
from trustkit.io.ids import arrow_to_text, text_to_arrow, whole_numbers
from trustkit.io.numbering import doubt_text_ids
from trustkit.io.objects import read_object
from trustkit.io.pieces import Piece, read_piece_on_host
from trustkit.scale.cluster import WorkerEngine

ID_TYPES = ("int64", "uint64", "str")  # the first that every piece admits is used


@dataclass(frozen=True)
class Part:
    frame: Any
    reading: Reading
    id_types: tuple[str, ...]


def describe(part: Part) -> tuple[int, Part]:
    return len(part.frame), replace(part, frame=None)


def on_engine(engine_name: str, frame: pd.DataFrame) -> Any:
    if engine_name != "gpu":
        return frame
    import cudf

    return cudf.DataFrame(frame)


def _as_strings(chunk: Chunk) -> Any:
    if not isinstance(chunk, Text):
        return pa.array(chunk).cast(pa.large_string())
    return text_to_arrow(chunk) if chunk.pairs is None else text_to_arrow(chunk).take(chunk.pairs)


def _integer_types(ids: Any) -> tuple[str, ...]:
    return ID_TYPES[1:] if ids.dtype == np.uint64 else ("int64", "str") if len(ids) and ids.min() < 0 else ID_TYPES


def _from_chunks(engine_name: str, pieces: Chunks, reading: Reading) -> Part:
    chunks = list(pieces)
    if any(isinstance(chunk, Text) for chunk in chunks):
        strings = pa.concat_arrays([_as_strings(chunk) for chunk in chunks])
        if (numbers := whole_numbers(distinct := strings.unique(), reading.warnings)) is None:
            doubt_text_ids(arrow_to_text(distinct), reading)
        ids, id_types = pd.array(strings, dtype="str"), ID_TYPES[2:] if numbers is None else _integer_types(numbers)
    else:
        ids = np.concatenate([np.empty(0, np.int64), *chunks])
        id_types = _integer_types(ids)
    return Part(on_engine(engine_name, pd.DataFrame({"source": ids[0::2], "target": ids[1::2]})), reading, id_types)


def _from_device(frame: Any, reading: Reading) -> Part:
    if has_text_ids(frame["source"]):
        return Part(frame, reading, ID_TYPES[2:] if len(frame) else ID_TYPES)
    negative = len(frame) and min(int(frame[side].min()) for side in ("source", "target")) < 0
    return Part(frame, reading, ("int64", "str") if negative else ID_TYPES)


def read_part(make_engine: WorkerEngine, options: ReadOptions, piece: Any) -> Part:
    """``piece`` is a file's Piece, a generator with a range of rows, or one partition of a Dask frame."""
    engine = make_engine()
    reading = Reading(options, engine.crew)
    if isinstance(engine, GpuEngine) and (isinstance(piece, Piece) or hasattr(piece, "to_cupy")):
        with suppress(NotExact):
            if isinstance(piece, Piece):
                part = _from_device(read_piece(engine.device, piece), reading)
            else:
                part = _from_device(exact_frame(engine.device, piece["source"], piece["target"]), reading)
            # Dask knows cuDF and pandas frames, but not the emulator's.
            return part if engine.name == "gpu" else replace(part, frame=part.frame.to_pandas().reset_index(drop=True))
    if isinstance(piece, Piece):
        chunks = read_piece_on_host(piece, reading)
    elif type(piece) is tuple:
        chunks = iter([Generator.pairs(*piece)])
    else:
        chunks = read_object(piece, Reading(ReadOptions(), engine.crew))
    return _from_chunks(engine.name, chunks, reading)


def conform(part: Part, id_type: str, engine_name: str) -> Any:
    frame = part.frame
    if id_type == "str" or not len(frame) or not has_text_ids(frame["source"]):
        return frame.astype(id_type)
    host = frame.to_pandas() if engine_name == "gpu" else frame
    numbers = {side: whole_numbers(pa.array(host[side].tolist(), pa.large_string()), []) for side in host.columns}
    return on_engine(engine_name, pd.DataFrame(numbers).astype(id_type))
