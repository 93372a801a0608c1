"""Against the real PyTorch Geometric, which `.ci/run pyg` installs. The answers come from NetworkX."""

import pickle
from collections import Counter
from itertools import chain

import networkx as nx
import pytest
import torch
from test_docs import DOCS, run_examples
from torch_geometric import EdgeIndex
from torch_geometric.data import Batch, Data, HeteroData, InMemoryDataset
from torch_geometric.loader import DataLoader
from torch_geometric.transforms import AddSelfLoops, Compose, ToSparseTensor

import trustkit
from trustkit.pyg import AddStructure

pytestmark = pytest.mark.filterwarnings("ignore:Sparse", "ignore:`torch.jit")
NAMES = ["degree", "triangles", "clustering", "cycles5", "core", "component"]
GRAPHS = [nx.gnm_random_graph(9, 6 + 3 * seed, seed) for seed in range(4)]
GRAPHS += [nx.empty_graph(2), nx.Graph([(0, 1), (2, 2)]), nx.empty_graph(0), nx.wheel_graph(6), nx.empty_graph(0)]


def data_of(graph, **attributes):
    arcs = torch.tensor([*graph.edges, *(edge[::-1] for edge in graph.edges)], dtype=torch.int64).reshape(-1, 2).T
    x = torch.arange(len(graph), dtype=torch.float32).unsqueeze(1)
    return Data(**{"x": x, "edge_index": arcs, "edge_attr": torch.ones(arcs.shape[1], 2), **attributes})


def without_loops(graph):
    return nx.Graph(nx.restricted_view(graph, [], list(nx.selfloop_edges(graph))))


def assert_features(data, graph):
    graph = without_loops(graph)
    rings = [ring for ring in nx.simple_cycles(graph, 5) if len(ring) == 5]
    parts = sorted(nx.connected_components(graph), key=lambda part: (-len(part), min(part)))
    numbers = {node: at for at, part in enumerate(parts) for node in part}
    columns = graph.degree, nx.triangles(graph), nx.clustering(graph), Counter(chain(*rings)), nx.core_number(graph)
    expected = [[node, *(column[node] for column in (*columns, numbers))] for node in range(len(graph))]
    torch.testing.assert_close(data.x, torch.tensor(expected, dtype=torch.float32).reshape(-1, 7))
    in_rings = Counter(frozenset(edge) for ring in rings for edge in nx.utils.pairwise(ring, cyclic=True))
    expected = [
        [1, 1, len(set(graph[a]) & set(graph[b])) * (a != b), in_rings[frozenset((a, b))]]
        for a, b in data.edge_index.T.tolist()
    ]
    assert data.edge_attr.tolist() == expected


def test_a_datasets_own_transform_runs_once():
    dataset = dataset_of([data_of(GRAPHS[0])] * 2, transform=AddSelfLoops("edge_attr"))
    found = AddStructure("degree", edges=[])(dataset)
    assert found.transform is None and found[0].num_edges == 2 * GRAPHS[0].number_of_edges() + len(GRAPHS[0])


def dataset_of(graphs, **keywords):
    dataset = InMemoryDataset(**keywords)
    dataset.data, dataset.slices = dataset.collate(graphs)
    return dataset


