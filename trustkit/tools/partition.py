"""Writes a partition store, whose format scale/store.py has."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TypedDict

from trustkit.algorithms.algorithm import Algorithm, Result, Screen
from trustkit.algorithms.clustering import PLAIN_NEEDS
from trustkit.options import RunOptions
from trustkit.run.outcome import Outcome
from trustkit.run.run import Run
from trustkit.scale.needs import MemoryNeeds
from trustkit.scale.store import check_destination, write_store
from trustkit.structures.option import option
from trustkit.structures.report import ReportFigures


class StoreFigures(TypedDict):
    store: str
    partitions: int


class StoreInfo(StoreFigures, ReportFigures):
    """This is what :func:`trustkit.partition` returns."""


@dataclass(eq=False)
class MakeStore(Algorithm):
    """Write a partition store, which can then be given as a graph."""

    store: str | os.PathLike[str] = option(
        "The folder to create. It appears whole or not at all.",
        metavar="STORE",
        accepts="str | os.PathLike[str]",
        is_positional=True,
        is_argument=True,
        is_required=True,
    )

    function = "partition"
    is_about_triangles = False
    takes = ("values", "partitions", "scale")
    result = Result(
        "StoreInfo", parts={"store, partitions": "Its path, and the blocks on each side of its grid."}, with_report=True
    )
    raises = {"TrustkitError": "The store exists already, or cannot be written.", **Algorithm.raises}
    command_example = "partition huge.txt.gz huge.store --memory-limit 2GB"
    python_example = """
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     partition("rmat:8", f"{folder}/store", partitions=2)["partitions"]
        2
    """

    @property
    def _path(self) -> Path:
        return Path(self.store).expanduser()

    def prepare(self, graph: object, options: RunOptions) -> RunOptions:
        check_destination(self._path)
        return options

    def needs(self, options: RunOptions) -> MemoryNeeds:
        # Tasks are planned for counts by vertex, so that the store serves those, the total and the edges alike.
        return PLAIN_NEEDS._replace(keeps_payload=True, computing=0, showing=8, id_copies=1, spells_all_codes=True)

    def compute(self, run: Run) -> Outcome[StoreFigures]:
        with run.timing("prepare"):
            write_store(run.partition, self._path)
        return Outcome(run, {"store": str(self._path), "partitions": run.partition.n})

    def show(self, figures: StoreFigures, screen: Screen) -> None:
        screen.remark(f"wrote {figures['partitions']} by {figures['partitions']} blocks to {self.store}")
