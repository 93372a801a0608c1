"""Partition stores on disk. docs/scaling.md specifies the format; every version must stay readable for good."""

from __future__ import annotations

import json
import os
import zlib
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np

from trustkit.engines.engine import Engine
from trustkit.errors import InputError, TrustkitError, UsageError
from trustkit.graph.building import steps
from trustkit.graph.graph import Graph
from trustkit.graph.partition import Partition
from trustkit.graph.tasks import Place
from trustkit.io.chunks import Text
from trustkit.io.drafts import draft_of
from trustkit.io.ids.conversion import arrow_to_text, text_to_arrow
from trustkit.scale.id_sizes import IdSizes
from trustkit.structures.arrays import NUMPY, Ids, zeros
from trustkit.structures.block import MOST_VERTICES, Block, block_bytes
from trustkit.structures.chunk import Chunk
from trustkit.structures.labels import Labels
from trustkit.structures.payload import MERGES, Payload
from trustkit.structures.report import Report
from trustkit.wording import mention, with_flags

FORMAT, VERSION = "trustkit-partition-store", 2
MANIFEST, IDS = "manifest.json", "ids.bin"
_CHECKED_ROWS = 1 << 16
_JOINING_BYTES_PER_EDGE, _JOINING_BYTES_PER_VERTEX = 32, 32

FileFacts = dict[str, int]


def is_store(path: Path) -> bool:
    return (
        (path / IDS).is_file()
        or (path / "block-0-0.bin").is_file()
        or ((path / MANIFEST).is_file() and FORMAT.encode() in (path / MANIFEST).read_bytes())
    )


def _block_name(place: Place) -> str:
    return "block-{}-{}.bin".format(*place)


def _payload_name(place: Place) -> str:
    return "payload-{}-{}.bin".format(*place)


def _checksum(manifest: dict[str, Any]) -> int:
    body = {key: value for key, value in manifest.items() if key != "crc32"}
    return zlib.crc32(json.dumps(body, sort_keys=True, separators=(",", ":")).encode())


def _write_file(path: Path, *arrays: np.ndarray) -> FileFacts:
    crc = 0
    with open(path, "xb") as file:
        for array in map(np.ascontiguousarray, arrays):
            file.write(array.data)
            crc = zlib.crc32(array.data, crc)
        file.flush()
        os.fsync(file.fileno())
        return {"bytes": file.tell(), "crc32": crc}


def _write_block(folder: Path, has_payload: bool, place: Place, block: Block) -> dict[str, FileFacts]:
    arrays = {_block_name(place): [block.offsets, block.ids]}
    if has_payload and block.payload is not None:
        arrays[_payload_name(place)] = [block.payload.reshape(-1)]
    return {name: _write_file(folder / name, *parts) for name, parts in arrays.items()}


def _write_ids(folder: Path, labels: Labels) -> tuple[dict[str, Any], FileFacts]:
    ids = labels.shown(labels.everyone()) if labels.names else labels.seen
    if isinstance(ids, np.ndarray) and ids.dtype == object:
        import pyarrow as pa

        if not all(isinstance(name, str) for name in ids):
            raise InputError("a store holds integer or text ids, and this graph has other objects for vertices")
        ids = pa.array(ids, pa.large_string())
    declared = [] if labels.names else [[span.start, span.stop] for span in labels.declared]
    if isinstance(ids, np.ndarray):
        kind, arrays = str(ids.dtype), [ids]
    else:
        offsets, data, _ = arrow_to_text(ids)
        kind, arrays = "text", [offsets - offsets[0], data[offsets[0] : offsets[-1]]]
    return {"type": kind, "count": len(ids), "declared": declared}, _write_file(folder / IDS, *arrays)


def check_destination(path: Path) -> None:
    if os.path.lexists(path) and (path.is_symlink() or not path.is_dir() or any(path.iterdir())):
        raise TrustkitError(f"{path}: it exists already, and a store never overwrites anything")
    if not path.absolute().parent.is_dir():
        raise UsageError(f"{path}: its parent folder does not exist")


