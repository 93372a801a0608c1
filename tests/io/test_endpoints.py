"""Names and values choose a table's two endpoint columns, whatever its format."""

import io
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import edge_set, edges_read
from test_advice import RANDOM, lines, saved

import trustkit

pytestmark = pytest.mark.filterwarnings("error::trustkit.TrustkitWarning", "ignore:a two-mode graph has no triangles")

TOWNS = np.random.default_rng(1).integers(8, size=300)


def forms_of(frame, write):
    """The same table as text, under a commented header, in Parquet, in JSON Lines, and in memory."""
    text = frame.to_csv(index=False, sep="\t")
    parquet, records = saved(frame.to_parquet), frame.to_json(orient="records", lines=True)
    return [*(write(content, f"{at}.data") for at, content in enumerate((text, f"#{text}", parquet, records))), frame]


@pytest.mark.parametrize(
    ("header", "pattern", "prefix"),
    [
        ("tx_id when payer payee amount", "{tens} 2020-01-01 {} {} 9.5", ""),
        ("bank currency payer payee", "north EUR p{} p{}", "p"),
        ("round court winner_id winner_hand loser_id loser_hand", "1 2 {} L {} R", ""),
        ("interaction_id Gene_A Gene_B", "{tens} {} {}", ""),
        ("step kind amount nameOrig oldbalanceOrg nameDest", "1 PAY 7.25 C{} 0.5 C{}", "C"),
        ("PAYMENT_ID WALLET_ID OTHER_WALLET_NUM CHANNEL", "{k} {} {} CARD", ""),
        ("from to source", "v{} v{} web", "v"),
        ("src dst target", "{} {} 1", ""),
        ("date home_team away_team home_score away_score", "2020-01-01 t{} t{} 1 2", "t"),
    ],
)
def test_names_and_values_that_agree_choose_the_endpoints(write, header, pattern, prefix):
    frame = pd.read_csv(io.StringIO(f"{header}\n{lines(pattern, RANDOM)}"), sep=" ")
    expected = edge_set((f"{prefix}{a}", f"{prefix}{b}") for a, b in RANDOM) if prefix else edge_set(RANDOM)
    assert [edges_read(form) for form in forms_of(frame, write)] == [expected] * 5


@pytest.mark.parametrize(
    "further",
    [
        {"town_1": [f"t{TOWNS[a]}" for a, _ in RANDOM], "town_2": [f"t{TOWNS[b]}" for _, b in RANDOM]},
        {"age_a": TOWNS + 20, "age_b": TOWNS[::-1] + 20},
        {"when": 1_600_000_000 + np.arange(300), "stars": TOWNS},
    ],
    ids=["attributes of the ends", "measures", "a time and a rating"],
)
@pytest.mark.parametrize("shift", [0, 1000])
def test_the_first_two_columns_stay_where_nothing_speaks_against_them(write, further, shift):
    warnings.simplefilter("ignore")
    edges = np.add(RANDOM, (0, shift * ("town_1" not in further)))
    frame = pd.DataFrame({"member": edges[:, 0], "knows": edges[:, 1], **further})
    assert [edges_read(form) for form in forms_of(frame, write)] == [edge_set(edges.tolist())] * 5


def test_the_numbers_of_the_rows_have_no_say(write):
    edges = [(f"plant{a}", f"bee{b}") for a, b in RANDOM[:30]]
    frame = pd.DataFrame(edges, columns=["Var1", "Var2"]).assign(Freq=np.arange(30, 0, -1) % 20 + 1)
    for form in (frame, frame.reset_index()):
        assert edges_read(write(form.to_csv())) == edge_set(edges)


