"""Finds the vertices of a list that a question is about."""

from __future__ import annotations

from trustkit.errors import InputError
from trustkit.graph.lookup import Found, find_vertices
from trustkit.io.detection.columns import id_column
from trustkit.io.id_lists import IdList
from trustkit.run.run import Run
from trustkit.run.tables.one_side import with_side, without_side
from trustkit.structures.labels import Labels


def find_listed(
    run: Run, listed: IdList, unknown: str | None, side: str | None = None, places_isolated: bool = False
) -> Found:
    """Looks the ids up, on a side if one is given. The graph settles whether the list's first row is a header."""
    subject, ids, notes, first, _ = listed
    ids = with_side(ids, side, subject) if side else ids
    graph, is_loose = (run.partition.labels, run.report.connected_vertices), run.options.read.ids == "loose"
    if places_isolated:
        graph = (Labels(graph[0].everyone, names=graph[0].names), run.report.vertices)
    run.log.notes += notes

    def is_known(at: int) -> bool:
        try:
            return bool(find_vertices(*graph, ids[at : at + 1], subject, None, is_loose))
        except InputError:
            return False

    if first and not any(map(is_known, range(len(first)))):
        if id_column(first) is None and (unknown == "zero" or len(first) == 1):
            names = "id" if len(first) == 1 else "source and target"
            raise InputError(
                f"{subject}: the graph has no vertex {first[0]!r:.60}, so the first row could be a header; "
                f"give the list a header that says {names}"
            )
        run.log.notes.append(f"{subject}: the first row is a header, since the graph has no vertex {first[0]!r:.60}")
        ids = ids[len(first) :]
    found = find_vertices(*graph, ids, subject, unknown, is_loose)
    return Found(found.inner, without_side(ids, side), lambda plain: plain) if side else found  # type: ignore[arg-type]