def _write_files(partition: Partition, draft: Path) -> None:
    payload = partition.report.payload
    empty = Block(np.zeros(partition.block_vertices + 1, np.int64), np.empty(0, np.int32), np.empty(0))
    written = partition.map_blocks(partial(_write_block, draft, bool(payload)))
    files = {name: facts for block in written for name, facts in block.items()}
    for place in set(np.ndindex(partition.n, partition.n)) - set(partition.places):
        files |= _write_block(draft, bool(payload), cast(Place, place), empty)
    ids, files[IDS] = _write_ids(draft, partition.labels)
    manifest = {
        "format": FORMAT,
        "version": VERSION if payload else 1,  # the lowest that holds it, which older releases read too
        **({"payload": payload._asdict()} if payload else {}),
        "partitions": partition.n,
        "graph": partition.report.figures(),
        "warnings": [with_flags(warning) for warning in partition.report.warnings],
        **({"mixed": True} if partition.report.is_mixed else {}),
        "ids": ids,
        "entries": partition.entries.tolist(),
        "files": dict(sorted(files.items())),
    }
    text = json.dumps({**manifest, "crc32": _checksum(manifest)}, indent=1) + "\n"
    _write_file(draft / MANIFEST, np.frombuffer(text.encode(), np.uint8))


def write_store(partition: Partition, path: Path) -> None:
    try:
        with draft_of(path := Path(os.path.abspath(path))) as draft:
            draft.mkdir()
            _write_files(partition, draft)
    except OSError as problem:
        raise TrustkitError(f"{path}: the store cannot be written: {problem.strerror or problem}") from None


def _damaged(path: Path, what: str) -> InputError:
    command = mention("", "'trustkit partition'", "trustkit.partition")
    return InputError(f"{path}: the store is damaged: {what}; make it again with {command}")