@pytest.mark.parametrize(
    ("header", "pattern", "ends"),
    [
        ("event_name,event_place,fighter1,fighter2", "e{m},in{n},f{a},f{b}", "f{a} f{b}"),
        ("user_id,url,method", "{a},/{b},m{three}", "{a} /{b}"),
        ("snp,gene,A1,A2", "rs{a},g{b},x{three},x{two}", "rs{a} g{b}"),
        ("employee,manager,dept", "{k},{m},d{three},", "{k} {m}"),
        ("index,supervisor,project_id", "{k},s{m},9{b}", "s{m} 9{b}"),
        ("student,course,grade", "{a},c{b},g{three}", "{a} c{b}"),
        ("year,firm,bank,remark", "1970,{a},{b}", "{a} {b}"),
        ("id,reports_to,dept", "{k},{above},d{three}", "{k} {above}"),
    ],
)
def test_ordinary_tables_near_a_doubt(write, header, pattern, ends):
    cells = [
        {"a": a, "b": b, "k": k, "m": k % 17, "n": k % 19, "three": k % 3, "two": k % 2, "above": a * b % k}
        for k, (a, b) in enumerate(RANDOM, 1)
    ]
    found = edges_read(write(f"{header}\n" + "".join(pattern.format(**row) + "\n" for row in cells)))
    assert edge_set([*map(str, edge)] for edge in found) == edge_set(ends.format(**row).split() for row in cells)


def test_a_tree_is_no_list_of_records(write):
    warnings.simplefilter("ignore")
    tree = [(child, child // 3) for child in range(1, 300)]
    assert edges_read(write("".join(f"{a} {b} {a % 5}\n" for a, b in tree))) == edge_set(tree)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"when": "2020-01-01 10:00", "p": 0, "q": 1}, "times or amounts"),
        ({"p": 0, "paid": 2.5, "q": 1}, "times or amounts"),
        ({"p": 0, "copy": 0, "q": 1}, "equal in every row"),
        ({"review": np.arange(300), "p": "u0", "q": "i1"}, "record's number"),
    ],
)
def test_unsure_means_stop(write, columns, cause):
    ends = pd.DataFrame(RANDOM)
    ends["u0"], ends["i1"] = "u" + ends[0].astype(str), "i" + ends[1].astype(str)
    frame = pd.DataFrame(
        {name: ends[cell] if np.isscalar(cell) and cell in ends else cell for name, cell in columns.items()}
    )
    for form in forms_of(frame, write):
        with pytest.raises(trustkit.InputError, match=rf"{cause}.*first rows are"):
            trustkit.count_triangles(form)


WHEN = "2020-01-{day:02} 10:{a:02}:{b:02}"


@pytest.mark.parametrize(
    ("header", "pattern"),
    [
        ("out,back,p,q", f"{WHEN},{WHEN}.5,{{a}},{{b}}"),
        ("day,clock,p,q", "2020-01-{day:02},10:{a:02},{a},{b}"),
        ("vendor,pickup,flag,p,q", f"{{day}},{WHEN},N,{{a}},{{b}}"),
        ("trip,cab,p,q", "t{k}x,c{k}x,{a},{b}"),
        ("relation,shown_relation,p,q", "binds,ppi,{a},{b}"),
        ("home land,home land code,p,q", "land {a},L{a},{a},{b}"),
    ],
)
def test_two_leading_columns_that_share_nothing_give_way_to_two_that_do(write, header, pattern):
    edges = np.subtract(RANDOM, 200).tolist()
    text = "".join(pattern.format(a=a, b=b, k=k, day=1 + k % 28) + "\n" for k, (a, b) in enumerate(edges))
    for form in forms_of(pd.read_csv(io.StringIO(f"{header}\n{text}")), write):
        with pytest.raises(trustkit.InputError, match='Pass source="p" target="q"'):
            trustkit.load(form)


@pytest.mark.parametrize("save", ["to_parquet", "to_feather"])
@pytest.mark.parametrize("index", [["member"], ["member", "knows"], ["day"]])
def test_a_saved_index_may_hold_ends(write, save, index):
    frame = pd.DataFrame(RANDOM, columns=["member", "knows"]).assign(count=TOWNS + 200, day="2020-01-01")
    assert edges_read(write(saved(getattr(frame.set_index(index), save)))) == edge_set(RANDOM)


@pytest.mark.parametrize(
    ("header", "pattern"),
    [
        ("buyer,seller,buyer_city,seller_city", "p{a},q{b},town{a},town{b}"),
        ("src_port,dst_port,src_ip,dst_ip", "{k},{b},p{a},q{b}"),
        ("src,target,from,to", "p{a},q{b},0.5,0.75"),
    ],
)
def test_pairs_of_attributes_do_not_displace_named_ends(write, header, pattern):
    edges = [(a, b % 40) for a, b in RANDOM]
    text = "".join(pattern.format(a=a, b=b, k=k * 7 % 290) + "\n" for k, (a, b) in enumerate(edges))
    assert edges_read(write(f"{header}\n{text}")) == edge_set((f"p{a}", f"q{b}") for a, b in edges)


