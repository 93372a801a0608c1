"""Chooses the pivot's indexes from a sample of the task's edges, within a budget of scratch memory."""

from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from trustkit.engines.gpu.tuning import COSTS, HUBS_PER_RANKED_WORD, Costs, Tuning
from trustkit.structures.task import Task


class Survey(NamedTuple):
    """Estimates for each choice of hubs, the first being none, and for each band of rows."""

    edges: np.ndarray  # that still have something to intersect
    probes: np.ndarray
    narrow_probes: np.ndarray  # in rows whose ids fit in 16 bits
    filtered_edges: np.ndarray  # that a filter would clear; only without hubs
    near_edges: np.ndarray  # whose middle vertex is near their row; only without hubs
    table_entries: np.ndarray  # of each edge's row; only without hubs
    turned_edges: np.ndarray  # that go to one of the rows_to_turn
    saved_probes: np.ndarray  # by turning those
    narrow_entries: int


@dataclass(frozen=True)
class Plan:
    """Says which indexes the pivot builds. By default there is none."""

    rows_at_once: int
    leading_rows: int = 0
    hub_lane_bits: int = 0
    filters: bool = False
    merges: bool = False
    short_offsets: bool = False
    narrow_vectors: int = 0
    byte_counters: bool = False
    turned_rows: int = 0
    turned_edges: int = 0  # This is an estimate.

    @property
    def words_per_row(self) -> int:
        return 4 << self.hub_lane_bits


def credits_scan(sink: str) -> bool:
    """Says whether a sink must know which entry of the scan closes each triangle."""
    return sink not in ("Count", "PerVertex")


def hubs_per_word(sink: str) -> int:
    return HUBS_PER_RANKED_WORD if credits_scan(sink) else 32


def band_starts(rows: int, bands: int) -> np.ndarray:
    return rows * np.arange(bands + 1, dtype=np.int64) ** 3 // bands**3