FORMS = {
    "one by one": lambda transform, graphs: [transform(each) for each in graphs],
    "list": lambda transform, graphs: transform(graphs),
    "batch": lambda transform, graphs: transform(Batch.from_data_list(graphs)).to_data_list(),
    "dataset": lambda transform, graphs: transform(dataset_of(graphs)),
    "part of a dataset": lambda transform, graphs: transform(dataset_of([*graphs[::-1], graphs[0]])[-2::-1]),
    "dataset with a transform": lambda transform, graphs: transform(dataset_of(graphs, transform=Data.clone)),
    "on access": lambda transform, graphs: dataset_of(graphs, transform=Compose([transform])),
    "pickled": lambda transform, graphs: pickle.loads(pickle.dumps(transform))(graphs),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gets_the_same_features(form):
    graphs = list(map(data_of, GRAPHS))
    for data, graph in zip(FORMS[form](AddStructure(NAMES), graphs), GRAPHS, strict=True):
        assert_features(data, graph)
    assert all(data.x.shape[1] == 1 for data in graphs)


def test_the_kernels_of_a_device_give_them_too(device_engine):
    found = AddStructure(NAMES, engine=device_engine)(list(map(data_of, GRAPHS)))
    for data, graph in zip(found, GRAPHS, strict=True):
        assert_features(data, graph)


@pytest.mark.gpu
@pytest.mark.skipif(not torch.cuda.is_available(), reason="torch has no GPU")
def test_tensors_stay_on_the_card():
    data = AddStructure(NAMES)(data_of(GRAPHS[3]).cuda())
    assert data.x.is_cuda and data.edge_attr.is_cuda
    assert_features(data.cpu(), GRAPHS[3])


@pytest.mark.parametrize("form", FORMS)
def test_attributes_survive_a_loader(form):
    graphs = [Data(edge_index=data_of(each).edge_index, num_nodes=len(each)) for each in GRAPHS]
    found = FORMS[form](AddStructure(["triangles", "orbits"], as_attributes=True), graphs)
    (batch,) = DataLoader(found, batch_size=len(GRAPHS))
    triangles = [nx.triangles(each, node) for each in GRAPHS for node in range(len(each))]
    assert batch.triangles.tolist() == batch.orbits[:, 3].tolist() == triangles
    assert int(batch.edge_triangles.sum()) == 2 * sum(triangles) and batch.x is None


def test_a_dataset_is_left_as_it_was():
    dataset = dataset_of(list(map(data_of, GRAPHS)))
    assert dataset[0].x.shape[1] == 1 and AddStructure()(dataset)[0].x.shape[1] == 4
    assert dataset[0].x.shape[1] == dataset[1].x.shape[1] == 1


@pytest.mark.parametrize(
    ("given", "name", "kind", "last"),
    [
        (torch.uint8, "triangles", torch.int64, 70_125),
        (torch.float16, "triangles", torch.float32, 70_125),
        (torch.float64, "triangles", torch.float64, 70_125),
        (torch.int64, "clustering", torch.float32, 1),
    ],
)
def test_the_type_of_x_holds_its_new_columns(given, name, kind, last):
    data = Data(x=torch.ones(376, dtype=given), edge_index=torch.triu_indices(376, 376, 1))
    x = AddStructure(name, edges=[])(data).x
    assert x.dtype == kind and x[0].tolist() == [1, last]


@pytest.mark.parametrize("form", FORMS)
def test_a_graph_without_an_edge_index_gets_zeros(form):
    found = FORMS[form](AddStructure(), [Data(x=torch.ones(size, 1)) for size in (3, 2)])
    assert [data.x.tolist() for data in found] == [[[1, 0, 0, 0]] * size for size in (3, 2)]


def test_directions():
    data = Data(edge_index=torch.tensor([[0, 1, 2, 0], [1, 2, 0, 3]]), num_nodes=4)
    for each in (data, ToSparseTensor()(data)):
        assert AddStructure("out_degree", directed=True)(each).x[:, 0].tolist() == [2, 1, 1, 0]
    with pytest.raises(trustkit.UsageError, match="directed"):
        AddStructure("out_degree")


@pytest.mark.parametrize("layout", [torch.sparse_csr, torch.sparse_coo])
def test_an_adj_t_is_a_graph_with_its_values(layout):
    graph = nx.karate_club_graph()
    weights = torch.tensor([weight for *_, weight in graph.edges(data="weight")] * 2, dtype=torch.float64)
    data = ToSparseTensor(layout=layout)(data_of(graph, edge_weight=weights))
    assert "edge_index" not in data and trustkit.count_triangles(data) == 45
    for given in (data, [data, data]):
        found = trustkit.stats(given, weight="edge_weight")["average_clustering"]
        assert found == pytest.approx(nx.average_clustering(graph, weight="weight"))
    data = AddStructure(NAMES)(data)
    data.edge_index = data.adj_t.to_sparse_coo().coalesce().indices()
    assert_features(data, graph)


@pytest.mark.parametrize(
    "form", [list, tuple, iter, Batch.from_data_list, dataset_of, lambda graphs: dataset_of(graphs * 2)[: len(graphs)]]
)
def test_every_member_has_a_row(form):
    graphs = list(map(without_loops, GRAPHS))
    found = trustkit.grouped_stats(form(list(map(data_of, graphs))), by="batch")
    assert found["batch"].tolist() == list(range(len(graphs)))
    assert found["vertices"].tolist() == list(map(len, graphs))
    assert found["triangles"].tolist() == [sum(nx.triangles(each).values()) // 3 for each in graphs]
    assert found["min_degree"].tolist() == [min(dict(each.degree).values(), default=0) for each in graphs]
    assert not found.isna().any().any()
    assert trustkit.count_triangles(form(list(map(data_of, graphs)))) == found["triangles"].sum()


@pytest.mark.parametrize("name", ["triads", "squares", "graphlets"])
def test_members_without_edges_have_rows_of_counts(name):
    graphs = [data_of(nx.empty_graph(size)) for size in (0, 2, 0)]
    assert getattr(trustkit, f"grouped_{name}")(graphs, by="batch").values[:, 1:].tolist()[2][0] == 0


def test_loops_and_an_edge_index_class():
    data = AddSelfLoops("edge_attr")(data_of(GRAPHS[3]))
    data.edge_index = EdgeIndex(data.edge_index.contiguous())
    assert_features(AddStructure(NAMES)(data), GRAPHS[3])


@pytest.mark.parametrize("take", [trustkit.count_triangles, AddStructure()])
def test_what_is_no_graph_is_refused(take):
    hetero = HeteroData()
    hetero["user", "rates", "film"].edge_index = hetero["user", "knows", "user"].edge_index = torch.tensor([[0], [1]])
    good, beyond = data_of(GRAPHS[0]), Data(edge_index=torch.tensor([[0], [2]]), num_nodes=2)
    for given, message in [
        (hetero, r"edge types \('user', 'rates', 'film'\), \('user', 'knows', 'user'\)"),
        ([good, hetero], "graph 1 is a HeteroData"),
        (dataset_of([hetero, hetero]), "graph 0 is a HeteroData"),
        (Data(x=torch.ones(3), adj=torch.ones(3, 3)), "neither an edge_index nor an adj_t"),
        ([beyond, good], "graph 0: an index is outside the declared range 0 to 1"),
        (beyond, "outside the declared range 0 to 1"),
    ]:
        with pytest.raises(trustkit.InputError, match=message):
            take(given)


def two_kinds():
    data = HeteroData(user={"num_nodes": 4}, film={"x": torch.ones(5, 1)})
    data["user", "rates", "film"].edge_index = torch.tensor([[0, 0, 1, 1, 1, 2, 2], [0, 1, 0, 1, 2, 0, 3]])
    data["user", "knows", "user"].edge_index = torch.tensor([[0, 1, 2], [1, 2, 0]])
    return data


@pytest.mark.parametrize("form", [lambda data: data, ToSparseTensor()], ids=["edge_index", "adj_t"])
def test_an_edge_type_has_the_nodes_of_its_two_kinds(form):
    data = form(two_kinds())
    assert trustkit.count_squares(data["rates"]) == 1
    assert trustkit.vertex_triangles(data["rates"])["degree"].tolist() == [2, 3, 2, 0, 3, 2, 1, 1, 0]
    assert trustkit.vertex_triangles(data["knows"])["triangles"].tolist() == [1, 1, 1, 0]
    orphan = form(two_kinds())["rates"]
    with pytest.raises(trustkit.InputError, match="keep that in a variable"):
        trustkit.count_squares(orphan)


def test_an_edge_type_of_a_batch_has_its_groups():
    batch = Batch.from_data_list([two_kinds()] * 2)
    assert trustkit.grouped_stats(batch["knows"], by="batch")["triangles"].tolist() == [1, 1]
    with pytest.raises(trustkit.InputError, match="each node's graph"):
        trustkit.grouped_stats(batch["rates"], by="batch")


def test_bad_names_and_features_are_refused():
    with pytest.raises(trustkit.UsageError, match="not 'rings'"):
        AddStructure(["rings"])
    with pytest.raises(trustkit.InputError, match="as_attributes=True"):
        AddStructure()(data_of(GRAPHS[0], edge_attr=torch.ones(1)))


def test_the_manual_prints_what_it_shows(tmp_path):
    run_examples(DOCS / "pyg.md", tmp_path)