@dataclass(frozen=True)
class StoreFiles:
    """Gives checked access to a store's files. It is small, and travels to Dask's workers."""

    path: Path
    manifest: dict[str, Any]
    payload: Payload | None = None  # set if blocks are to come with theirs
    verified: set[str] = field(default_factory=set)

    @classmethod
    def open(cls, path: Path) -> StoreFiles:
        try:
            manifest = json.loads((path / MANIFEST).read_bytes())
            if manifest["format"] == FORMAT and manifest["version"] > VERSION:
                raise InputError(
                    f"{path}: the store has format version {manifest['version']}, which is newer than "
                    f"this trustkit reads ({VERSION}); upgrade trustkit"
                )
            if manifest["format"] != FORMAT or manifest["crc32"] != _checksum(manifest):
                raise _damaged(path, f"{MANIFEST} fails its checksum")
            files = cls(path.absolute(), manifest)
            files._check_sizes()
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError, IndexError, ZeroDivisionError) as problem:
            raise _damaged(path, f"a file is missing or unreadable ({problem})") from None
        return files

    @property
    def report(self) -> Report:
        payload = Payload(**self.manifest["payload"]) if self.manifest["version"] > 1 else None
        warnings, is_mixed = tuple(self.manifest["warnings"]), self.manifest.get("mixed", False)
        return Report(**self.manifest["graph"], warnings=warnings, payload=payload, is_mixed=is_mixed)

    @property
    def block_vertices(self) -> int:
        return -(-self.report.connected_vertices // self.manifest["partitions"])

    def _check_sizes(self) -> None:
        n, entries, files = (self.manifest[key] for key in ("partitions", "entries", "files"))
        if np.shape(entries) != (n, n) or np.sum(entries) != self.report.edges or self.report.vertices > MOST_VERTICES:
            raise _damaged(self.path, f"{MANIFEST} contradicts itself")
        sizes = {_block_name((i, j)): block_bytes(self.block_vertices, entries[i][j]) for i, j in np.ndindex(n, n)}
        if payload := self.report.payload:
            if payload.merge not in (None, *MERGES) or not isinstance(payload.directed, bool):
                raise _damaged(self.path, f"{MANIFEST} contradicts itself")
            sizes |= {_payload_name((i, j)): payload.entry_bytes * entries[i][j] for i, j in np.ndindex(n, n)}
        for name, size in {**sizes, IDS: files[IDS]["bytes"]}.items():
            if not size == files[name]["bytes"] == (self.path / name).stat().st_size:
                raise _damaged(self.path, f"{name} has the wrong size")

    def _read(self, name: str) -> np.ndarray:
        data = zeros(self.manifest["files"][name]["bytes"], np.uint8)
        try:
            with open(self.path / name, "rb") as file:
                file.readinto(data.data)
        except OSError as problem:
            raise InputError(f"{self.path / name}: cannot be read: {problem.strerror}") from None
        if zlib.crc32(data.data) != self.manifest["files"][name]["crc32"]:
            raise _damaged(self.path, f"{name} fails its checksum")
        return data

    def block(self, place: Place) -> Block:
        data, cut = self._read(name := _block_name(place)), block_bytes(self.block_vertices, 0)
        block = Block(data[:cut].view(np.int64), data[cut:].view(np.int32))
        if name not in self.verified and not _is_well_formed(block, diagonal=int(place[1] < place[0])):
            raise _damaged(self.path, f"{name} is not a sorted, oriented block")
        if payload := self.payload:
            block.payload = self._read(_payload_name(place)).view(payload.dtype).reshape(-1, *payload.shape)
            if name not in self.verified and payload.directed and not payload.directions(block.payload).all():
                raise _damaged(self.path, f"{_payload_name(place)} has an edge without a direction")
        self.verified.add(name)
        return block

    def ids(self) -> Ids:
        data, about = self._read(IDS), self.manifest["ids"]
        if about["type"] != "text":
            return data.view({"int64": np.int64, "uint64": np.uint64}[about["type"]])
        cut = 8 * (about["count"] + 1)
        try:
            ids = text_to_arrow(Text(data[:cut].view(np.int64), data[cut:]))
            ids.validate(full=True)
        except ValueError:
            raise _damaged(self.path, f"{IDS} does not hold text") from None
        return ids


def _is_well_formed(block: Block, diagonal: int) -> bool:
    """Tells whether a block is sorted and oriented.

    The kernels index memory by these numbers, so a store from elsewhere is not taken on trust.
    """
    offsets = block.offsets
    if offsets[0] != 0 or offsets[-1] != block.entries or (offsets[1:] < offsets[:-1]).any():
        return False
    for first in range(0, block.vertices, _CHECKED_ROWS):
        bounds = offsets[first : first + _CHECKED_ROWS + 1]
        ids, rows = block.ids[bounds[0] : bounds[-1]], np.flatnonzero(bounds[1:] > bounds[:-1])
        starts, ends = bounds[rows] - bounds[0], bounds[rows + 1] - bounds[0]
        rising = ids[1:] > ids[:-1]
        rising[starts[1:] - 1] = True
        if not (rising.all() and (ids[starts] >= 0).all() and (ids[ends - 1] < first + rows + diagonal).all()):
            return False
    return True


@dataclass
class Store(Partition):
    files: StoreFiles
    path: Path  # as the user gave it

    @classmethod
    def of(cls, files: StoreFiles, path: Path, engine: Engine) -> Store:
        declared = tuple(range(start, stop) for start, stop in files.manifest["ids"]["declared"])
        return cls(engine, np.array(files.manifest["entries"]), Labels(files.ids, declared), files.report, files, path)

    @property
    def id_sizes(self) -> IdSizes:
        manifest = self.files.manifest
        size = manifest["files"][IDS]["bytes"]
        return IdSizes.of(self.labels, manifest["ids"]["count"], size if manifest["ids"]["type"] == "text" else 0, size)

    def host_block(self, place: Place) -> Block:
        return self.files.block(place)

    def _rows(self, place: Place) -> Chunk:
        pairs, payload = steps.rows_of(NUMPY, self.host_block(place))
        for side in (0, 1):
            pairs[side::2] = pairs[side::2] * self.n + place[side]
        if len(pairs) and pairs.max() >= self.report.connected_vertices:
            raise _damaged(self.files.path, "a block names a vertex that does not exist")
        return Chunk(pairs, payload).map(self.engine.to_device)

    @property
    def joining_bytes(self) -> int:
        """Returns the most that ``whole`` takes."""
        per_edge = _JOINING_BYTES_PER_EDGE + (self.files.payload.build_bytes if self.files.payload else 0)
        return per_edge * self.report.edges + _JOINING_BYTES_PER_VERTEX * self.report.connected_vertices

    def whole(self) -> Graph:
        chunks, payload = list(map(self._rows, self.places)), self.files.payload
        block = steps.sort(self.engine, chunks, None, self.report.connected_vertices, payload)
        ids = self.labels.seen  # read now, since the graph may outlive the store
        return Graph(block, Labels(lambda: ids, self.labels.declared), self.report, self.engine)
