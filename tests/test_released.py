"""What the manual of a release has shown. A line goes only with an upgrade step in the changelog."""

import inspect
import json

import pytest
import typer
from helpers import PAW, as_text, cli, rows

import trustkit
from trustkit.cli.app import build_app

ENGINE = "--engine --threads"
READ = "--format --source --target --header --no-header --delimiter --encoding --comments --quotes --no-quotes "
READ += "--drop-zeros"
SCALE = "--partitions --memory-limit --workers --scheduler"
COMMON = f"graph --json {ENGINE} {READ}"
TASKS = f"{COMMON} --method --reorder --splits {SCALE}"
TABLE = "--output -o --escape --no-escape"
FLAGS = {
    "count": TASKS,
    "stats": f"{TASKS} --exclude-low-degree --top",
    "vertices": f"{TASKS} {TABLE} --top",
    "edges": f"{TASKS} {TABLE}",
    "list": f"{COMMON} {TABLE} --method --limit",
    "truss": f"{COMMON} {TABLE} --method --reorder -k",
    "estimate": f"{COMMON} --method --error --confidence --seed",
    "partition": f"{COMMON} {SCALE} store",
    "generate": "spec --output -o --seed",
    "profile": f"{COMMON} --study",
    "bench": "graphs --output -o --suite --data --download --peer --threads --repeats --time-limit --workers "
    "--scheduler",
    "doctor": "--emit-ptx --arch --json",
}
SELECT, CARRIED = "--where --bipartite --vertex-file --member", "--directed --weight --merge"
FLAGS_SINCE_0_2 = {
    **dict.fromkeys(("count", "edges", "list", "truss", "estimate", "profile"), SELECT),
    "stats": f"{SELECT} {CARRIED} --formula --signed",
    "vertices": f"{SELECT} {CARRIED} --formula --only",
    "partition": f"{SELECT} {CARRIED}",
    "triads": f"{COMMON} {SELECT} {SCALE} --method --splits",
    "similarity": f"{COMMON} {SELECT} {SCALE} {TABLE} --method --splits --pairs --measure",
    "bench": "--analytic -k",
}
LENIENT, VALUES = "--drop-missing --decimal", f"{CARRIED} --default-weight"
PATTERNS = f"{COMMON} {SELECT} {LENIENT} --memory-limit --workers --scheduler"
FLAGS_SINCE_0_3 = {
    **dict.fromkeys(("count", "triads", "estimate", "profile"), LENIENT),
    "stats": f"{LENIENT} {VALUES} {TABLE} --by",
    "vertices": f"{LENIENT} {VALUES} --by --add --unknown",
    "edges": f"{LENIENT} --by --add --order",
    "truss": f"{LENIENT} --add",
    "list": f"{LENIENT} {VALUES} --kind",
    "partition": f"{LENIENT} {VALUES}",
    "similarity": f"{LENIENT} {VALUES} --order --side --unknown",
    "recommend": f"{PATTERNS} {VALUES} {TABLE} --top --measure --min-score --include-edges --only --unknown --side",
    "cliques": f"{PATTERNS} -k",
    "squares": PATTERNS,
    "graphlets": PATTERNS,
    "bench": f"{READ} {SELECT} {LENIENT}",
}

REPORT = {"vertices": 4, "isolated_vertices": 0, "edges": 4, "self_loops": 0, "duplicate_edges": 0}
STATS = {"triangles": 1, "transitivity": 0.6, "average_clustering": pytest.approx(7 / 12)}
STATS |= {"min_degree": 1, "mean_degree": 2, "max_degree": 3}
TOP = {"top": [{"vertex": 3, "degree": 3, "triangles": 1, "clustering": 1 / 3}]}
ESTIMATE = {
    "estimate": 1,
    "low": 1,
    "high": 1,
    "exact": True,
    "samples": 0,
    "error": 0.01,
    "confidence": 0.95,
    "seed": 0,
}
CENSUS = dict.fromkeys("003 012 102 021D 021U 021C 111D 111U 030T 030C 201 120D 120U 120C 210 300".split(), 0)
CENSUS |= {"012": 1, "021D": 1, "021C": 1, "030C": 1}
COLUMNS = {
    "similarity": "source,target,common,jaccard,overlap,sorensen,cosine,adamic_adar",
    "vertices": "vertex,degree,triangles,clustering",
    "edges": "source,target,triangles",
    "list": "a,b,c",
    "truss": "source,target,trussness",
}


