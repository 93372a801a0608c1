"""Ligra's adjacency graphs: a banner, the sizes, the offsets and the neighbours."""

from __future__ import annotations

import numpy as np

from trustkit.errors import InputError
from trustkit.io import allowance
from trustkit.io.decoded import Decoding, Edges
from trustkit.io.detection.sample import Sample
from trustkit.io.formats.format import FIELD_ARRAYS_BYTES, Evidence, TextFormat
from trustkit.io.opening.streams import Stream
from trustkit.io.parsing import check_entries, check_range, parse_numbers
from trustkit.io.reading import InputPass
from trustkit.structures.arrays import interleave

LIGRA_BANNERS = ("AdjacencyGraph", "WeightedAdjacencyGraph")


def read_ligra(stream: Stream, sample: Sample, reading: InputPass) -> Decoding:
    reading.options.allow_only("a Ligra file", "format", "encoding")
    banner = sample.rows[0].text.split()[0] if sample.rows else ""
    if banner not in LIGRA_BANNERS:
        raise InputError(f"{stream.name}: a Ligra file starts with {' or '.join(LIGRA_BANNERS)}")
    stream.skip(sample.rows[0].start + sample.rows[0].text.index(banner) + len(banner))
    sizes: list[int] = []
    offset_runs: list[np.ndarray] = []
    offsets, done, reading.may_list_twice = None, 0, True
    for rows in parse_numbers(stream, reading.pool, sample.rows[0].number):
        place = np.arange(len(rows.fields)) + done - 2
        done += len(rows.fields)
        check_range(stream.name, rows, np.flatnonzero(place < 0), 0, 2**62)
        sizes += rows.fields[place < 0].tolist()
        if len(sizes) < 2:
            continue
        vertices, edges = sizes
        if not reading.declared:
            reading.declare(stream.name, range(vertices))
        if offsets is None:  # A number that is merely declared counts only against a limit of the user's.
            held = vertices if allowance.is_limited() else min(vertices, done)
            allowance.claim(25 * held, f"{stream.name}: keeping its offsets", vertices)
        fields = np.flatnonzero((place >= 0) & (place < vertices))
        check_range(stream.name, rows, fields, 0, edges)
        offset_runs.append(rows.fields[fields])
        if not (fields := np.flatnonzero((place >= vertices) & (place < vertices + edges))).size:
            continue
        check_range(stream.name, rows, fields, 0, vertices - 1)
        if offsets is None:
            offsets, offset_runs = np.concatenate(offset_runs), []
            if offsets[0] or (np.diff(offsets) < 0).any():
                raise InputError(f"{stream.name}: the offsets do not rise from 0")
        sources = np.searchsorted(offsets, place[fields] - vertices, side="right") - 1
        yield Edges(stream.name, interleave(sources, rows.fields[fields], np.int32))
    vertices, edges = [*sizes, 0, 0][:2]
    check_entries(stream.name, done, 2 + vertices + edges * (1 + LIGRA_BANNERS.index(banner)), "numbers")


def _recognise(sample: Sample, suffix: str) -> Evidence:
    has_banner = sample.rows and sample.rows[0].text.split()[:1] in [[banner] for banner in LIGRA_BANNERS]
    return Evidence.DECLARED if has_banner else Evidence.NONE


FORMAT = TextFormat("ligra", read_ligra, _recognise, working_bytes=FIELD_ARRAYS_BYTES)
