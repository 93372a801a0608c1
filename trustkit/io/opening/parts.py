"""Which files of a folder, an archive or a list make up one graph."""

import os
import re
from collections.abc import Callable
from itertools import compress
from typing import NamedTuple

import numpy as np

from trustkit.errors import InputError, UsageError
from trustkit.io.decoded import Edges
from trustkit.io.detection.columns import folder_keys
from trustkit.io.filtering import meets
from trustkit.io.opening.guard import check_input
from trustkit.io.opening.streams import unreadable
from trustkit.io.reading import InputPass
from trustkit.wording import flag

# Patterns for names. Only a folder or an archive pays for compiling them.
_PACKED = r"(\.(gz|bz2|xz|zst))?$"
_PAPERWORK = r"(?i)^(readme|licen[cs]e|copying|citation)\b|\.(md|pdf|html?|png|jpe?g|svg|gif|py|r|ipynb|sh|bib|docx?)$"
_GRAPH_SUFFIXES = "mtx|edges|edgelist|el|e|graph|metis|gr|clq|graphml|gexf|gml|net|sif"
_TABLE_SUFFIXES = "csv|tsv|txt|parquet|feather|arrow|jsonl?|xlsx"
_GRAPH_NAME = rf"(?i)^out\.|\.({_GRAPH_SUFFIXES}){_PACKED}|(^|[_.-])(edges?|links|edge_?list)\.|(?-i:_A)\.txt$|\.cites$"
_VERTICES_NAME = rf"(?i)(\.v|(^|[_.-])(nodes|vertices|node_?list)\.({_TABLE_SUFFIXES})){_PACKED}"
_DECLARES_VERTICES = rf"(?i)^out\.|\.(mtx|graph|metis|gr|clq|graphml|gexf|gml|net){_PACKED}"
_MATRIX_EXTRA = r"_(coord|b|x|nodename)\.mtx$"  # SuiteSparse ships these beside the matrix
_ATTRIBUTES = r"(?i)feat|label|attribute|target|class|meta|coord|name|communit|split|graph_indicator"
TU_NODES = "_graph_indicator.txt"  # In TU's datasets, this file has a line for each vertex.
_HIDDEN = r"(^|/)(?!\.\.?/)[._][^/=]*(/|$)"
_NUMBERING = r"^(part|x[a-z]{2}$).*|[0-9a-f-]{32,}|[_.-]?\d+|(?<=[._-])a[a-z]$"


class Part(NamedTuple):
    name: str
    member: str | None = None  # to be looked for inside it
    lists_vertices: bool = False
    met: tuple[str, ...] = ()  # The names of its folders, such as year=2020, meet these conditions.
    beside: str = ""  # A list of vertices was found beside this member.


def _is_named(name: str, pattern: str) -> bool:
    return re.search(pattern, os.path.basename(name)) is not None


def _listed(names: list[str]) -> str:
    return ", ".join(names[:8]) + (", ..." if len(names) > 8 else "")


def matching(names: list[str], member: str) -> list[str]:
    """Returns the names that --member gives: as it is, by its end, in any case, or as a pattern."""
    from fnmatch import fnmatchcase

    rules: list[Callable[[str], bool]] = [
        member.__eq__,
        lambda name: name.endswith(f"/{member}"),
        lambda name: name.casefold() == member.casefold(),
        lambda name: any(fnmatchcase(name, start + member) for start in ("", "*/")) and not re.search(_HIDDEN, name),
    ]
    return next((found for rule in rules if (found := list(filter(rule, names)))), [])


def one_member(where: str, names: list[str], member: str | None, *likely: list[str]) -> str:
    """Returns the name that --member gives, or else the only one of all, or of some that are ever more ``likely``."""
    choices = [matching(names, member)] if member else [names, *likely]
    if found := [each[0] for each in choices if len(each) == 1]:
        return found[0]
    best = next(filter(None, [*reversed(choices), names]), [])
    cause = f"{len(choices[0])} of its members are called {member!r}" if member else "nothing is plainly the graph"
    advice = f"choose one of {_listed(names)}, as in {flag('member', best[0])}" if best else "it has no matrix or table"
    raise InputError(f"{where}: {cause}; {advice}")


def _in_partitions(where: str, parts: list[Part], reading: InputPass, fewest_values: int = 1) -> list[Part]:
    """Keeps the parts whose folders, named as Hive names them, meet the conditions on those columns."""
    for text, condition in zip(reading.options.where or (), reading.options.conditions, strict=True):
        name, keys = condition.column.casefold(), (folder_keys(part.name) for part in parts)
        values = [each[name] for each in keys if name in each]
        if len(values) == len(parts) and len(set(values)) >= fewest_values:
            folders = Edges(where, np.empty(0), {condition.column: values}, lambda _, cause: InputError(cause))
            kept = meets(condition, folders, reading)
            reading.notes.append(f"{where}: {kept.sum():,} of {len(parts):,} parts meet {text!r}")
            parts = [part._replace(met=(*part.met, text)) for part in compress(parts, kept)]
    return parts


