"""The measures of how alike two neighbourhoods are, which similarity and recommend share."""

from __future__ import annotations

from trustkit.algorithms.kit import MemoryNeeds, Rule, RunOptions, Term, usable_cpus

SUMS = ("adamic_adar", "resource_allocation")  # These add up a number from each common neighbour.
MEASURES = ("common", "jaccard", "overlap", "sorensen", "cosine", *SUMS)
MEASURE_RULES = tuple(Rule(f"measure={name}", excludes="values") for name in SUMS)
_BYTES_PER_THREAD_AND_VERTEX, _MORE_WITH_VALUES = 13, 8


def term_of(measure: str, is_weighted: bool) -> Term:
    if measure in SUMS:
        return Term.FIRST_VALUE
    return Term.ONE if not is_weighted else Term.PRODUCT_OF_VALUES if measure == "cosine" else Term.SMALLER_VALUE


def whole_graph_needs(options: RunOptions, has_sums: bool, buffers: int = 0) -> MemoryNeeds:
    """Returns what whole lists take while they are made. A task's bytes for an entry count three times."""
    per_entry = 64 if options.has_values else 44 if has_sums or options.read.directed else 24
    per_thread = _BYTES_PER_THREAD_AND_VERTEX + _MORE_WITH_VALUES * options.has_values
    per_vertex = 160 + per_thread * (options.threads or usable_cpus())
    return MemoryNeeds(
        task_per_entry=per_entry,
        task_per_vertex=per_vertex,
        showing=per_vertex,
        id_copies=2,
        spells_all_codes=True,
        buffers=buffers,
    )
