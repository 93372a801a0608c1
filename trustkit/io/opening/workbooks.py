"""A workbook's sheets as CSV text, so that their titles, headers and columns are found like any table's."""

import json
import os
import re
import subprocess
import sys
from collections.abc import Iterator
from importlib.util import find_spec
from tempfile import TemporaryDirectory
from typing import IO

from trustkit.errors import CapacityError, InputError, install_hint
from trustkit.io import allowance
from trustkit.io.opening.parts import Part, matching
from trustkit.io.opening.streams import Stream
from trustkit.io.reading import InputPass
from trustkit.system.machine import format_size
from trustkit.wording import flag

_EXPORTER = os.path.join(os.path.dirname(__file__), "sheet_export.py")
_EXPORTER_BYTES = 40_000_000
_EDGES = re.compile(r"(?i)\b(edge|link|tie)s?(list)?\b")
_VERTICES = re.compile(r"(?i)\s*(nodes?|vertex|vertices)[ _]?(list|table)?\s*")
_PAPERWORK = re.compile(r"(?i)\s*(read ?me|about|info|notes?|legend|licen[cs]e|citation|codebook|metadata|summary)\s*")


def _export(name: str, file: IO[bytes], cost: int, folder: str, positions: list[int]) -> list[str]:
    """Saves the sheets in the folder, each under its position, and returns the titles of all."""
    allowance.claim(cost := cost + _EXPORTER_BYTES, f"{name}: loading it whole")
    most = allowance.most_expansion(os.fstat(file.fileno()).st_size)
    room = min(most, allowance.room())
    command = [sys.executable, "-P", _EXPORTER, str(room), folder, *map(str, positions)]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    done = subprocess.run(command, stdin=file, capture_output=True, env=environment)
    if not done.returncode:
        return json.loads(done.stdout)
    said = done.stderr.decode(errors="replace").strip()
    if not re.search("MemoryError|memory allocation|capacity overflow", said):
        raise InputError(f"{name}: not a whole Excel workbook; it is damaged or truncated ({said.split(': ')[-1]})")
    cause = f"{name}: a sheet is held up to its farthest row and column, and so"
    advice = "delete any stray cells, or save it as CSV"
    if room < most:
        raise CapacityError(f"{cause} needs more than the {format_size(room)} of memory that is left; {advice}")
    raise InputError(f"{cause} expands past {format_size(most)}, the limit for a file of this size; {advice}")


def _chosen(name: str, titles: list[str], filled: list[str], part: Part, reading: InputPass) -> list[Part]:
    """Returns the sheets that make up the graph. It stops if another might be a part of it too."""
    lists = [title for title in filled if _VERTICES.fullmatch(title) and len(filled) > 1]
    tables = lists if part.lists_vertices and lists else [title for title in filled if title not in lists]
    if not tables or (len(tables) > 1 and not re.search(r"[*?\[]", part.member or "")):
        likely = [*filter(_EDGES.search, tables), *tables, *titles, ""][0]
        advice = f"choose one, as in {flag('member', likely)}, or several by a pattern"
        raise InputError(f"{name}: the graph could be in any of its sheets ({', '.join(filled or titles)}); {advice}")
    lists = [] if part.lists_vertices or reading.has_vertex_file else lists
    if len(titles) > 1:
        reading.notes.append(f"{name}: read {', '.join(tables + lists)} of its sheets ({', '.join(titles)})")
    beside = "" if tables[1:] else tables[0]
    return [Part(title, None, part.lists_vertices or title in lists, part.met, beside) for title in tables + lists]


def sheets(name: str, file: IO[bytes], cost: int, part: Part, reading: InputPass) -> Iterator[tuple[Stream, Part]]:
    """Yields the graph's sheets. ``cost`` is the memory that a workbook of this size usually takes."""
    if not find_spec("python_calamine"):
        raise InputError(f"{name}: an Excel or Office file needs python-calamine; {install_hint('excel')}")
    with TemporaryDirectory() as folder:
        titles = _export(name, file, cost, folder, [])
        asked = matching(titles, part.member) if part.member else titles
        _export(name, file, cost, folder, list(map(titles.index, asked)))
        paths = {title: os.path.join(folder, str(titles.index(title))) for title in asked}
        filled = [title for title in asked if os.path.getsize(paths[title])]
        data = [title for title in filled if not _PAPERWORK.fullmatch(title)] or filled or asked[:1]
        for sheet in _chosen(name, titles, data, part, reading):
            with open(paths[sheet.name], "rb") as text:
                yield Stream(f"{name}:{sheet.name}", text), sheet
