"""What an algorithm's author imports: the parts that algorithms are commonly made of, from wherever they live."""
# ruff: noqa: F401

from typing import TYPE_CHECKING

from trustkit.algorithms.algorithm import ANYWHERE, IN_TIME, Algorithm, Result, Screen, TriangleFigures
from trustkit.algorithms.features import (
    Feature, Workings, add_option, edge_support, feature_columns, feature_families, feature_rules,
)  # fmt: skip
from trustkit.engines import create_engine
from trustkit.engines.cuda_file import CudaFile
from trustkit.engines.engine import Engine
from trustkit.engines.kernel import Kernel
from trustkit.engines.shared_files import TRUST
from trustkit.engines.sink import PER_VERTEX, SUPPORT, Sink, sink_files
from trustkit.engines.wedges import (
    MEASURE_WEDGES, PAIRS_CUDA, SCALED, WEIGHTED, WORK_CUDA, Term, Wedges, blocks_with_room,
)  # fmt: skip
from trustkit.errors import CapacityError, InputError, UsageError
from trustkit.graph import views, wedge_views
from trustkit.graph.arcs import Arcs, arcs_of
from trustkit.graph.graph import Graph
from trustkit.graph.inspection import EntryValues
from trustkit.graph.lookup import Found, unknown_option
from trustkit.graph.selftest import (
    BY_EDGE, CLIQUE, EDGE_TRIANGLES, SPOKES, TRIANGLES, VALUE, VERTEX_TRIANGLES, Family, Finding, sink_families,
)  # fmt: skip
from trustkit.graph.tasks import TaskId
from trustkit.io.id_lists import read_vertices
from trustkit.options import RunOptions
from trustkit.run.listed import find_listed
from trustkit.run.opening import before_run
from trustkit.run.outcome import Outcome
from trustkit.run.passes import (
    VertexTotals, degrees_in, run_tasks, run_whole, sum_at_vertices, sums_by_end, total, values_in, whole_outputs,
)  # fmt: skip
from trustkit.run.run import Run
from trustkit.run.tables.by_edge import EDGE_NEEDS, EdgeColumns, by_edge, by_edge_from, sink_by_edge, whole_support
from trustkit.run.tables.by_vertex import ByInnerId, by_vertex, some_vertices
from trustkit.run.tables.frames import Frame
from trustkit.run.tables.one_side import SIDE_RULE, is_on_side, side_option
from trustkit.run.tables.sorted_ids import SortedIds
from trustkit.run.tables.table import Part, Table, stays_on_device
from trustkit.scale.needs import WRITER_BYTES, MemoryNeeds
from trustkit.structures.arrays import (
    NUMPY, Array, ArrayModule, Columns, Ids, Taken, distinct, exact_sum, interleave, positions_in, ratio, running_total,
    scatter_into, without_repeats,
)  # fmt: skip
from trustkit.structures.block import Block, entry_owners, owners_of
from trustkit.structures.columns import arrow_array, arrow_text, take
from trustkit.structures.option import LARGEST_WHOLE, Group, names_in, option
from trustkit.structures.payload import DOWN, MUTUAL, UP, Payload
from trustkit.structures.report import ReportFigures
from trustkit.structures.rules import Rule
from trustkit.structures.task import Task
from trustkit.system import progress
from trustkit.system.machine import usable_cpus
from trustkit.system.thread_pool import ThreadPool
from trustkit.wording import flag, listed, several

if TYPE_CHECKING:
    from trustkit.engines.cpu import CpuEngine
    from trustkit.engines.gpu.device import Device
    from trustkit.engines.gpu.runtime import Arguments
else:  # Only annotations need these, and a run on the CPU must not import the GPU's modules.
    Arguments = CpuEngine = Device = object
