"""Tells a stream's format, by its content first and its name second."""

import os
import re
from functools import partial
from itertools import pairwise

from trustkit.errors import InputError
from trustkit.io.detection.dialect import known_dialect
from trustkit.io.detection.non_graphs import refuse_non_graphs, refuse_other_layouts
from trustkit.io.detection.sample import Line, Sample, whole_numbers_in
from trustkit.io.detection.shape import splits_at_double_colons
from trustkit.io.formats import FORMATS
from trustkit.io.opening.streams import Joined, Stream, as_utf8, whole_lines
from trustkit.io.reading import InputPass

_XML = r"(?s)\s*(?>(?:<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*(?:\[.*?\])?\s*>)\s*)*<(?:\w+:)?"
_JSON_ID = r'("[^"]*"|-?\d+)\s*'
_GML_ITEM = r'#.*+|\]|(?!graph\b)[A-Za-z_]\w*+(?:\s*+\[|\s++(?:"[^"]*+"|[-+\d.][\w.+-]*+))'
# A document is known by its start, since it may be one long line.
_STARTS = {
    "graphml": rf"{_XML}graphml\b",
    "gexf": rf"{_XML}gexf\b",
    "xgmml": rf"{_XML}graph\b",
    "gml": rf"(?:\s*+(?:{_GML_ITEM}))*+\s*+graph\s*+\[",
    "jsonl": rf'\s*(\{{\s*"[^\r\n]*\}}|\[\s*{_JSON_ID},[^\r\n]*\])[ \t]*[\r\n]\s*[\[{{]',
    "json": rf'\s*(\{{\s*["}}]|\[\s*[\[{{]|\[\s*\]\s*$|\[\s*{_JSON_ID}(,\s*{_JSON_ID})*+(\]\s*$|[^\]]*$))',
}
_FIRST_ROWS = {
    "ligra": r"\s*(Weighted)?AdjacencyGraph(\s|$)",
    "pajek": r"(?i)\s*\*(vertices|network|partition|vector|permutation|cluster|hierarchy)\b|.*\n\s*\*vertices +\d",
    "ntriples": r"\s*(<[^>]*>|_:[^\s<]+)\s*(<[^>]*>|_:\S+ +<).*\.[ \t]*(#.*)?(\n|$)",
}
_SUFFIXES = {"graph": "metis", "mmio": "mtx", "ndjson": "jsonl", "gr": "dimacs", "clq": "dimacs", "col": "dimacs"}
LGL_LINE = r"\s*(?:#\s*(\S+)|([^#\s]\S*)(?:\s+([-+\d.eE]+))?)\s*"


def mtx_banner(sample: Sample) -> list[str] | None:
    banners = (re.match(r"(?i)%+\s*MatrixMarket\b(.*)", comment) for comment in sample.leading_comments)
    return next((banner[1].lower().split() for banner in banners if banner), None)


def mtx_sizes(sample: Sample) -> tuple[list[int], Line] | None:
    """Returns the rows, columns and entries, with their line. Network Repository has that in the last comment."""
    lines = [sample.first, *sample.preamble[-1:]][:: -1 if mtx_banner(sample) is None else 1]
    found = ((whole_numbers_in(line.text.lstrip("%# \t")), line) for line in lines)
    return next((each for each in found if len(each[0]) == 3), None)


def dimacs_problem(stream: Stream) -> tuple[Sample, re.Match[str] | None]:
    sample = Sample(stream, "c#%")
    return sample, re.fullmatch(r"\s*p\s+([A-Za-z]+)\s+(\d{1,30})\s+(\d{1,30})\s*", sample.first.text)


def metis_header(sample: Sample) -> tuple[int, int, int, int] | None:
    """Returns the vertices, the edges, the weights that open each row, and the fields for each neighbour."""
    vertices, edges, flags, constraints = [*(numbers := whole_numbers_in(sample.first.text)), 0, 0, 0, 0][:4]
    if not 2 <= len(numbers) <= 4 or flags not in (0, 1, 10, 11, 100, 101, 110, 111) or constraints > 1 << 20:
        return None
    return vertices, edges, flags // 100 + flags // 10 % 10 * max(constraints, 1), 1 + flags % 10


def _fits_metis(sample: Sample, vertices: int, edges: int, vertex_fields: int, stride: int) -> bool:
    """Tells whether the sampled rows are as a METIS header promises: in range, and each edge from both ends."""
    above, lists = sample.first.number - sample.first.comments_above, dict[int, set[int]]()
    for row in sample.rows[1:]:  # Blank lines are vertices too.
        vertex, words = row.number - row.comments_above - above, row.text.split()[vertex_fields::stride]
        if row.is_cut:
            break
        if not all(word.isdecimal() and len(word) < 19 and 0 < int(word) <= vertices >= vertex for word in words):
            return False
        lists[vertex] = set(map(int, words))
    last = max(lists, default=0)
    arcs = [(vertex, other) for vertex, others in lists.items() for other in others if vertex != other <= last]
    if any(vertex not in lists.get(other, ()) for vertex, other in arcs):
        return False
    if len({len(row.text.split()) for row in sample.rows[1:]}) > 1:
        return True
    # Even rows are like an edge list under its sizes, so nothing less than a whole graph will do.
    return len(arcs) == 2 * edges == sum(map(len, lists.values())) > 0 if sample.complete else len(arcs) > 8


def _fits_lgl(sample: Sample, is_named: bool) -> bool:
    """Pairs of integers under numbered comments are more likely snapshots of an edge list."""
    if not (sample.rows and sample.comments and sample.comments[0].number == 1 and sample.comments[0].text[0] == "#"):
        return False
    found = [re.fullmatch(LGL_LINE, line.text) for line in sample.rows + sample.comments]
    vertices, neighbours, values = ([line[at] for line in found if line and line[at]] for at in (1, 2, 3))
    could_be_edges = len(values) == len(neighbours) and all(map(str.isdecimal, values + neighbours))
    recurs = len(set(vertices)) > 1 and not set(vertices).isdisjoint(neighbours)
    return all(found) and (is_named or (recurs and not could_be_edges))


