"""Writes a synthetic graph to a file."""

import os
import re
from collections.abc import Iterator

from trustkit.errors import UsageError
from trustkit.io.writers import Destination
from trustkit.structures.arrays import Columns
from trustkit.structures.option import check_whole
from trustkit.system.machine import usable_cpus
from trustkit.system.thread_pool import ThreadPool
from trustkit.tools.generators import GENERATORS, Generator
from trustkit.wording import flag


def write_generated(spec: str, output: str | os.PathLike[str], seed: int | None) -> int:
    """Returns the number of rows."""
    check_whole(flag("seed"), seed, 0, 10**18 - 1)
    if seed is not None and spec.count(":") > 1:
        raise UsageError(f"give the seed either in the generator's name or with {flag('seed')}")
    if not (generator := Generator.parse(spec if seed is None else f"{spec}:{seed}")):
        raise UsageError(f"{spec!r} is not a generator; use {GENERATORS}")
    destination = Destination.of(output)
    if not isinstance(generator, Generator):
        return destination.write(generator.batches(), threads=usable_cpus()).rows
    # A plain edge list has tabs and no header, as SNAP's do.
    is_plain = destination.path is None or re.search(r"(?i)\.txt(\.(gz|bz2|zst))?$", destination.path.name)
    if is_plain:
        destination = Destination(destination.path, "\t", destination.codec)
    chunks = generator.chunks(ThreadPool(usable_cpus()))
    batches: Iterator[Columns] = ({"source": pairs[0::2], "target": pairs[1::2]} for pairs in chunks)
    return destination.write(batches, threads=usable_cpus(), header=not is_plain).rows