def test_kindred_columns_need_share_no_id(write):
    edges = [(k % 20, 25 + k % 7) for k in range(45)]
    assert edges_read(
        write("account,account_paid,run\n" + "".join(f"{a},{b},{k // 3}\n" for k, (a, b) in enumerate(edges)))
    ) == edge_set(edges)


def test_two_counts_do_not_displace_users_and_items(write):
    path = write("user_id,item_id,clicks,views\n" + "".join(f"u{a},i{b},{b},{a}\n" for a, b in RANDOM))
    assert edges_read(path) == edge_set((f"u{a}", f"i{b}") for a, b in RANDOM)


@pytest.mark.parametrize("header", ["callee,caller", "payee,payer,n", "to,from"])
def test_an_arc_runs_as_the_names_say(write, header):
    path = write(f"{header}\n" + lines("{1},{0}" + ",7" * header.endswith(",n"), [(1, 2), (1, 3)]))
    assert trustkit.triad_census(path) == nx.triadic_census(nx.DiGraph([(1, 2), (1, 3)]))


def test_days_are_an_end_only_if_the_user_says_so(write):
    path = write("who,day\nann,2020-01-01\n")
    with pytest.raises(trustkit.InputError, match="holds times"):
        trustkit.load(path)
    assert edges_read(path, bipartite=True) == edge_set([("left:ann", "right:2020-01-01")])


def test_from_and_to_may_be_times(write):
    calls = "caller,callee,from,to\n" + lines("{},{},2020-01-01 10:00,2020-01-01 11:00", RANDOM)
    assert edges_read(write(calls)) == edge_set(RANDOM)
    assert edges_read(write("from,to,n\n2020-01-01,2020-01-02,5\n")) == edge_set([("2020-01-01", "2020-01-02")])


ROUNDS = "1,1,2\n1,3,4\n2,1,3\n2,2,4\n3,1,4\n3,2,3\n"


@pytest.mark.parametrize("header", ["round,winner,loser", "molecule,atom1,atom2", "week,player,opponent"])
def test_a_leading_group_of_small_numbers_is_not_taken_for_an_end(write, header):
    path, (group, source, target) = write(f"{header}\n{ROUNDS}", "g.csv"), header.split(",")
    with pytest.raises(trustkit.InputError, match=f'source="{source}".*target="{target}"'):
        trustkit.count_triangles(path)
    assert trustkit.count_triangles(path, source=source, target=target) == 4
    assert trustkit.grouped_stats(path, by=group)["edges"].tolist() == [2, 2, 2]


@pytest.mark.parametrize("at", range(3))
@pytest.mark.parametrize("times", [range(300), TOWNS, TOWNS // 4, TOWNS / 2, [f"2020-01-0{day + 1}" for day in TOWNS]])
def test_a_time_is_never_an_end_nor_a_doubt(write, at, times):
    frame = pd.DataFrame(np.subtract(RANDOM, 200), columns=["payer", "payee"])
    frame.insert(at, "u", times)
    bare, table = write(frame.to_csv(index=False, header=False, sep=" ")), frame.to_numpy(object).tolist()
    forms = [(bare, at), (write(frame.to_csv(index=False), "g.csv"), "u"), (frame, at), (frame.set_index("u"), "u")]
    for graph, time in (*forms, (list(map(tuple, table)), at)):
        assert edges_read(trustkit.load(graph, time=time)) == edge_set(frame[["payer", "payee"]].to_numpy().tolist())


@pytest.mark.parametrize("text", ["0 1 2\n1 2 0\n2 0 1\n", "3 2 0\n1 1 0\n2 2 1\n", "7 0 1 1\n7 1 2 2\n7 2 0 3\n"])
def test_a_few_events_are_no_matrix_and_no_sizes(write, text):
    options = {"tie_break": 3} if text.startswith("7") else {}
    assert edges_read(trustkit.load(write(text), time=0, **options)) == edge_set([(0, 1), (1, 2), (2, 0)])


def test_a_list_of_columns_is_no_array_of_groups():
    with pytest.raises(trustkit.UsageError, match="several columns"):
        trustkit.grouped_stats(pd.DataFrame({"u": [1, 2], "v": [2, 3], "a": 7, "b": 8}), by=["a", "b"])