def _declared(stream: Stream, sample: Sample, suffix: str) -> str | None:
    """Returns the format of a text that says what it is."""
    if mtx_banner(sample) is not None:
        return "mtx"
    if re.match(r"\s*[cp]\b", sample.first.text) and (suffix == "dimacs" or dimacs_problem(stream)[1]):
        return "dimacs"
    start = "\n".join(row.text for row in sample.rows[:2])
    by_row = (name for name, pattern in _FIRST_ROWS.items() if re.match(pattern, start))
    return next(by_row, "adjlist" if suffix == "adjlist" else "edgelist" if sample.is_konect else None)


def _fitting(sample: Sample, suffix: str) -> str | None:
    """Returns the format whose rules a text's lines follow."""
    header, sizes = metis_header(sample), whole_numbers_in(sample.first.text)
    widths = [len(row.text.split()) for row in sample.rows]
    lacks_banner = len(sizes) == 3 and sizes[0] == sizes[1] and set(widths[1:]) == {2}
    fits = {
        "metis": header and (_fits_metis(sample, *header) or (suffix == "metis" and len(set(widths)) > 1)),
        "mtx": lacks_banner or (suffix == "mtx" and mtx_sizes(sample)),
        "sif": suffix == "sif" and max(widths, default=0) > 2,
        "lgl": _fits_lgl(sample, suffix == "lgl"),
    }
    return next(filter(fits.get, fits), None)


def _text_format(stream: Stream, reading: InputPass) -> str:
    options, suffix = reading.options, re.sub(r"(\.(gz|bz2|xz|zst))+$", "", stream.name.lower()).rpartition(".")[2]
    suffix = _SUFFIXES.get(suffix, suffix)
    start = stream.peek(1 << (20 if stream.peek(1) == b"{" else 14)).decode(errors="replace")
    for name, pattern in _STARTS.items() if re.search(r"[<\[{]", start) else ():
        if re.match(pattern, start):
            return "jsonl" if name == "json" and suffix == "jsonl" else name
    sample = Sample.of(stream, options)
    reading.first_rows[:] = [row.text for row in sample.rows[:3]]
    if declared := _declared(stream, sample, suffix):
        return declared
    is_table = (options.source, options.header, options.delimiter) != (None, None, None) or options.has_time_column
    if is_table or reading.role != "graph" or not (fitting := _fitting(sample, suffix)):
        refuse_other_layouts(stream, suffix, options)
        return "edgelist"
    is_even = len({len(row.text.split()) for row in sample.rows}) == 1
    if suffix != fitting and is_even and all(b.number - a.number == 1 for a, b in pairwise(sample.rows)):
        ways = ({"format": fitting}, "if it is that"), ({"format": "edgelist"}, "if it is an edge list")
        raise reading.doubt(stream.name, f"its lines fit {fitting}", *ways)
    return fitting


def _with_tabs(name: str, mark: str, quotes: bool, lines: bytes) -> bytes:
    """Puts a tab for each mark that is not within a quoted cell. An arrow that points back stays, as a cell."""
    if b"\t" in lines and any(b"\t" in line and not line.startswith((b"# ", b"% ")) for line in lines.splitlines()):
        raise InputError(f"{name}: it has tabs as well as {mark!r}; give it a delimiter of one character")
    old, new = mark.encode(), (f"\t{mark}\t" if mark.startswith("<-") else "\t").encode()
    if not quotes or b'"' not in lines:
        return lines.replace(old, new)
    quoted_or_mark = rb'((?:^|(?<=[\r\n])|(?<=%b)) *"(?:[^"]|"")*")|%b' % (re.escape(old), re.escape(old))
    return re.sub(quoted_or_mark, lambda found: found[1] or new, lines)


def identify(stream: Stream, reading: InputPass) -> tuple[str, Stream]:
    """Returns the format's name and the stream, which for a text is then in UTF-8."""
    name, head = reading.options.format, stream.peek(512)
    if name in (None, "dense", "edgelist"):  # These also name the shape of what a binary file holds.
        name = next((each for each, format in FORMATS.items() if head.startswith(format.magic or ())), name)
        has_properties = ".graph" in stream.name and os.path.isfile(stream.name.rpartition(".graph")[0] + ".properties")
        name = "webgraph" if has_properties and not re.fullmatch(rb"(?:%[^\n]*+|[\d\s])++", head) else name
    if name and FORMATS[name].magic is not None:
        return name, stream
    refuse_non_graphs(stream := as_utf8(stream, reading.options.encoding))
    is_json = name in ("dense", "adjlist") and re.match(rb'\s*(\{\s*"|\[\s*\[)', head)
    name = name or ("edgelist" if known_dialect(stream, reading) else _text_format(stream, reading))
    mark = reading.options.separator
    if mark is None and name == "edgelist" and b"::" in stream.peek(1 << 12):
        mark = "::" * splits_at_double_colons(Sample.of(stream, reading.options), reading.lists_vertices)
    if mark and len(mark) > 1:  # The parser splits at one byte.
        reading.notes.append(f"{stream.name}: {mark!r} parts its cells, and was read as a tab")
        reading.assume(delimiter="tab")
        with_tabs = partial(_with_tabs, stream.name, mark, reading.options.quotes is not False)
        stream = Stream(stream.name, Joined(map(with_tabs, map(bytes, whole_lines(stream)))))
    return "json" if is_json else name, stream
