"""The Python interface as an editor, a type checker and a reader of its messages meet it."""

import doctest
import inspect
import pickle
import re
import typing

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import PAW, as_text, rows

import trustkit
from trustkit.engines import ENGINES
from trustkit.engines.engine import METHODS, REORDERINGS
from trustkit.io.formats import FORMATS
from trustkit.options import READING
from trustkit.wording import flag, with_flags, with_keywords

FUNCTIONS = [name for name in trustkit.__all__ if name.islower()]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_docstrings_name_every_keyword_and_their_examples_hold(name):
    function = getattr(trustkit, name)
    text, parameters = inspect.getdoc(function), inspect.signature(function).parameters.keys()
    assert {"Returns", "Raises", "Examples"} <= set(text.splitlines())
    described = text.partition("Parameters\n----------\n")[2].partition("Returns\n")[0]
    assert set(re.findall(r"\w+", " ".join(re.findall(r"(?m)^\w.*", described)))) == parameters
    assert (
        "graph" not in parameters
        or {*(name for name, each in READING.items() if each.group == "reading"), "engine", "threads"} <= parameters
    )
    (test,) = doctest.DocTestFinder().find(function, globs={each: getattr(trustkit, each) for each in FUNCTIONS})
    assert test.examples and not doctest.DocTestRunner().run(test).failed


def test_the_typed_values_are_the_accepted_ones():
    typed = inspect.signature(trustkit.count_triangles).parameters
    for name, values in (("engine", ENGINES), ("method", METHODS), ("reorder", REORDERINGS)):
        assert typing.get_args(eval(typed[name].annotation, vars(typing))) == values
    assert all(name in trustkit.load.__doc__ for name in FORMATS)


def test_results_are_dicts_with_their_typed_keys(tmp_path):
    for result, kind in [
        (trustkit.stats([(*edge, 1) for edge in PAW], top=1, weight=2, signed=True), trustkit.Stats),
        (trustkit.estimate_triangles(PAW), trustkit.Estimate),
        (trustkit.partition(PAW, tmp_path / "store"), trustkit.StoreInfo),
    ]:
        assert type(result) is dict and result.keys() == typing.get_type_hints(kind).keys()


@pytest.mark.parametrize(
    ("function", "given", "message"),
    [
        ("count_triangles", {"threads": 0}, "count_triangles: threads must be a whole number"),
        ("stats", {"top": 0}, "stats: top must be"),
        ("truss", {"k": 1}, "truss: k must be"),
        ("list_triangles", {"method": "pivot"}, 'list_triangles: this analysis does not go with method="pivot"'),
        ("estimate_triangles", {"error": "0.1"}, "estimate_triangles: error is a share"),
        ("load", {"source": "a"}, "load: source and target go together"),
        ("load", {"quotes": True}, "load: quotes=True does not apply"),
        ("load", {"delimiter": 9}, "load: delimiter takes text"),
        ("load", {"header": "false"}, "load: header takes True, False or None"),
        ("edge_triangles", {"client": "tcp://127.0.0.1:1"}, "edge_triangles: client= takes"),
        ("profile", {"studies": ["all"]}, "profile: studies takes"),
    ],
)
def test_errors_name_the_function_and_the_keyword(function, given, message):
    with pytest.raises(trustkit.UsageError) as raised:
        getattr(trustkit, function)(PAW, **given)
    assert str(raised.value).startswith(message) and "--" not in str(raised.value)


def test_a_misspelt_keyword_names_the_function():
    for function in (trustkit.count_triangles, trustkit.truss):
        with pytest.raises(TypeError, match=rf"{function.__name__}\(\) got an unexpected .*memory_limt"):
            function(PAW, memory_limt="2GB")
    with pytest.raises(TypeError, match=r"unexpected .*memory_limit"):  # Other functions have this one.
        trustkit.truss(PAW, memory_limit="2GB")


