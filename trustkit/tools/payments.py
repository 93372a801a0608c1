"""A seeded stream of payments, such as ``payments:17``, with rings and fans planted in it.

Most payments go to one of the payer's few contacts or to a hub. Some are followed by a burst from the same payer, and
some by a reply. The column ``pattern`` says which payments were planted.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
import pyarrow as pa

from trustkit.io.ids.conversion import arrow_array
from trustkit.structures.arrays import Columns

PAYMENTS_PER_ACCOUNT = 16
PATTERNS = ("none", "ring", "fan")
_START, _SPAN, _MINUTE = 1_704_067_200_000, 30 * 86_400_000, 60_000  # in milliseconds, from the start of 2024
_CHUNK_ROWS = 1 << 17
_ROWS_PER_PLANTED_PAIR = 2048  # One ring and one fan are planted among so many.
_CONTACTS, _COMMUNITY = 6, 32

_Rows = np.ndarray  # Its five lines are sources, targets, times, cents and patterns.


class _Random:
    """Hashes a counter, so that a seed gives the same payments with any version of NumPy."""

    def __init__(self, seed: int, chunk: int) -> None:
        self._keys = count(int(_mixed(_mixed(np.array([seed], np.uint64)) + np.uint64(chunk))[0]) >> 1, 1 << 32)

    def uniform(self, size: int) -> np.ndarray:
        return (_mixed(np.arange(size, dtype=np.uint64) + np.uint64(next(self._keys))) >> np.uint64(11)) / 2**53

    def below(self, bound: float, size: int, skew: int = 1) -> np.ndarray:
        """Returns whole numbers, of which a skew above 1 makes the lowest the most frequent."""
        return (bound * self.uniform(size) ** skew).astype(np.int64)

    def cents(self, size: int) -> np.ndarray:
        return 100 + self.below(2000, size) * (1 + self.below(400, size, 8))


def _mixed(values: np.ndarray) -> np.ndarray:
    values = (values + np.uint64(0x9E3779B97F4A7C15)) * np.uint64(0xBF58476D1CE4E5B9)
    values = (values ^ values >> np.uint64(29)) * np.uint64(0x94D049BB133111EB)
    return values ^ values >> np.uint64(32)


@dataclass(eq=False)
class Payments:
    """Has 2^scale accounts, and their payments over thirty days. It is read as any stream of Arrow's is."""

    scale: int
    seed: int = 0

    def __len__(self) -> int:
        return PAYMENTS_PER_ACCOUNT << self.scale

    def _payments(self, random: _Random, payers: np.ndarray, times: np.ndarray) -> _Rows:
        size, accounts = len(payers), 1 << self.scale
        contact = _mixed((payers * _CONTACTS + random.below(_CONTACTS, size, 2)).astype(np.uint64))
        near = payers ^ (1 + contact % np.uint64(min(_COMMUNITY, accounts) - 1)).astype(np.int64)
        hubs = random.below(accounts, size, 3)
        payees = np.where((random.uniform(size) < 0.4) & (hubs != payers), hubs, near)
        return np.stack([payers, payees, times, random.cents(size), np.zeros(size, np.int64)])

    def _ordinary(self, random: _Random, size: int, start: int, span: int) -> _Rows:
        bursts, replies = size // 4, size // 8
        first = size - bursts - replies
        rows = self._payments(random, random.below(1 << self.scale, first, 2), start + random.below(span, first))
        payers, _, times, *_ = rows[:, 4 * random.below(first // 4, bursts)]
        burst = self._payments(random, payers, times + 1 + random.below(30 * _MINUTE, bursts, 2))
        reply = rows[[1, 0, 2, 3, 4]][:, random.below(first, replies)]
        reply[2] += 1 + random.below(240 * _MINUTE, replies, 3)
        reply[3] = random.cents(replies)
        return np.concatenate([rows, burst, reply], axis=1)

    def _planted(self, random: _Random, pattern: str, start: int, span: int) -> _Rows:
        """Returns a ring of three to six hops, or a fan out to so many middles and in again, within an hour."""
        size, accounts = 3 + int(random.below(4, 1)[0]), 1 << self.scale
        first, stride = random.below(accounts, 2)
        members = (first + (stride | 1) * np.arange(size + 2)) % accounts
        begin, cents = start + random.below(span, 1), 200_000 + random.below(800_000, 1)
        if pattern == "ring":
            ends = members[:size], np.roll(members[:size], -1)
        else:
            middles, (origin, target) = members[:size], members[size:].repeat(size).reshape(2, -1)
            ends, cents = (np.concatenate([origin, middles]), np.concatenate([middles, target])), cents // size
        legs = len(ends[0])
        times = begin + np.cumsum(1 + random.below(55 * _MINUTE // legs, legs))
        fees = np.cumsum(random.below(20, legs)) * cents // 1000
        return np.stack([*ends, times, cents - fees, np.full(legs, PATTERNS.index(pattern))])

    def _chunks(self) -> Iterator[_Rows]:
        """Yields rows in order of time. Those that run on past their stretch of the month wait for the next."""
        chunks, size = max(len(self) // _CHUNK_ROWS, 1), min(len(self), _CHUNK_ROWS)
        waiting = np.empty((5, 0), np.int64)
        for chunk in range(chunks):
            random, start, span = _Random(self.seed, chunk), _START + _SPAN // chunks * chunk, _SPAN // chunks
            kinds = PATTERNS[1:] * (size // _ROWS_PER_PLANTED_PAIR)
            planted = [self._planted(random, pattern, start, span) for pattern in kinds]
            ordinary = self._ordinary(random, size - sum(each.shape[1] for each in planted), start, span)
            rows = np.concatenate([waiting, ordinary, *planted], axis=1)
            rows = rows[:, np.argsort(rows[2], kind="stable")]
            ready = rows.shape[1] if chunk + 1 == chunks else np.searchsorted(rows[2], start + span)
            yield rows[:, :ready]
            waiting = rows[:, ready:]

    def batches(self) -> Iterator[Columns]:
        labels = pa.array(PATTERNS, pa.large_string())
        for sources, targets, times, cents, patterns in self._chunks():
            # An odd factor spreads the hubs over all the ids.
            source, target = ((end + 1) * 0x9E3779B1 % (1 << self.scale) for end in (sources, targets))
            time, pattern = arrow_array(times).cast(pa.timestamp("ms")), labels.take(arrow_array(patterns))
            yield {"source": source, "target": target, "time": time, "amount": cents / 100, "pattern": pattern}

    def __arrow_c_stream__(self, requested_schema: object = None) -> Any:  # noqa: ANN401
        kinds = {"time": pa.timestamp("ms"), "amount": pa.float64(), "pattern": pa.large_string()}
        schema = pa.schema({"source": pa.int64(), "target": pa.int64()} | kinds)
        batches = (pa.RecordBatch.from_pydict(batch, schema) for batch in self.batches())
        return pa.RecordBatchReader.from_batches(schema, batches).__arrow_c_stream__(requested_schema)
