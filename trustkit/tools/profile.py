"""Measures the GPU kernels' variants, and checks each one's count."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain, groupby
from typing import NoReturn

from trustkit.algorithms.algorithm import Algorithm, Result, Screen, TriangleFigures
from trustkit.engines import create_engine, gpu_status
from trustkit.engines.gpu.studies import Measurement, measure
from trustkit.engines.kernel import Kernel
from trustkit.errors import EngineError, UsageError
from trustkit.graph.graph import Graph
from trustkit.options import RunOptions
from trustkit.run.outcome import Outcome
from trustkit.run.run import Run
from trustkit.run.tables.frames import frame_of_records
from trustkit.structures.option import option
from trustkit.structures.rules import Rule
from trustkit.structures.task import Task
from trustkit.wording import flag

STUDIES = ("methods", "ladder", "balance", "levels", "chunks", "rivals", "collisions")
_COLUMNS = {
    "milliseconds": "The kernels' time, by CUDA events.",
    "probes": "Lookups in a hash table. The pivot needs none for the triangles at hubs.",
    "memory_steps": "A warp's accesses to shared or global memory.",
    "global_steps": "Those of them that go to global memory.",
    "sectors": "The pieces of 32 bytes of global memory that those touch.",
    "table_reads_per_step": "How often a warp reads its table in one round of probes. Collisions raise it.",
    "probing_lanes": "The share of a warp's lanes that have a probe in such a round.",
    "memory_lanes": "The share that take part in a memory step.",
    "longest_task": "The most memory steps that one warp spends on one piece of work.",
    "max_collision": "The ids in the fullest bucket.",
    "phi": "The paper's estimate of what collisions cost: each row's probes times its fullest bucket.",
}


def _refuse(*_: object) -> NoReturn:
    raise UsageError(
        f"profiling measures the GPU kernels, so it needs {flag('engine', 'gpu')} or {flag('engine', 'emulator')}"
    )


_MEASURE = Kernel(cpu=_refuse, gpu=measure)


class ProfileFigures(TriangleFigures):
    measure: str
    variants: list[Measurement]


@dataclass(eq=False)
class Profile(Algorithm):
    """Compare the variants of the GPU kernels.

    It gives their work, collisions and balance: times on a GPU, and otherwise the emulator's counters.
    """

    studies: Sequence[str] | None = option(
        "What to compare. The default is all.", list[str], "NAME", choices=STUDIES, spelled="--study"
    )

    function = "profile"
    constraints = (Rule("", excludes="engine=cpu", why="it measures the GPU kernels"),)
    result = Result(
        "pd.DataFrame",
        about="A GPU gives milliseconds. The emulator gives counts of work in their place, which are not speeds.",
        parts={"study, variant": "What a row measures.", **_COLUMNS},
    )
    command_example = "profile communities:13 --study methods"
    python_example = """
        >>> profile("grid3d:4", studies=["collisions"])["variant"].tolist()
        ['baseline', 'co-optimisation', '+ indegree', '+ outdegree']
    """

    def prepare(self, graph: object, options: RunOptions) -> RunOptions:
        if options.engine != "auto" or isinstance(graph, Graph):
            return options
        return replace(options, engine="gpu" if gpu_status().usable else "emulator")

    def compute(self, run: Run) -> Outcome[ProfileFigures]:
        engine, block = run.engine, run.graph.block
        measurements = [engine.run(_MEASURE, block, study, run.log.notes) for study in self.studies or STUDIES]
        expected = create_engine("cpu", engine.pool).count(Task.whole(block.map(engine.to_host)), "pivot")
        variants = []
        for variant, found in chain(*measurements) if block.entries else ():
            if found not in (None, expected):
                raise EngineError(f"{variant['variant']} counted {found:,} triangles, and the cpu engine {expected:,}")
            variants.append(variant)
        run.log.method = engine.choose_method(Task.whole(block))
        unit = "emulator counters, which are not speeds" if run.traits.is_emulated else "CUDA-event times"
        return Outcome(run, {"triangles": expected, "measure": unit, "variants": variants})

    def for_python(self, outcome: Outcome[ProfileFigures]) -> object:
        return frame_of_records(outcome.run.options.frames or "pandas", outcome.figures["variants"])

    def show(self, figures: ProfileFigures, screen: Screen) -> None:
        screen.line(
            f"Every variant counted {figures['triangles']:,} triangles. The figures are {figures['measure']}.\n"
        )
        for study, variants in groupby(figures["variants"], key=lambda variant: str(variant.pop("study"))):
            screen.table(list(variants), study)
        for name in (name for name in _COLUMNS if any(name in variant for variant in figures["variants"])):
            screen.line(f"{name.replace('_', ' '):<22}{_COLUMNS[name]}")