def test_advice_is_in_keywords_and_the_users_text_is_left_alone(write):
    with pytest.raises(trustkit.InputError, match=r'line 3: .* pass format="adjlist"; .* pass format="edgelist"'):
        trustkit.load(write("1 2\n2 3\n3 1 4\n"))
    with pytest.raises(trustkit.InputError, match=r"a --header\.csv, line 3") as raised:
        trustkit.load(write("1 2\n2 3\n3 1 4\n", "a --header.csv"))
    for error in (raised.value, pickle.loads(pickle.dumps(raised.value))):
        assert error.options == ("format",) and error.args == (str(raised.value),) and str(error).isprintable()


def test_a_mention_has_two_spellings():
    said = f"--top is odd; pass {flag('header', False)}, {flag('source', 1)}, {flag('comments', '')} or {flag('k')}"
    assert with_flags(said) == "--top is odd; pass --no-header, --source 1, --comments '' or --k"
    assert with_keywords(said) == '--top is odd; pass header=False, source=1, comments="" or k='


@pytest.mark.parametrize("given", [{"header": 0}, {"header": "infer"}, {"drop_zeros": "no"}, {"memory_limit": 0.5}])
def test_a_value_in_doubt_is_refused(write, given):
    with pytest.raises(trustkit.UsageError, match=min(given)):
        trustkit.stats(write(as_text(PAW)), **given)


@pytest.mark.filterwarnings("error::trustkit.TrustkitWarning")
@pytest.mark.parametrize(
    ("name", "text", "said"),
    [
        ("g.csv", "src,dst\n1,2\n", "is a header"),
        ("g.txt", "a b\nb c\n", "no header found"),
        ("g.graph", "3 3\n2 3\n1 3\n1 2\n", "read as metis"),
        ("g.csv", "Survey of 2020\n\n1,2\n2,3\n3,1\n", "set aside a title"),
    ],
)
def test_notes_are_on_the_report(write, name, text, said):
    report = trustkit.load(write(text, name)).report
    assert said in " ".join(report.notes) and report.warnings == ()


@pytest.mark.parametrize("source", [PAW, [(f"v{a}", f"v{b}") for a, b in PAW], nx.grid_2d_graph(2, 3), "rmat:6"])
def test_a_graph_can_be_pickled(engine, source):
    graph = trustkit.load(source, engine=engine)
    restored = pickle.loads(pickle.dumps(graph))
    assert repr(restored) == repr(graph) and restored.report == graph.report
    assert rows(trustkit.vertex_triangles(restored)) == rows(trustkit.vertex_triangles(source, engine="cpu"))


@pytest.mark.parametrize("name", [lambda k: 10 - k, lambda k: "dbéa"[k - 1]])
def test_graph_objects_give_tables_in_the_order_of_their_ids(name):
    edges = [(name(a), name(b)) for a, b in PAW]
    for graph in (nx.Graph(edges), igraph.Graph.TupleList(edges)):
        for table in (trustkit.vertex_triangles, trustkit.edge_triangles, trustkit.truss):
            assert rows(table(graph)) == rows(table(pd.DataFrame(edges, columns=["src", "dst"])))
        assert rows(next(trustkit.list_triangles(graph))) == [tuple(sorted(map(name, (1, 2, 3))))]


def test_gpu_status_agrees_with_the_engine():
    if (status := trustkit.gpu_status()).usable:
        assert trustkit.count_triangles(PAW, engine="gpu") == 1
    else:
        with pytest.raises(trustkit.EngineError, match=re.escape(status.summary)):
            trustkit.count_triangles(PAW, engine="gpu")


@pytest.mark.slow
def test_a_benchmark_is_run_and_drawn_from_python(write, tmp_path):
    path = write(as_text(np.transpose(np.triu_indices(6, 1)).tolist()), "$a_b$.txt")
    results = trustkit.benchmark([path], peers=["igraph"], repeats=1, output=tmp_path / "report")
    assert results["graphs"][0]["triangles"] == 20 and (tmp_path / "report" / "report.html").exists()
    (figure,) = trustkit.plot_benchmark(results)
    assert figure.get_suptitle().startswith("$a_b$.txt\n") and "igraph" in figure.get_suptitle()
    with pytest.raises(trustkit.UsageError, match="benchmark: peers takes"):
        trustkit.benchmark([path], peers=["nobody"])