def holds(found, promised):
    return {key: found[key] for key in promised} == promised


@pytest.mark.parametrize(("command", "flags"), [*FLAGS.items(), *FLAGS_SINCE_0_2.items(), *FLAGS_SINCE_0_3.items()])
def test_flags(command, flags):
    parameters = typer.main.get_command(build_app()).commands[command].params
    assert {name for each in parameters for name in (*each.opts, *each.secondary_opts)} >= set(flags.split())


@pytest.mark.parametrize(
    ("arguments", "promised"),
    [
        ("count --partitions 2 --splits 3", {"triangles": 1, "partitions": 2, "splits": 3}),
        ("stats --top 1", STATS | TOP),
        ("vertices -o t.csv", STATS | {"rows": 4}),
        ("edges -o t.csv", {"triangles": 1, "rows": 4}),
        ("list -o t.csv", {"rows": 1}),
        ("truss -k 3 -o t.csv", {"triangles": 1, "max_truss_k": 3, "truss_edges": 3, "rows": 3}),
        ("estimate", ESTIMATE),
        ("triads", {"triangles": 1, "census": CENSUS}),
        ("similarity -o t.csv", {"triangles": 1, "rows": 4}),
        ("partition s", {"store": "s", "partitions": 1}),
    ],
)
def test_json_keys_and_table_columns(write, tmp_path, arguments, promised):
    command, *flags = arguments.split()
    found = json.loads(cli(command, write(as_text(PAW)), *flags, "--json", cwd=tmp_path).stdout)
    assert holds(found, promised | REPORT | {"engine": "cpu"})
    assert found["seconds"].keys() >= {"read", "prepare", "count", "total"}
    assert ("method" in found) == (command != "partition")
    if command in COLUMNS:
        assert (tmp_path / "t.csv").read_text().splitlines()[0] == COLUMNS[command]


@pytest.mark.slow
def test_json_keys_of_the_tools():
    found = json.loads(cli("profile", "grid3d:3", "--study", "methods", "--engine", "emulator", "--json").stdout)
    assert found.keys() >= {"triangles", "measure", "variants", "method"}
    counters = "probes memory_steps global_steps sectors table_reads_per_step probing_lanes memory_lanes longest_task"
    assert found["variants"][0].keys() >= {"study", "variant", "max_collision", *counters.split()}
    found = json.loads(cli("doctor", "--json").stdout)
    assert found["versions"].keys() >= {"trustkit", "python"}
    assert all(found["engines"][name].keys() >= {"state", "detail", "remedy"} for name in ("gpu", "cpu", "emulator"))


def test_exit_statuses(tmp_path):
    assert cli("count", tmp_path / "absent", status=1).stderr.startswith("error: ")
    assert cli("count", "rmat:4", "--threads", 0, status=2).stderr.startswith("error: ")


def test_functions_and_their_keywords(tmp_path):
    given = {"graph": PAW, "engine": "auto"}
    graph = trustkit.load(**given)
    assert isinstance(graph, trustkit.Graph) and holds(vars(graph.report), REPORT | {"notes": (), "warnings": ()})
    assert trustkit.count_triangles(**given) == 1
    assert holds(trustkit.stats(**given, top=1, exclude_low_degree=False), STATS | TOP | REPORT)
    assert holds(trustkit.estimate_triangles(**given, error=0.01, confidence=0.95, seed=0), ESTIMATE | REPORT)
    assert holds(trustkit.partition(**given, store=tmp_path / "s"), {"store": str(tmp_path / "s"), "partitions": 1})
    assert trustkit.generate(spec="random:4", output=tmp_path / "g.csv", seed=1) == 160
    assert list(trustkit.profile(**given, studies=["collisions"])) == ["study", "variant", "max_collision", "phi"]
    tables = {
        "vertices": trustkit.vertex_triangles(**given, top=None),
        "edges": trustkit.edge_triangles(**given),
        "list": next(trustkit.list_triangles(**given, limit=None)),
        "truss": trustkit.truss(**given, k=None),
        "similarity": trustkit.similarity(PAW, pairs=None, measures=None),
    }
    assert trustkit.triad_census(graph=PAW) == CENSUS
    assert {name: ",".join(table.columns) for name, table in tables.items()} == COLUMNS
    assert rows(trustkit.truss(PAW, 3)) == [(1, 2, 3), (1, 3, 3), (2, 3, 3)]


