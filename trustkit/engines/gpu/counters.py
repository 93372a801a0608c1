"""What the emulator counts while kernels run. kernels/engines/emulator/counters.hpp defines each figure."""

from dataclasses import astuple, dataclass, fields

from trustkit.engines.gpu.tuning import LANES


@dataclass
class Counters:
    probes: int = 0
    probe_steps: int = 0
    table_reads: int = 0
    shared_steps: int = 0
    global_steps: int = 0
    sectors: int = 0
    memory_lanes: int = 0
    longest_task: int = 0
    max_collision: int = 0

    def add(self, launch: list[int]) -> None:
        for field, mine, theirs in zip(fields(self), astuple(self), launch, strict=True):
            is_peak = field.name in ("longest_task", "max_collision")
            setattr(self, field.name, max(mine, theirs) if is_peak else mine + theirs)

    def figures(self) -> dict[str, float]:
        steps, rounds = self.shared_steps + self.global_steps, max(self.probe_steps, 1)
        return {
            "probes": self.probes,
            "memory_steps": steps,
            "global_steps": self.global_steps,
            "sectors": self.sectors,
            "table_reads_per_step": self.table_reads / rounds,
            "probing_lanes": self.probes / (LANES * rounds),
            "memory_lanes": self.memory_lanes / (LANES * max(steps, 1)),
            "longest_task": self.longest_task,
            "max_collision": self.max_collision,
        }
