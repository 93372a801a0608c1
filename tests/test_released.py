"""What the manual of a release has shown. A line goes only with an upgrade step in the changelog."""

import inspect
import json

import pytest
import typer
from helpers import PAW, as_text, cli, rows

import trustkit
from trustkit.cli.app import build_app

READ = "--format --source --target --header --no-header --delimiter --encoding --comments --quotes --no-quotes "
READ += "--drop-zeros --keep-zeros --drop-missing --keep-missing --decimal --dates --ids --where --bipartite "
READ += "--no-bipartite --vertex-file --member"
COMMON = f"graph --json --engine --threads {READ}"
WHOLE = f"{COMMON} --memory-limit --workers --scheduler"
TASKS = f"{WHOLE} --partitions --method --splits"
TABLE = "--output -o --escape --no-escape"
DIRECTIONS = "--directed --no-directed"
VALUES = f"{DIRECTIONS} --weight --no-weight --merge --default-weight"
TIME = "--time --window --tie-break --strict-times"
CYCLES = f"{TABLE} {DIRECTIONS} {TIME} --equal-times --max-length --min-length --only --unknown"
NULL_MODEL = f"{TABLE} {DIRECTIONS} --seed --rounds --keep-mutual --no-keep-mutual"
FLAGS = {
    "count": f"{TASKS} --reorder",
    "stats": f"{TASKS} {TABLE} {VALUES} --reorder --exclude-low-degree --top --formula --signed --by",
    "vertices": f"{TASKS} {TABLE} {VALUES} {TIME} --reorder --top --formula --only --unknown --by --add",
    "edges": f"{TASKS} {TABLE} {DIRECTIONS} {TIME} --reorder --by --add --order",
    "triads": f"{TASKS} {TABLE} --by",
    "similarity": f"{TASKS} {TABLE} {VALUES} --pairs --measure --order --side --unknown",
    "recommend": f"{WHOLE} {TABLE} {VALUES} --top --measure --min-score --include-edges --only --unknown --side "
    "--min-common --across --neighbours",
    "list": f"{WHOLE} {TABLE} {VALUES} --partitions --method --limit --kind",
    "truss": f"{COMMON} {TABLE} --method --reorder -k --add --connect",
    "cores": f"{COMMON} {TABLE} --by",
    "components": f"{COMMON} {TABLE} --by",
    "cliques": f"{WHOLE} {TABLE} -k --by",
    "list-cliques": f"{COMMON} {TABLE} -k --maximal --min-size --largest --limit",
    "maximal-cliques": COMMON,
    "squares": f"{WHOLE} {TABLE} --by",
    "graphlets": f"{WHOLE} {TABLE} --by",
    "cycles": f"{WHOLE} {CYCLES} --routes --by",
    "list-cycles": f"{COMMON} {CYCLES} --memory-limit --keep --limit",
    "motifs": f"{WHOLE} {TIME}",
    "events": f"{WHOLE} {TABLE} {TIME} --equal-times --add --max-length --weight --keep",
    "rewire": f"{COMMON} {NULL_MODEL}",
    "significance": f"{WHOLE} {NULL_MODEL} {TIME} --of --samples --block --keep-samples --plot",
    "estimate": f"{COMMON} --method --error --confidence --seed",
    "partition": f"{WHOLE} {VALUES} --partitions store",
    "generate": "spec --output -o --seed",
    "profile": f"{COMMON} --study",
    "bench": f"graphs {READ} --output -o --suite --data --download --peer --threads --repeats --time-limit --workers "
    "--scheduler --analytic -k",
    "doctor": "--emit-ptx --arch --json",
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


@pytest.mark.parametrize(("command", "flags"), FLAGS.items())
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


def keywords_for(command, more=""):
    """Python takes each flag of the command as a keyword, but for those that say how to print."""
    flags = [flag[2:] for flag in FLAGS[command].split() if flag.startswith("--") and not flag.startswith("--no-")]
    named = {flag.replace("-", "_") for flag in flags} - {"json", "output", "escape", "by", "study"}
    return named | set(more.split()) | ({"client"} if "workers" in named else set())


# Each function's parameters: those that may be given by position, and then its keywords.
SIGNATURES = {
    "load": ("graph", keywords_for("maximal-cliques", "directed weight merge default_weight time tie_break keep")),
    "count_triangles": ("graph", keywords_for("count", "progress")),
    "stats": ("graph", keywords_for("stats")),
    "vertex_triangles": ("graph", keywords_for("vertices", "by frames")),
    "edge_triangles": ("graph", keywords_for("edges", "by")),
    "triad_census": ("graph", keywords_for("triads")),
    "similarity": ("graph pairs", keywords_for("similarity", "measures")),
    "recommend": ("graph", keywords_for("recommend")),
    "list_triangles": ("graph", keywords_for("list")),
    "truss": ("graph k", keywords_for("truss")),
    "core_numbers": ("graph", keywords_for("cores", "by")),
    "components": ("graph", keywords_for("components", "by")),
    "count_cliques": ("graph k", keywords_for("cliques")),
    "list_cliques": ("graph k", keywords_for("list-cliques")),
    "maximal_clique_census": ("graph", keywords_for("maximal-cliques")),
    "count_squares": ("graph", keywords_for("squares")),
    "graphlet_census": ("graph", keywords_for("graphlets")),
    "count_cycles": ("graph max_length", keywords_for("cycles")),
    "list_cycles": ("graph max_length", keywords_for("list-cycles")),
    "motif_census": ("graph", keywords_for("motifs")),
    "event_features": ("graph", keywords_for("events")),
    "rewire": ("graph", keywords_for("rewire")),
    "significance": ("graph", keywords_for("significance")),
    "estimate_triangles": ("graph", keywords_for("estimate")),
    "grouped_stats": (
        "graph",
        keywords_for("cores", "by directed weight merge default_weight method formula exclude_low_degree signed"),
    ),
    "grouped_cliques": ("graph k", keywords_for("cores", "by")),
    "grouped_cycles": ("graph max_length", keywords_for("cores", "by")),
    **dict.fromkeys(("grouped_triads", "grouped_squares", "grouped_graphlets"), ("graph", keywords_for("cores", "by"))),
    "partition": ("graph store", keywords_for("partition")),
    "profile": ("graph", keywords_for("profile", "studies")),
    "generate": ("spec output", {"seed"}),
    "benchmark": ("graphs", {"analytic", "k", "peers", "threads", "repeats", "time_limit", "output"}),
    "plot_benchmark": ("results", set()),
    "gpu_status": ("", set()),
}


@pytest.mark.parametrize("name", SIGNATURES)
def test_signatures(name):
    positional, keywords = SIGNATURES[name]
    parameters = inspect.signature(getattr(trustkit, name)).parameters
    by_position = [each.name for each in parameters.values() if each.kind == each.POSITIONAL_OR_KEYWORD]
    assert by_position[: len(positional.split())] == positional.split() and keywords <= parameters.keys()


def test_public_names():
    types = (
        "Graph Stats Estimate StoreInfo TrustkitError TrustkitWarning InputError UsageError EngineError CapacityError"
    )
    assert {*SIGNATURES, *types.split()} <= set(trustkit.__all__)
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
        ("cycles --max-length 4", {"cycles": {"3": 1, "4": 0}}, None),
        ("maximal-cliques", {"census": {"2": 1, "3": 1}}, None),
        ("cores", {"rows": 4}, "vertex,core"),
        ("components", {"rows": 4}, "vertex,component"),
        ("list-cliques --largest", {}, "clique,vertex"),
        ("list-cycles --max-length 3", {}, "cycle,step,source,target"),
        ("rewire --seed 1", {"rows": 4}, "source,target"),
        ("significance --of triangles", {}, "statistic,observed,mean,deviation,ratio,z,p_high,p_low"),
        ("recommend", {"rows": 4}, "vertex,candidate,rank,score"),
        ("truss -k 3 --add community", {"communities": 1}, "source,target,trussness,community"),
        ("list --kind 030C --merge count", {"rows": 1}, "a,b,c,kind,ab,ac,bc,ba,ca,cb"),
        ("stats --by 2", {"rows": 1}, ",".join(["2", *STATS, *REPORT])),
        ("edges --add trussness,squares,cliques4 --order input", {}, f"{COLUMNS['edges']},trussness,squares,cliques4"),
        (f"vertices --directed --merge count --add {ADDED},triads,orbits", {}, f"{COLUMNS['vertices']},{ADDED},{WIDE}"),
    ],
)
def test_keys_and_columns_of_patterns_and_features(write, tmp_path, arguments, promised, header):
    command, *flags = arguments.split()
    path, output = write(as_text(PAW).replace("\n", " 7\n")), ["-o", "t.csv"] if header else []
    assert holds(json.loads(cli(command, path, *flags, *output, "--json", cwd=tmp_path).stdout), promised | REPORT)
    assert not header or (tmp_path / "t.csv").read_text().splitlines()[0] == header


@pytest.mark.parametrize(
    ("arguments", "promised", "header"),
    [
        ("cycles --max-length 3", {"cycles": {"2": 0, "3": 1}}, None),
        ("list-cycles --max-length 3", {}, "cycle,step,source,target,time,row,ways"),
        ("events --add repeats", {"rows": 3}, "source,target,time,repeats,replies"),
    ],
)
def test_keys_and_columns_in_time(write, tmp_path, arguments, promised, header):
    command, *flags = arguments.split()
    flags += ["--time", "time", "--window", 5, *(["-o", "t.csv"] if header else [])]
    path = write("source,target,time\n1,2,10\n2,3,11\n3,1,12\n")
    assert holds(json.loads(cli(command, path, *flags, "--json", cwd=tmp_path).stdout), promised | {"events": 3})
    assert not header or (tmp_path / "t.csv").read_text().splitlines()[0] == header


def test_a_graph_can_be_handed_over():
    graph = trustkit.load(PAW)
    assert graph.ids.tolist() == [1, 2, 3, 4] and graph.to_scipy().sum() == 8 and callable(graph.to_cugraph)
