"""Files that are something else, refused by name."""

import re

from trustkit.errors import InputError
from trustkit.io.opening.streams import Stream
from trustkit.io.read_options import ReadOptions
from trustkit.wording import flag

_CONVERT = "which trustkit does not read; load it with NetworkX or igraph and pass the graph, or export an edge list"

_NOT_GRAPHS = {
    rb"version https://git-lfs": "a Git LFS pointer, not the data; fetch the file with 'git lfs pull'",
    rb"(?is)\s*(<\?xml[^>]*>\s*)?(?><!--.*?-->\s*)*<(!doctype html|(html|head|body|title|meta|script)[\s>])": (
        "an HTML page, not a graph; the download probably saved a web page in place of the file"
    ),
    rb"(?is)(\s*+(/\*.*?\*/|(//|#)[^\n]*+))*+\s*(strict\s+)?((di)?graph|dag(?=\s*\{))"
    rb"(\s+(\"[^\"]*\"|[^\s{]+))?\s*\{(?![\'}])": f"Graphviz DOT or a dialect of it, {_CONVERT}",
    rb">>(graph6|sparse6|digraph6)<<|(?![\[{])[:&]?[?-~]*[?@\[-`{-~][?-~]*\r?\n?\Z": f"graph6 or sparse6, {_CONVERT}",
    rb"(?i)[^\n]*\n( +\d+){4,5} *\r?\n[rcpiq][suhzr][ae]( +\d+){3}": (
        "a Rutherford-Boeing or Harwell-Boeing matrix, which trustkit does not read; take its Matrix Market file"
    ),
    rb"(#.*\n)*+([^\n{]+ 0\r?\n)*+[^\n{]+ [1-9]\d*\r?\n\S+ \{['}]": f"NetworkX's multiline adjacency list, {_CONVERT}",
    rb"\x80[\x02-\x05][}\](c\x95]": "a pickle, which trustkit never loads; if you trust it, pass what it holds",
    rb'\s*\{[^\n]*"(outE|inE)"\s*:\s*\{': "TinkerPop's GraphSON, which trustkit does not read; export GraphML",
    rb"(?i)dl\s+n\s*=": "UCINET's DL, which trustkit does not read; igraph's Graph.Read_DL does, so pass its graph",
    rb" +\[,1\]|\xe2\x94\x8c": "a table as R or DuckDB shows it on a screen, which may be cut short; export it as CSV",
    rb"\s*#(TYPE|VERSION|LAYERS|ACTORS)\s*\n": "MPX, which trustkit does not read; keep only the lines after #EDGES",
    rb"(?i)nodedef>": "GDF, which trustkit does not read; open it in Gephi, and export GEXF",
}

# The lines of these look like edges, so only the name tells them.
_NOT_EDGE_LISTS = {
    ("g6", "s6", "d6"): f"graph6 or sparse6, {_CONVERT}",
    ("tgf",): "TGF, which trustkit does not read; keep only the lines after its #",
    ("gal", "gmt", "grf", "son"): "GAL, GMT, GRF or SON, which trustkit does not read; export a row for each edge",
}

# The right flags read these as edge lists.
_NEEDS_FLAGS = {
    rb"\s*<NUMBER OF \w+>": f"a TNTP network, which {flag('comments', '<~')} reads",
    rb"[01] +\d+ +[^\d\s]\S* +[^\d\s]\S*\s*\n\S+ +\S+ +[\d.]\S*\s*\n": (
        f"a GWT file of spatial weights, which {flag('header', True)} reads"
    ),
    rb"t [#\d][^\n]*\nv \d+ ": (
        "gSpan's layout of labelled graphs; if it holds only one, "
        f"{flag('comments', 'tv')} {flag('source', 1)} {flag('target', 2)} reads it"
    ),
}

_CONTROL_BYTES = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def refuse_non_graphs(stream: Stream) -> None:
    head = stream.peek(2048)
    for pattern, what in _NOT_GRAPHS.items():
        if re.match(pattern, head):
            raise InputError(f"{stream.name}: this is {what}")
    if _CONTROL_BYTES.search(head) and stream.name.endswith(".graph"):
        raise InputError(f"{stream.name}: this is binary; if it is a WebGraph file, put its .properties file beside it")
    if _CONTROL_BYTES.search(head):
        encoding = flag("encoding", "utf-16-le" if head[0] else "utf-16-be")
        if_utf16 = f"; if it is UTF-16 text, pass {encoding}" * (0 in head[:2] and b"\0\0" not in head)
        raise InputError(f"{stream.name}: this is binary data, in no format that trustkit reads{if_utf16}")


def refuse_other_layouts(stream: Stream, suffix: str, options: ReadOptions) -> None:
    """Refuses what no format claims, and yet is no plain edge list."""
    if re.match(rb"\s*<\?xml", head := stream.peek(2048)):
        raise InputError(f"{stream.name}: this XML is not GraphML, GEXF or XGMML")
    for suffixes, what in _NOT_EDGE_LISTS.items():
        if suffix in suffixes and f".{suffix}" in stream.name.lower():  # A name without a dot has no suffix.
            raise InputError(f"{stream.name}: this is {what}")
    is_described = (options.source, options.header, options.comments) != (None, None, None)
    for pattern, what in _NEEDS_FLAGS.items():
        if not is_described and re.match(pattern, head):
            raise InputError(f"{stream.name}: this is {what}")
