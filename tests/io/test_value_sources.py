"""Values come from matrices, attributes and arrays beside the ends."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from helpers import PAW, Tensor, edge_set, edges_read
from test_advice import FROM_ZERO, MATRIX, lines, saved

import trustkit

pytestmark = pytest.mark.filterwarnings("error::trustkit.TrustkitWarning", "ignore:a two-mode graph has no triangles")


def test_a_scipy_matrix_means_what_scipy_says(write):
    matrix = scipy.sparse.coo_array(
        ([1, 1, 2, 3, 4, 1, -1], np.transpose([(0, 1), *FROM_ZERO, (0, 3), (0, 3)])), (4, 4)
    )
    expected = nx.average_clustering(
        nx.from_numpy_array(np.maximum(dense := matrix.toarray(), dense.T)), weight="weight"
    )
    for graph in (matrix, write(saved(scipy.sparse.save_npz, matrix))):
        assert trustkit.stats(graph, weight="value", drop_zeros=True)["average_clustering"] == pytest.approx(expected)
    assert edges_read(scipy.sparse.bsr_array(MATRIX, blocksize=(2, 2))) == edge_set(FROM_ZERO)


def test_attributes_are_found_in_any_case_and_never_by_default(write, place):
    graph = nx.Graph([(a, b, {"Cost": np.float64(k + 1), "kind": "a b"}) for k, (a, b) in enumerate(PAW)])
    expected = nx.average_clustering(graph, weight="Cost")
    gexf = '<gexf><graph><attributes class="edge"><attribute id="0" title="Weight"/></attributes>'
    gexf += "<edges>{}</edges></graph></gexf>"
    edge = '<edge source="{}" target="{}"><attvalues><attvalue for="0" value="{}"/></attvalues></edge>'
    forms = {
        write("\n".join(nx.generate_edgelist(graph)), "g.edgelist"): "cost",
        write("\n".join(nx.generate_edgelist(graph, ",")), "g.csv"): "Cost",
        write(gexf.format("".join(edge.format(*each) for each in graph.edges(data="Cost"))), "g.gexf"): "weight",
        graph: "COST",
    }
    for form, name in forms.items():
        assert trustkit.stats(form, weight=name, **place)["average_clustering"] == pytest.approx(expected)
        assert edges_read(form, where=f"{name} > 2") == edge_set(PAW[2:])
        with pytest.raises(trustkit.InputError, match="'price'"):
            trustkit.stats(form, weight="price", default_weight=1, **place)


@pytest.mark.parametrize("options", [{}, {"weight": "year"}, {"where": "year == 2020"}, {"source": 0, "target": 1}])
def test_no_option_silences_an_unrelated_doubt(write, options):
    with pytest.raises(trustkit.InputError, match="zero"):
        trustkit.stats(write("source,target,weight,year\n" + lines("{},{},{k},2020")), **options)


def test_values_beside_the_ends():
    (sources, targets), values = np.transpose(PAW), [1.0, 2.0, 4.0, 8.0]
    graph = nx.Graph([(*edge, {"weight": value}) for edge, value in zip(PAW, values, strict=True)])
    for edges, weight in (
        ((sources, targets, np.array(values)), "weight"),
        ((list(sources), list(targets), values), 2),
        ((Tensor(sources), Tensor(targets), Tensor(values)), "value"),
        ((sources, targets), values),
        (np.transpose(PAW), np.array(values)),
        (pd.DataFrame(PAW), pd.Series(values)[::-1]),
        ([((a,), (b,)) for a, b in PAW], values),
    ):
        found = trustkit.stats(edges, weight=weight)["average_clustering"]
        assert found == pytest.approx(nx.average_clustering(graph, weight="weight"))
    for wrong in (values[:3], [*values, 1]):
        with pytest.raises(trustkit.InputError, match=f"4 rows but {len(wrong)} weights"):
            trustkit.stats(PAW, weight=wrong)
    with pytest.raises(trustkit.InputError, match="index of the weights"):
        trustkit.stats(pd.DataFrame(PAW), weight=pd.Series(values, index=[1, 2, 3, 4]))


def test_metis_has_each_edge_once(write):
    graph = trustkit.load(write("3 3 1\n2 5 3 5\n1 5 3 5\n1 5 2 5\n", "g.graph"), weight="value", merge="sum")
    assert graph.report.duplicate_edges == 0 and graph.to_scipy().data.tolist() == [5] * 6


def test_values_that_only_rounding_parts_agree(engine, place):
    matrix = np.corrcoef(np.random.default_rng(0).random((9, 30))) + 1
    assert (matrix != matrix.T).any()
    found = trustkit.stats(matrix, format="dense", weight="value", engine=engine, **place)["average_clustering"]
    np.fill_diagonal(matrix, 0)
    assert found == pytest.approx(nx.average_clustering(nx.from_numpy_array(matrix), weight="weight"))
    matrix[0, 1] += 1e-9
    with pytest.raises(trustkit.InputError, match="different values"):
        trustkit.stats(matrix, format="dense", weight="value", engine=engine, **place)
