"""Files that are something else, refused by name."""

from __future__ import annotations

import re

from trustkit.errors import InputError
from trustkit.io.opening.streams import Stream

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


def refuse_non_graphs(stream: Stream) -> None:
    head = stream.peek(2048)
    for pattern, what in _NOT_GRAPHS.items():
        if re.match(pattern, head):
            raise InputError(f"{stream.name}: this is {what}")
    if _CONTROL_BYTES.search(head):
        raise InputError(f"{stream.name}: this is binary data, in no format that trustkit reads")
