"""A graph in several files is read as one."""

import networkx as nx
import pytest
from test_advice import RANDOM, lines

import trustkit

pytestmark = pytest.mark.filterwarnings("error::trustkit.TrustkitWarning", "ignore:a two-mode graph has no triangles")


@pytest.mark.parametrize("count", [2, 90])
@pytest.mark.parametrize("options", [{}, {"header": True}])
def test_later_parts_take_the_first_ones_header(write, place, count, options):
    for at in range(count):
        folder = write("size,target,source\n" * (not at) + lines("7,{1},{0}", RANDOM[at::count]), f"g/x{at:02}").parent
    expected = nx.DiGraph([edge for edge in RANDOM if edge[0] != edge[1]])
    assert trustkit.triad_census(folder, **options, **place) == nx.triadic_census(expected)


def test_many_parts_give_one_remark(write):
    for at in range(12):
        folder = write(f"source,target,weight{at}\n{at},{at + 1},1\n", f"g/{at}.csv").parent
    assert len(notes := trustkit.load(folder).report.notes) == 2 and "likewise in 11 more" in notes[1]


def test_nothing_that_may_belong_to_the_graph_is_left_out(write, place):
    write("x", "g/plot.png"), write("source,target\n3,1\n", "g/edges_2.csv"), write("id\n1\n2\n3\n9\n", "g/nodes.csv")
    folder = write("source,target\n1,2\n2,3\n", "g/edges.csv").parent
    assert [trustkit.stats(folder, **place)[key] for key in ("triangles", "vertices")] == [1, 4]
    write("name,number\nash,1\nelm,2\noak,3\n", "g/nodes.csv")
    with pytest.raises(trustkit.InputError, match=r"nodes\.csv: the edges name 3 vertices that it lacks"):
        trustkit.stats(folder, **place)
    write("source,target\n3,4\n", "g/more.csv")
    with pytest.raises(trustkit.InputError, match=r"more\.csv"):
        trustkit.stats(folder, **place)


def test_an_edge_list_beside_a_node_list(write):
    write("id\n1\n2\n9\n", "g/nodelist.csv")
    assert trustkit.load(write("source,target\n1,2\n", "g/edgelist.csv").parent).ids.tolist() == [1, 2, 9]


def test_parts_with_double_colons(write, place):
    for at in range(2):
        folder = write(lines("{}::{}::5", RANDOM[at::2]), f"g/ratings{at}.dat").parent
    users = write(lines("{0}::M::1", RANDOM) + "999::F::25\n", "users.dat")
    expected = nx.Graph([edge for edge in RANDOM if edge[0] != edge[1]])
    expected.add_node(999)
    found = trustkit.vertex_triangles(folder, vertex_file=users, **place)
    assert dict(zip(found["vertex"], found["triangles"], strict=True)) == nx.triangles(expected)