def _vertex_list(names: list[str]) -> str | None:
    """Returns the one file that lists the vertices of the edges beside it."""
    found = [name for name in names if _is_named(name, _VERTICES_NAME) or name.endswith(TU_NODES)]
    return found[0] if len(found) == 1 < len(names) else None


def _graph_files(container: str, names: list[str], reading: InputPass) -> list[str]:
    """Returns the files that make up the graph. It stops if one that would be left out could hold edges too."""
    if len({re.sub(_NUMBERING, "", os.path.basename(name)) for name in names}) == 1:
        return names
    stem = min(names, key=len).removesuffix(".mtx")
    if [name for name in names if not name.startswith(f"{stem}_")] == [f"{stem}.mtx"]:  # SuiteSparse's layout
        return [f"{stem}.mtx"]
    graphs = [name for name in names if _is_named(name, _GRAPH_NAME) and not re.search(_MATRIX_EXTRA, name)]
    alike = (name for name in names if _is_named(name, rf"(?i)edge|link|relation|\.({_TABLE_SUFFIXES}){_PACKED}"))
    rivals = [name for name in alike if name not in graphs and not _is_named(name, rf"{_ATTRIBUTES}|^ent\.")]
    described = {f"{os.path.splitext(name)[0]}.txt" for name in graphs if _is_named(name, _DECLARES_VERTICES)}
    if len(graphs) != 1 or set(rivals) - described:
        likely = graphs or sorted(names, key=lambda name: _is_named(name, _ATTRIBUTES))
        start = os.path.commonprefix(likely)  # noqa: RUF071  These are letters of a pattern, and no path.
        end = os.path.commonprefix([name.removeprefix(start)[::-1] for name in likely])[::-1]  # noqa: RUF071
        are_alike = "." in end and not any(_is_named(name, _ATTRIBUTES) for name in likely)
        together = [({"member": f"{start}*{end}"}, "if those are")] if are_alike else []
        cause = f"its files ({_listed(names)}) may not be parts of one graph"
        reading.first_rows.clear()
        raise reading.doubt(container, cause, *together, ({"member": likely[0]}, "for that one alone"))
    return graphs


def choose_parts(container: str, names: list[str], member: str | None, reading: InputPass) -> list[Part]:
    if member and (asked := sorted(matching(names, member))):
        if len(asked) > 1 and not re.search(r"[*?\[]", member):
            cause = f"the member could be any of {_listed(asked)}, such as {flag('member', asked[0])}"
            raise InputError(f"{container}: {cause}")
        return _in_partitions(container, [Part(name) for name in asked], reading)
    visible = sorted(name for name in names if not re.search(_HIDDEN, name))
    data = [name for name in visible if not _is_named(name, _PAPERWORK)]
    if member and not (len(data) == 1 and re.search(r"\.(zip|tar|tgz|xls.?|ods|mat|npz|net|paj|json)\b", data[0])):
        raise InputError(f"{container}: it has no member {member!r}, but only {_listed(visible)}")
    if not data:
        raise InputError(f"{container}: there are no data files in it")
    vertices = _vertex_list(data)
    edge_files = _graph_files(container, [name for name in data if name != vertices], reading)
    parts = [Part(name, member) for name in edge_files]
    if vertices and not reading.has_vertex_file and not _is_named(parts[0].name, _DECLARES_VERTICES):
        parts.append(Part(vertices, None, True, beside=parts[0].name if len(parts) == 1 else ""))
    if others := sorted(set(visible) - {part.name for part in parts}):
        reading.notes.append(f"{container}: read {len(parts)} of its files, and left out {_listed(others)}")
    elif len(parts) > 1:
        reading.notes.append(f"{container}: it has {len(parts):,} parts")
    return _in_partitions(container, parts, reading)


def _files_under(path: str, member: str | None, reading: InputPass) -> list[Part]:
    def refuse(problem: OSError) -> None:
        raise unreadable(problem.filename, problem)

    names = []
    for folder, _, files in os.walk(path, onerror=refuse, followlinks=True):
        inside = os.path.relpath(folder, path)
        names += files if inside == "." else [f"{inside}/{name}" for name in files]
    return [part._replace(name=os.path.join(path, part.name)) for part in choose_parts(path, names, member, reading)]


def expand(paths: list[str], reading: InputPass) -> list[Part]:
    member, parts = reading.options.member, []
    vertices = _vertex_list(paths)
    for path in paths:
        check_input(path)
        parts += _files_under(path, member, reading) if os.path.isdir(path) else [Part(path, member, path == vertices)]
    for part in parts:  # A cluster's workers open some of these, and know of no output.
        check_input(part.name)
    # A folder that all the paths share may be called score=1 without being a column.
    parts = parts if any(part.met for part in parts) else _in_partitions("the files", parts, reading, 2)
    return sorted(parts, key=lambda part: part.lists_vertices)


def refuse_member(name: str, member: str | None) -> None:
    if member:
        kinds = "a folder, archive or workbook, JSON, .mat, .npz or Pajek"
        raise UsageError(f"{flag('member')} applies to {kinds}, and not to {name}")
