"""Detects each file's format, by content first and name second, and runs its reader."""

import os
import re
from collections.abc import Callable, Iterator
from dataclasses import replace

from trustkit import progress
from trustkit.errors import InputError
from trustkit.io import adjacency, coordinate, edgelist
from trustkit.io.edges import Chunks, Reading
from trustkit.io.parsing import Sample
from trustkit.io.parts import files_under, open_streams
from trustkit.io.streams import Stream, as_utf8

_TEXT_READERS: dict[str, Callable[[Stream, Sample, Reading], Chunks]] = {
    "edgelist": edgelist.read_edgelist,
    "mtx": coordinate.read_matrix_market,
    "dimacs": coordinate.read_dimacs,
    "metis": adjacency.read_metis,
    "ligra": adjacency.read_ligra,
    "adjlist": adjacency.read_adjlist,
    "dense": adjacency.read_dense,
}
_MAGIC = {
    b"PAR1\x15": "parquet",
    b"ARROW1\0": "arrow",
    b"\xff\xff\xff\xff": "arrow",
    b"\x93NUMPY": "npy",
    b"PK\x03": "npz",
}
_CONVERT = "which trustkit does not read; load it with NetworkX or igraph and pass the graph, or export an edge list"
_NOT_GRAPHS = {
    rb"version https://git-lfs": "a Git LFS pointer, not the data; fetch the file with 'git lfs pull'",
    rb"(?is)\s*(<\?xml[^>]*>\s*)?(?><!--.*?-->\s*)*<(!doctype html|(html|head|body|title|meta|script)[\s>])": (
        "an HTML page, not a graph; the download probably saved a web page in place of the file"
    ),
    rb"\s*<(\?xml|graphml|gexf)": f"XML, {_CONVERT}",
    rb'\s*(\{\s*"|\[\s*[\[{])': f"JSON, {_CONVERT}",
    rb'(?s)\s*(Creator\s+".*?)?graph\s*\[': f"GML, {_CONVERT}",
    rb"(?i)\s*(strict\s+)?(di)?graph(\s+[^\s{]+)?\s*\{(?![\'}])": f"Graphviz DOT, {_CONVERT}",
    rb"(?i)(\s*+%[^\n]*+)*+\s*\*(vertices|network)\b": f"a Pajek network, {_CONVERT}",
    rb"(?i)nodedef>|dl\s+n\s*=": f"GDF or UCINET DL, {_CONVERT}",
}
_CONTROL_BYTES = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def _refuse_non_graphs(stream: Stream) -> None:
    head = stream.peek(2048)
    for pattern, what in _NOT_GRAPHS.items():
        if re.match(pattern, head):
            raise InputError(f"{stream.name}: this is {what}")
    if _CONTROL_BYTES.search(head):
        raise InputError(f"{stream.name}: this is binary data, in no format that trustkit reads")


def _text_format(name: str, sample: Sample) -> str:
    suffix = re.sub(r"(\.(gz|bz2|xz|zst))+$", "", name.lower()).rpartition(".")[2]
    if coordinate.banner_words(sample) is not None:
        return "mtx"
    if sample.rows and sample.rows[0].text.split()[:1] in [[banner] for banner in adjacency.LIGRA_BANNERS]:
        return "ligra"
    if coordinate.problem_line(sample):
        return "dimacs"
    if suffix == "adjlist":
        return "adjlist"
    if edgelist.is_konect(sample):
        return "edgelist"
    if adjacency.fits_metis(sample):
        return "metis"
    if coordinate.starts_with_sizes(sample) or (suffix in ("mtx", "mmio") and coordinate.matrix_sizes(sample)):
        return "mtx"
    uneven = len({len(row.text.split()) for row in sample.rows}) > 1
    if adjacency.metis_header(sample) and (suffix == "metis" or (suffix == "graph" and uneven)):
        return "metis"
    only_dimacs_comments = bool(sample.rows) and all(re.match(r"c\b", row.text) for row in sample.rows[:2])
    return "dimacs" if suffix in ("gr", "clq", "col") and only_dimacs_comments else "edgelist"


def identify(stream: Stream, reading: Reading) -> tuple[str, Stream, Sample | None]:
    """The stream's format and, for text, the stream in UTF-8 with its first lines."""
    options = reading.options
    head = stream.peek(8)
    format = options.format or next((format for magic, format in _MAGIC.items() if head.startswith(magic)), None)
    if format and format not in _TEXT_READERS:
        return format, stream, None
    stream = as_utf8(stream, options.encoding)
    _refuse_non_graphs(stream)
    sample = Sample(stream, options.comment_marks)
    if sample.rows[1:] and not sample.complete and all(row.text[:2].strip() == "c" for row in sample.rows):
        longer = Sample(stream, options.comment_marks + "c")  # a DIMACS preamble may outrun the sample
        sample = longer if coordinate.problem_line(longer) else sample
    describes_table = options.source is not None or options.header is not None or options.delimiter is not None
    if not format:
        format = _text_format(stream.name, sample)
        guessed = format == "metis" or (format == "mtx" and coordinate.banner_words(sample) is None)
        format = "edgelist" if guessed and describes_table else format
    return format, stream, sample


def expand(paths: list[str], reading: Reading) -> Iterator[str]:
    for path in paths:
        yield from files_under(path, reading.notes)


def absorb(whole: Reading, part: Reading, name: str, earlier_parts: bool) -> None:
    """Add what one part declared. Parts must agree on what their ids mean."""
    shape = [[span.start for span in reading.declared] for reading in (whole, part)]
    if earlier_parts and (shape[0] != shape[1] or whole.names is not part.names):
        raise InputError(f"{name}: its format numbers vertices differently from the files before it")
    whole.declare(name, *part.declared)
    whole.names = part.names
    whole.lone_vertices += part.lone_vertices
    whole.skipped_comments |= part.skipped_comments


def read_files(paths: list[str], reading: Reading) -> Chunks:
    earlier_parts = False
    for path in expand(paths, reading):
        progress.begin(f"reading {path}")
        for raw in open_streams(path, reading.notes):
            format, stream, sample = identify(raw, reading)
            part = replace(reading, declared=(), names=None, lone_vertices=0)
            if sample is None:
                from trustkit.io.binary import read_binary

                yield from read_binary(format, stream, part)
            elif sample.rows or format != "edgelist" or not sample.complete or edgelist.is_konect(sample):
                if format not in ("edgelist", "mtx"):
                    reading.notes.append(f"{stream.name}: read as {format}")
                yield from _TEXT_READERS[format](stream, sample, part)
            else:
                reading.notes.append(f"{stream.name}: there are no edges in it")
                continue
            absorb(reading, part, stream.name, earlier_parts)
            earlier_parts = True
    if not earlier_parts and len(paths) == 1 and os.path.isfile(paths[0]) and not os.path.getsize(paths[0]):
        reading.warnings.append(f"{paths[0]}: the file is empty")
