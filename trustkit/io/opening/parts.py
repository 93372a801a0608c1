"""Which files of a folder, an archive or a list make up one graph."""

from __future__ import annotations

import os
import re
from typing import NamedTuple

from trustkit.errors import InputError, UsageError
from trustkit.io.opening.streams import unreadable
from trustkit.io.reading import Reading
from trustkit.wording import flag

FEWEST_PARTS = 16  # to be read together; fewer are each looked at in full

# Patterns for names. Only a folder or an archive pays for compiling them.
_PACKED = r"(\.(gz|bz2|xz|zst))?$"
_PAPERWORK = r"(?i)^(readme|licen[cs]e|copying|citation)\b"
_GRAPH_SUFFIXES = "mtx|edges|edgelist|el|e|graph|metis|gr|clq|graphml|gexf|gml|net|sif"
_GRAPH_NAME = rf"(?i)^out\.|\.({_GRAPH_SUFFIXES}){_PACKED}|(^|[_.-])edges\."
_VERTICES_NAME = rf"(?i)(\.v|(^|[_.-])(nodes|vertices)\.(csv|tsv|txt|parquet)){_PACKED}"
_EDGES_NAME = rf"(?i)(\.e|(^|[_.-])(edges|links)\.(csv|tsv|txt|parquet)){_PACKED}"
_MATRIX_EXTRA = r"_(coord|b|x|nodename)\.mtx$"  # SuiteSparse ships these beside the matrix
_SIDE_FILE = rf"^(meta|ent)\.|{_MATRIX_EXTRA}|\.(properties|offsets|obl|md5sums)$"  # with KONECT's and WebGraph's
_HIDDEN = r"(^|/)(?!\.\.?/)[._][^/=]*(/|$)"
_NUMBERING = r"^(part|x[a-z]{2}$).*|[0-9a-f-]{32,}|\d+|(?<=[._-])a[a-z]$"


class Part(NamedTuple):
    name: str
    member: str | None = None  # to be looked for inside it
    lists_vertices: bool = False


def _base(name: str) -> str:
    return name.rpartition("/")[2]


def _is_named(name: str, pattern: str) -> bool:
    return re.search(pattern, _base(name)) is not None


def _listed(names: list[str]) -> str:
    return ", ".join(names[:8]) + (", ..." if len(names) > 8 else "")


def _vertex_list(names: list[str]) -> str | None:
    """Returns the one file that lists the vertices of a file of edges beside it."""
    vertices, edges = (
        [name for name in names if _is_named(name, pattern)] for pattern in (_VERTICES_NAME, _EDGES_NAME)
    )
    return vertices[0] if len(vertices) == len(edges) == 1 else None


def _suitesparse_matrix(names: list[str]) -> str | None:
    """Returns NAME.mtx, where every other file is NAME_something."""
    matrix = min(names, key=len)
    stem = matrix.removesuffix(".mtx")
    return matrix if stem != matrix and all(name == matrix or name.startswith(f"{stem}_") for name in names) else None


def _graph_files(container: str, names: list[str]) -> list[str]:
    """Returns the files that make up the graph. Files of different kinds are never read as one."""
    if len({re.sub(_NUMBERING, "", _base(name)) for name in names}) == 1:
        return names
    if matrix := _suitesparse_matrix(names):
        return [matrix]
    graphs = [name for name in names if _is_named(name, _GRAPH_NAME) and not re.search(_MATRIX_EXTRA, name)]
    graphs = graphs or [name for name in names if _is_named(name, _EDGES_NAME) and _vertex_list(names)]
    if len(graphs) != 1:
        raise InputError(
            f"{container}: its files do not look like parts of one graph ({_listed(names)}); "
            f"choose one with {flag('member')}"
        )
    return graphs


def choose_parts(container: str, names: list[str], member: str | None, reading: Reading) -> list[Part]:
    if member and (
        asked := [name for name in names if name == member] or [n for n in names if n.endswith(f"/{member}")]
    ):
        if len(asked) > 1:
            raise InputError(f"{container}: {flag('member')} {member!r} could be any of {_listed(asked)}")
        return [Part(asked[0])]
    visible = sorted(name for name in names if not re.search(_HIDDEN, name))
    data = [name for name in visible if not _is_named(name, _PAPERWORK)]
    if member and not (len(data) == 1 and re.search(r"\.(zip|tar|tgz|xls.?|ods|mat)\b", data[0])):
        raise InputError(f"{container}: it has no member {member!r}, but only {_listed(visible)}")
    if not data:
        raise InputError(f"{container}: there are no data files in it")
    parts = [Part(name, member) for name in _graph_files(container, data)]
    if len(parts) == 1 and _is_named(parts[0].name, _EDGES_NAME) and not reading.has_vertex_file:
        parts += [Part(vertices, None, True)] if (vertices := _vertex_list(data)) else []
    if others := sorted(set(visible) - {part.name for part in parts}):
        are_side_files = all(_is_named(name, _PAPERWORK) or _is_named(name, _SIDE_FILE) for name in others)
        (reading.notes if are_side_files or _suitesparse_matrix(data) else reading.warnings).append(
            f"{container}: read {len(parts)} of its files, and left out {_listed(others)}"
        )
    elif len(parts) > 1:
        reading.notes.append(f"{container}: read {len(parts):,} parts")
    return parts


def _files_under(path: str, member: str | None, reading: Reading) -> list[Part]:
    def refuse(problem: OSError) -> None:
        raise unreadable(problem.filename, problem)

    names = []
    for folder, _, files in os.walk(path, onerror=refuse, followlinks=True):
        inside = os.path.relpath(folder, path)
        names += files if inside == "." else [f"{inside}/{name}" for name in files]
    return [part._replace(name=os.path.join(path, part.name)) for part in choose_parts(path, names, member, reading)]


def expand(paths: list[str], reading: Reading) -> list[Part]:
    member, parts = reading.options.member, []
    vertices = _vertex_list(paths) if len(paths) == 2 else None
    for path in paths:
        parts += _files_under(path, member, reading) if os.path.isdir(path) else [Part(path, member, path == vertices)]
    return sorted(parts, key=lambda part: part.lists_vertices)


def refuse_member(name: str, member: str | None) -> None:
    if member:
        raise UsageError(
            f"{flag('member')} applies to a folder, an archive, a workbook or a .mat file, and {name} is none"
        )