def list_capacity(task: Task, tuning: Tuning, rows: int) -> int:
    """Returns how many rows a list may have to hold.

    Only a row with more than a tiny row's entries, in the table or in the walk, is listed.
    """
    entries = task.table.entries if task.walk is task.table else task.table.entries + task.walk.entries
    return min(rows, entries // (tuning.kernels.tiny_row + 1))


def with_bit_rows(task: Task, sink: str) -> set[int]:
    """Returns the ``id`` of each block that gets bit rows. Only the plain count reads the table's."""
    return {id(task.scan), id(task.table)} if sink == "Count" else {id(task.scan)}


def scratch_bytes(task: Task, sink: str, plan: Plan, tuning: Tuning) -> int:
    tails = 8 * len({id(task.table), id(task.walk), id(task.scan)})
    bit_rows = 4 * plan.words_per_row * len(with_bit_rows(task, sink))
    size = 4 * tuning.kernels.row_classes * list_capacity(task, tuning, plan.rows_at_once) + 8 * plan.narrow_vectors
    if plan.leading_rows:
        size += (tails + bit_rows) * (plan.leading_rows + 1)
    if plan.filters:
        size += 16 * task.scan.vertices
    if plan.short_offsets:
        size += 3 * (task.scan.vertices + tuning.kernels.offset_group)
    if plan.turned_rows:
        stretches = plan.turned_rows + plan.turned_edges // tuning.kernels.longest_warp_row
        size += 8 * (plan.turned_edges + plan.turned_rows + 1) + (16 + 4 * tuning.kernels.row_classes) * stretches
    if plan.byte_counters:
        size += task.scan.entries + 3
    return size


def rows_to_turn(task: Task, tuning: Tuning) -> int:
    """Returns how many of the first rows have their edges turned, if any have. turn.py explains it."""
    return min(max(task.scan.vertices // tuning.turned_part, 1), tuning.most_turned_rows)


def most_entries(task: Task) -> int:
    return max(task.table.entries, task.walk.entries, task.scan.entries)


def most_scratch_bytes(task: Task, tuning: Tuning) -> int:
    return tuning.scratch_bytes_per_edge * most_entries(task)


def _band_savings(survey: Survey, costs: Costs, rows: np.ndarray, choice: int, words: int) -> np.ndarray:
    """Returns what each band gains from having bit rows."""
    edges, probes = (figure[0] - figure[choice] for figure in (survey.edges, survey.probes))
    return (
        costs.edge * edges
        + (costs.probe - costs.hub_probe) * probes
        - (costs.leading_row + costs.leading_row_word * words) * rows
        - (costs.leading_edge + costs.leading_edge_line * (words / 32) ** 2) * survey.edges[0]
    )


def _bit_row_choices(task: Task, sink: str, survey: Survey, tuning: Tuning) -> list[tuple[int, int]]:
    """Returns the (choice of hubs, number of bands) that repay their bit rows, the best first."""
    rows = np.diff(band_starts(task.walk.vertices, tuning.kernels.survey_bands))
    costs = COSTS["Support" if credits_scan(sink) else sink]
    savings = {
        choice: np.cumsum(_band_savings(survey, costs, rows, choice, 4 << bits))
        for choice, bits in enumerate(tuning.hub_lane_bits, 1)
    }
    choices = [(savings[choice][last], choice, last + 1) for choice, last in product(savings, range(len(rows)))]
    return [(choice, bands) for saving, choice, bands in sorted(choices, reverse=True) if saving > 0]


def _is_local(survey: Survey, tuning: Tuning) -> bool:
    return bool(survey.near_edges[0].sum() >= tuning.near_share * survey.edges[0].sum())


def _suits_merging(task: Task, survey: Survey, tuning: Tuning) -> bool:
    lengths = (survey.probes[0].sum() + survey.table_entries[0].sum()) / max(survey.edges[0].sum(), 1)
    shortest, longest = tuning.merged_lengths
    is_right_size = task.walk.vertices >= tuning.fewest_merged_rows and most_entries(task) < 2**32
    return is_right_size and _is_local(survey, tuning) and bool(shortest <= lengths <= longest)


def choose_plan(task: Task, sink: str, survey: Survey, tuning: Tuning, free_bytes: int) -> Plan:
    """Takes each index that repays its building, the most valuable first, for as long as they fit."""
    budget = min(most_scratch_bytes(task, tuning), free_bytes)

    def fits(plan: Plan) -> bool:
        return scratch_bytes(task, sink, plan, tuning) <= budget

    def with_index(plan: Plan, wanted: bool, indexed: Plan) -> Plan:
        return indexed if wanted and fits(indexed) else plan

    plan = Plan(task.walk.vertices)
    while plan.rows_at_once > tuning.fewest_rows_at_once and not fits(plan):
        plan = Plan(max(plan.rows_at_once // 4, tuning.fewest_rows_at_once))

    if _suits_merging(task, survey, tuning):
        return replace(plan, merges=True)

    cleared = survey.filtered_edges[0].sum()
    worth_filters = max(
        tuning.filtered_share * survey.edges[0].sum(), tuning.filtered_edges_per_row * task.scan.vertices
    )
    plan = with_index(plan, cleared > worth_filters, replace(plan, filters=True))
    if plan.filters:
        return plan

    is_reread = survey.probes[0].sum() >= tuning.byte_counter_reads * task.scan.entries
    plan = with_index(plan, sink == "Support" and is_reread, replace(plan, byte_counters=True))

    choice = bands = 0  # They say which of the survey's figures hold for the leading rows.
    # Bit rows number the scan's entries in 32 bits, and Support credits those only in byte counters.
    if (not credits_scan(sink) or task.scan.entries < 2**32) and (sink != "Support" or plan.byte_counters):
        starts = band_starts(task.walk.vertices, tuning.kernels.survey_bands)
        for hubs, last in _bit_row_choices(task, sink, survey, tuning):
            with_hubs = replace(plan, leading_rows=int(starts[last]), hub_lane_bits=tuning.hub_lane_bits[hubs - 1])
            if fits(with_hubs) and (with_hubs.leading_rows + 1) * with_hubs.words_per_row < 2**31:
                plan, choice, bands = with_hubs, hubs, last
                break

    def left_to_hash(figure: np.ndarray) -> float:
        return float(figure[choice, :bands].sum() + figure[0, bands:].sum())

    # Smaller ids and offsets save reads from DRAM, of which a local graph has few.
    is_scattered = not _is_local(survey, tuning)
    is_reread = left_to_hash(survey.narrow_probes) >= tuning.narrow_reads * survey.narrow_entries
    plan = with_index(plan, is_reread and is_scattered, replace(plan, narrow_vectors=survey.narrow_entries // 4))

    is_reread = survey.edges[0, bands:].sum() >= tuning.short_offset_reads * task.scan.vertices
    is_large = task.scan.vertices >= tuning.short_offset_rows
    plan = with_index(plan, is_reread and is_large and is_scattered, replace(plan, short_offsets=True))

    turned, saved = (figure[choice, : bands or None].sum() for figure in (survey.turned_edges, survey.saved_probes))
    cost = tuning.turn_probes * turned + tuning.turn_probes_per_row * (plan.leading_rows or task.walk.vertices)
    if plan.narrow_vectors:  # A probe of a narrow id costs half as much.
        cost *= 1 + left_to_hash(survey.narrow_probes) / max(left_to_hash(survey.probes), 1)
    turning = replace(plan, turned_rows=rows_to_turn(task, tuning), turned_edges=int(turned))
    return with_index(plan, sink == "Count" and most_entries(task) < 2**32 and saved > cost, turning)