def test_exception_types(tmp_path):
    bases = {"InputError": ValueError, "UsageError": ValueError, "EngineError": RuntimeError}
    for name, base in (bases | {"CapacityError": MemoryError}).items():
        assert {base, trustkit.TrustkitError} <= set(getattr(trustkit, name).__mro__)
    assert issubclass(trustkit.TrustkitWarning, UserWarning)
    for raised, call in [
        (trustkit.InputError, lambda: trustkit.load(tmp_path / "absent")),
        (trustkit.UsageError, lambda: trustkit.load(PAW, engine="tpu")),
        (trustkit.CapacityError, lambda: trustkit.count_triangles(PAW, memory_limit=1000)),
        (TypeError, lambda: trustkit.load(PAW, treads=2)),
    ]:
        with pytest.raises(raised):
            call()


# Each function's parameters as of 0.2.0: those that may be given by position, and then its keywords.
READING_KEYWORDS = "engine threads format source target header delimiter encoding comments quotes drop_zeros where "
READING_KEYWORDS += "bipartite vertex_file member"
SCALE_KEYWORDS, VALUE_KEYWORDS = "partitions memory_limit workers scheduler client", "directed weight merge"
TASK_KEYWORDS = f"{READING_KEYWORDS} {SCALE_KEYWORDS} method splits"
SIGNATURES = {
    "load": ("graph", f"{READING_KEYWORDS} {VALUE_KEYWORDS}"),
    "count_triangles": ("graph", f"{TASK_KEYWORDS} reorder"),
    "stats": ("graph", f"{TASK_KEYWORDS} {VALUE_KEYWORDS} reorder exclude_low_degree top formula signed"),
    "vertex_triangles": ("graph", f"{TASK_KEYWORDS} {VALUE_KEYWORDS} reorder top only formula"),
    "edge_triangles": ("graph", f"{TASK_KEYWORDS} reorder"),
    "triad_census": ("graph", TASK_KEYWORDS),
    "similarity": ("graph pairs", f"{TASK_KEYWORDS} measures"),
    "list_triangles": ("graph", f"{READING_KEYWORDS} method limit"),
    "truss": ("graph k", f"{READING_KEYWORDS} method reorder"),
    "estimate_triangles": ("graph", f"{READING_KEYWORDS} method error confidence seed"),
    "partition": ("graph store", f"{READING_KEYWORDS} {VALUE_KEYWORDS} {SCALE_KEYWORDS}"),
    "profile": ("graph", f"{READING_KEYWORDS} studies"),
    "generate": ("spec output", "seed"),
    "benchmark": ("graphs", "analytic k peers threads repeats time_limit output"),
    "plot_benchmark": ("results", ""),
    "gpu_status": ("", ""),
}


LENIENT_KEYWORDS = f"{READING_KEYWORDS} drop_missing decimal"
WEIGHT_KEYWORDS = f"{LENIENT_KEYWORDS} {VALUE_KEYWORDS} default_weight"
WHOLE_KEYWORDS = "memory_limit workers scheduler client"
SIGNATURES_SINCE_0_3 = {
    **dict.fromkeys(("count_triangles", "triad_census", "estimate_triangles", "profile"), ("graph", LENIENT_KEYWORDS)),
    **dict.fromkeys(("load", "stats", "partition"), ("graph", WEIGHT_KEYWORDS)),
    "vertex_triangles": ("graph", f"{WEIGHT_KEYWORDS} by add unknown"),
    "edge_triangles": ("graph", f"{LENIENT_KEYWORDS} by add order"),
    "truss": ("graph k", f"{LENIENT_KEYWORDS} add"),
    "list_triangles": ("graph", f"{WEIGHT_KEYWORDS} kind"),
    "similarity": ("graph pairs", f"{WEIGHT_KEYWORDS} order side unknown"),
    "recommend": ("graph", f"{WEIGHT_KEYWORDS} {WHOLE_KEYWORDS} top measure min_score include_edges only unknown side"),
    "grouped_stats": ("graph", f"{WEIGHT_KEYWORDS} by method formula exclude_low_degree signed"),
    "count_cliques": ("graph k", f"{LENIENT_KEYWORDS} {WHOLE_KEYWORDS}"),
    **dict.fromkeys(("count_squares", "graphlet_census"), ("graph", f"{LENIENT_KEYWORDS} {WHOLE_KEYWORDS}")),
}


@pytest.mark.parametrize(("name", "promised"), [*SIGNATURES.items(), *SIGNATURES_SINCE_0_3.items()])
def test_signatures(name, promised):
    positional, keywords = map(str.split, promised)
    parameters = inspect.signature(getattr(trustkit, name)).parameters
    by_position = [each.name for each in parameters.values() if each.kind == each.POSITIONAL_OR_KEYWORD]
    assert by_position[: len(positional)] == positional and set(keywords) <= parameters.keys()


def test_public_names():
    types = (
        "Graph Stats Estimate StoreInfo TrustkitError TrustkitWarning InputError UsageError EngineError CapacityError"
    )
    assert {*SIGNATURES, *SIGNATURES_SINCE_0_3, *types.split()} <= set(trustkit.__all__)
    assert all(getattr(trustkit, name).__name__ == name for name in trustkit.__all__)
    assert vars(trustkit.gpu_status()).keys() >= {"state", "summary", "remedy"}


@pytest.mark.parametrize(
    ("arguments", "promised"),
    [
        ("stats --weight 2 --signed", {"signed_triangles": {"+++": 0, "++-": 1, "+--": 0, "---": 0}}),
        ("vertices --directed -o t.csv", {"triangles": 1, "transitivity": 0.5, "rows": 3}),
        ("vertices --top 1", {"top": [{"vertex": 1, "degree": 2, "triangles": 1, "clustering": 1}]}),
    ],
)
def test_json_keys_with_directions_and_values(write, tmp_path, arguments, promised):
    command, *flags = arguments.split()
    assert holds(
        json.loads(cli(command, write("1 2 1\n2 3 1\n1 3 -1\n"), *flags, "--json", cwd=tmp_path).stdout), promised
    )


GRAPHLETS = {"path": 0, "star": 0, "cycle": 0, "paw": 1, "diamond": 0, "clique": 0}
ADDED = "core,trussness,component,in_degree,out_degree,strength,squares,square_clustering,cliques4"
WIDE = f"030T,030C,120D,120U,120C,210,300,{','.join(f'orbit{number}' for number in range(15))}"


@pytest.mark.parametrize(
    ("arguments", "promised", "header"),
    [
        ("cliques -k 3", {"cliques": 1}, None),
        ("squares", {"squares": 0}, None),
        ("graphlets", {"census": GRAPHLETS}, None),
        ("recommend", {"rows": 4}, "vertex,candidate,rank,score"),
        ("truss -k 3 --add community", {"communities": 1}, "source,target,trussness,community"),
        ("list --kind 030C --merge count", {"rows": 1}, "a,b,c,kind,ab,ac,bc,ba,ca,cb"),
        ("stats --by 2", {"rows": 1}, ",".join(["2", *STATS, *REPORT])),
        ("edges --add trussness,squares,cliques4 --order input", {}, f"{COLUMNS['edges']},trussness,squares,cliques4"),
        (f"vertices --directed --merge count --add {ADDED},triads,orbits", {}, f"{COLUMNS['vertices']},{ADDED},{WIDE}"),
    ],
)
def test_keys_and_columns_since_0_3(write, tmp_path, arguments, promised, header):
    command, *flags = arguments.split()
    path, output = write(as_text(PAW).replace("\n", " 7\n")), ["-o", "t.csv"] if header else []
    assert holds(json.loads(cli(command, path, *flags, *output, "--json", cwd=tmp_path).stdout), promised | REPORT)
    assert not header or (tmp_path / "t.csv").read_text().splitlines()[0] == header


def test_a_graph_since_0_3():
    graph = trustkit.load(PAW)
    assert graph.ids.tolist() == [1, 2, 3, 4] and graph.to_scipy().sum() == 8 and callable(graph.to_cugraph)
