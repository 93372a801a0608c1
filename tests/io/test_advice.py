"""Each error that gives flags is followed, and must lead to the right graph."""

import ast
import io
import json
import re
import traceback
import zipfile
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from helpers import PAW, as_text, edge_set, rows

import trustkit

NAMES = [(f"v{a}", f"v{b}") for a, b in PAW]
FROM_ZERO = [(a - 1, b - 1) for a, b in PAW]
MATRIX = np.array([[0, 1, 1, 0], [1, 0, 1, 0], [1, 1, 0, 1], [0, 0, 1, 0]])
RANDOM = np.random.default_rng(0).integers(200, 260, size=(300, 2)).tolist()
WIDE = np.array([[1, 0, 1, 0, 0], [0, 1, 1, 0, 1], [1, 0, 0, 1, 0]])
PAJEK = "*Network {}\n*Vertices 4\n*Edges\n{}"
OTHER = None  # This alternative is for another kind of input. It must still lead to some graph.
WITH_ZERO = [*PAW, (1, 4)]
WORDS = [("ash", "elm"), ("elm", "oak"), ("oak", "ash"), ("oak", "yew")]
TRIPLES = [("Ann", "Lee", "x"), ("Lee", "Bo", "x"), ("Bo", "Ann", "x"), ("Ann", "Dana", "x")]
PATH = [(k, k + 1) for k in range(1, 12)]
RANGES = np.random.default_rng(0).integers(1, (60, 12), size=(400, 2)).tolist()
EQUAL = np.random.default_rng(3).integers(1, 40, size=(60, 2)).tolist()
GUESTS = np.random.default_rng(0).integers(1, (19, 15), size=(90, 2)).tolist()
CODES = [(1000 * k, 1000 * (k + 7) if k < 9 else 91 + 50_000 * k) for k in range(1, 200)]
LATE = np.add(EQUAL, 1000).tolist()


def lines(pattern, edges=PAW):
    return "".join(pattern.format(a, b, k=k, tens=1000 + 10 * k) + "\n" for k, (a, b) in enumerate(edges))


def sides(edges):
    return [(f"left:{a}", f"right:{b}") for a, b in edges]


def grid(matrix):
    return "".join(" ".join(map(str, row)) + "\n" for row in matrix)


def saved(save, *arguments, **named):
    save(file := io.BytesIO(), *arguments, **named)
    return file.getvalue()


def archive(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as packed:
        for name, text in members.items():
            packed.writestr(name, text)
    return file.getvalue()


def two_sheets():
    book = openpyxl.Workbook()
    for sheet, edges in ((book.active, PAW), (book.create_sheet("b"), NAMES)):
        for edge in edges:
            sheet.append(edge)
    return saved(book.save)


# Each has an input, the options, and the graph that each of the message's alternatives must give.
CASES = {
    "zeros": ("source,target,weight\n" + lines("{},{},1") + "1,4,0\n", {}, [PAW, WITH_ZERO]),
    "no weight": ("source,target,weight\n" + lines("{},{},1") + "1,4,NA\n", {}, [PAW, WITH_ZERO]),
    "zeros in a frame": (pd.DataFrame(WITH_ZERO, columns=["u", "v"]).assign(tie=[1, 1, 1, 1, 0]), {}, [PAW, WITH_ZERO]),
    "zeros in one of two": ("source,target,weight,tie\n" + lines("{},{},1,1") + "1,4,0,1\n", {}, [PAW, WITH_ZERO]),
    "which zeros": ("source,target,p,q\n" + lines("{},{},1,1") + "1,4,0,1\n", {"drop_zeros": True}, [PAW]),
    "stored zeros": (
        scipy.sparse.coo_array(([1, 1, 1, 1, 0], np.transpose([*FROM_ZERO, (0, 3)])), (4, 4)),
        {},
        [FROM_ZERO, [*FROM_ZERO, (0, 3)]],
    ),
    "a group first": ("round,team1,team2\n1,1,2\n1,2,3\n2,3,1\n2,3,4\n", {}, [PAW, [(1, 2), (2, 3)]]),
    "nominations": ("id,friend1,friend2\n1,2,3\n3,2,4\n", {}, [PAW, [(1, 2), (3, 2)]]),
    "two kinds": ("userId,movieId\n" + lines("{},{}"), {}, [sides(PAW), PAW]),
    "two ranges": ("buyer_no,shop\n" + lines("{},{}", RANGES), {}, [sides(RANGES), RANGES]),
    "two ranges without names": (lines("{} {}", RANGES), {}, [sides(RANGES), RANGES]),
    "two short ranges": (lines("{} {}", GUESTS), {}, [sides(GUESTS), GUESTS]),
    "two ranges under R's names": ("V1,V2\n" + lines("{},{}", GUESTS), {}, [sides(GUESTS), GUESTS]),
    "two registers": ("chemical,compound\n" + lines("{},{}", CODES), {}, [sides(CODES), CODES]),
    "two ranges in a frame": (pd.DataFrame(RANGES), {}, [sides(RANGES), RANGES]),
    "two kinds by name": (
        "userId,movieId\n" + lines("{},{}"),
        {"source": "userId", "target": "movieId"},
        [sides(PAW), PAW],
    ),
    "only attributes": ("type,year\n" + lines("{},{}"), {}, [PAW]),
    "delimiters": (lines("v{};v{},x"), {}, [[(a, f"{b},x") for a, b in NAMES], OTHER]),
    "wider than the header": ("source,target\n" + lines("{},{},9"), {}, [PAW]),
    "uneven": ("1 2 3\n2 3\n3 4\n", {}, [PAW, [(1, 2), (2, 3), (3, 4)]]),
    "no header": ("who,whom\n" + lines("{},{}", WORDS), {}, [WORDS, [("who", "whom"), *WORDS]]),
    "keys as ids": (
        "pet_id,vet_id\nbox_id,fox_id\n",
        {},
        [[("box_id", "fox_id")], [("pet_id", "vet_id"), ("box_id", "fox_id")]],
    ),
    "an amount": ("p,sum paid,q\n" + lines("{},{k}.5,{}"), {}, [PAW, OTHER]),
    "only one end": ("who,amount\na,1.5\n", {}, [[("a", "1.5")]]),
    "a date": (lines("2020-01-0{k},{},{}"), {}, [PAW, OTHER]),
    "lists": ('p,q\n1,"[2, 3]"\n2,"[3]"\n', {}, [[("1", "[2, 3]"), ("2", "[3]")]]),
    "pandas' names": ("0,1\n" + lines("1{},1{}"), {}, [TENS := [(10 + a, 10 + b) for a, b in PAW], [(0, 1), *TENS]]),
    "pandas' names over weights": ("0,1,2\n" + lines("{},{},0.5"), {}, [PAW, [(0, 1), *PAW]]),
    "pandas' names over shuffled rows": (
        "0,1\n9,1\n7,9\n1,7\n",
        {},
        [MIXED := [(9, 1), (7, 9), (1, 7)], [(0, 1), *MIXED]],
    ),
    "pandas' names over ids from 1": ("0,1\n" + lines("{},{}", PATH * 2), {}, [PATH, [(0, 1), *PATH]]),
    "names around arrows": (lines("Al {} -> Al {}"), {}, [[(f"Al {a}", f"Al {b}") for a, b in PAW], OTHER]),
    "words in columns": (
        "".join(f"{a + ' ' + b:<12}{c} 1\n" for a, b, c in TRIPLES),
        {},
        [[each[:2] for each in TRIPLES]],
    ),
    "a log of arrows": (lines("10:0{k},512 INFO {} -> {}"), {}, [OTHER, OTHER]),
    "parts by month": (archive({"to_jan.csv": as_text(PAW[2:]), "to_feb.csv": as_text(PAW[:2])}), {}, [PAW, PAW[:2]]),
    "sizes": ("9 4\n" + as_text(PAW), {}, [PAW, [(9, 4), *PAW]]),
    "sizes over too few rows": ("12 40\n" + as_text(PATH), {}, [PATH, [(12, 40), *PATH]]),
    "bare lists": ("from\tto\na\tb,c\nb\tc\n", {}, [[("a", "b,c"), "bc"]]),
    "links and edges": ({"links": [(1, 2)], "edges": [(2, 3)]}, {}, [[(1, 2)], [(2, 3)]]),
    "levels": ("p,q,risk\n" + lines("{},{},low"), {"where": "risk >= high"}, [PAW]),
    "money": ("p,q,paid\n" + lines("{},{},$60{k}"), {"where": "paid > $500"}, [PAW]),
    "one end in the index": (
        pd.DataFrame([(*edge, 7) for edge in PAW * 2], columns=list("pqr")).set_index("p"),
        {},
        [PAW, OTHER],
    ),
    "points between thousands": (
        "1.001;1002\n1.002;1003\n1.003;1001\n",
        {},
        [[("1.001", "1.002"), ("1.002", "1.003"), ("1.003", "1.001")], OTHER],
    ),
    "two apostrophes": ("O'Neil,a\na,b\nb,O\u2019Neil\n", {}, [[("O'Neil", "a"), "ab", ("b", "O'Neil")], OTHER]),
    "a table beside the edges": (archive({"edges.csv": lines("{},{}"), "ties.tsv": "1\t4"}), {}, [PAW]),
    "a matrix": (grid(MATRIX), {}, [FROM_ZERO, [(0, 1), (1, 0)]]),
    "a pivot": ("who b c d\na 1 1 NA\nb NA 1 NA\nc NA NA 1\nd NA NA NA\n", {}, [["ab", "ac", "bc", "cd"], OTHER]),
    "a matrix in Parquet": (
        saved(pd.DataFrame(MATRIX, list("abcd"), list("abcd")).to_parquet),
        {},
        [["ab", "ac", "bc", "cd"], OTHER],
    ),
    "a matrix in JSON": (json.dumps(MATRIX.tolist()), {}, [FROM_ZERO, [(0, 1)]]),
    "a matrix in NumPy's file": (saved(np.save, MATRIX), {}, [FROM_ZERO, [(0, 1)]]),
    "two modes": (
        "who,p,q,r,s,t\n" + "".join(f"{k},{grid([row])}" for k, row in zip("xyz", WIDE, strict=True)).replace(" ", ","),
        {},
        [sides(("xyz"[a], "pqrst"[b]) for a, b in np.argwhere(WIDE)), OTHER],
    ),
    "a rectangle": (grid(WIDE), {"format": "dense"}, [sides(np.argwhere(WIDE))]),
    "rows with names": ("x 1 0\ny 1 1\n", {"format": "dense"}, [sides(["x0", "y0", "y1"])]),
    "a wide array": (WIDE, {}, [[(0, 1)], sides(np.argwhere(WIDE))]),
    "regular rows": (
        grid([[k, *((k + step) % 9 for step in (1, 2, 3))] for k in range(9)]),
        {},
        [[(k, (k + step) % 9) for k in range(9) for step in (1, 2, 3)], OTHER],
    ),
    "row numbers": (
        lines("{k},{},{}", [(k * k % 7, k % 3) for k in range(9)]),
        {},
        [[(k * k % 7, k % 3) for k in range(9)], OTHER],
    ),
    "TNTP": ("<NUMBER OF NODES> 4\n<END OF METADATA>\n\n~\tfrom\tto\tlanes\t;\n" + lines("\t{}\t{}\t2\t;"), {}, [PAW]),
    "GWT": ("0 4 map.shp KEY\n" + lines("{} {} 1.5"), {}, [PAW]),
    "GWT that starts with 1": ("1 4 map KEY\n" + lines("{} {} 1.5"), {}, [PAW]),
    "gSpan": ("t # 0\nv 1 7\nv 2 7\n" + lines("e {} {} 0"), {}, [PAW]),
    "countries of the ends": (
        "sender,receiver,origin,destination\n" + lines("{},{},DE,FR"),
        {},
        [PAW, [("DE", "FR")]],
    ),
    "countries of two accounts": (
        "account,counterparty,origin,destination\n" + lines("{},{},DE,FR", RANDOM),
        {},
        [RANDOM, [("DE", "FR")]],
    ),
    "places of a visit": (
        "patient,doctor,origin_zip,dest_zip\n" + lines("p{0},d{1},{0},{1}", RANDOM),
        {},
        [RANDOM, [(f"p{a}", f"d{b}") for a, b in RANDOM]],
    ),
    "the sizes of a trial's arms": (
        "study,arm1,n1,arm2,n2\n" + lines("{k},{0},{0}{1},{1},{1}{0}", ARMS := np.mod(RANDOM[:99], 5).tolist()),
        {},
        [ARMS, OTHER, OTHER],
    ),
    "a measurement before two kinds": (
        "diameter,plate,sample\n" + "".join(f"{20 + a // 2},p{a},s{b}\n" for a, b in ARMS),
        {},
        [[(f"p{a}", f"s{b}") for a, b in ARMS], OTHER],
    ),
    "a film and its title": (
        "filmId,title,userId\n" + lines("{0},t{0},u{1}", FILMS := [(a, b % 20) for a, b in RANDOM]),
        {},
        [[(str(a), f"u{b}") for a, b in FILMS], OTHER],
    ),
    "an index that is an end": (
        "idx,parent,label\n" + "".join(f"{k},{k // 3},c{k % 4}\n" for k in range(1, 60)),
        {},
        [[(k, k // 3) for k in range(1, 60)], OTHER],
    ),
    "an id before a group": (
        "id,study,arm\n" + "".join(f"{k + 1},{k // 2 + 1},{50 + k % 2}\n" for k in range(30)),
        {},
        [[(k // 2 + 1, 50 + k % 2) for k in range(30)], OTHER],
    ),
    "a time after R's row names": ('"","t","p","q"\n' + lines('"{k}",2020-01-01,{},{}', RANDOM), {}, [RANDOM, OTHER]),
    "years of an edge": ("p,q,from,to\n" + lines("{},{},2001,2004", RANDOM), {}, [RANDOM, [(2001, 2004)]]),
    "the source of an edge": (
        "tf,target,source\n" + lines("{},{},7", RANDOM),
        {},
        [RANDOM, [(7, b) for _, b in RANDOM]],
    ),
    "the source of a drug's target": (
        "drug,target,source\n" + lines("d{},t{},lab", RANDOM),
        {},
        [[(f"d{a}", f"t{b}") for a, b in RANDOM], [("lab", f"t{b}") for _, b in RANDOM]],
    ),
    "records": ("nr,p,q\n" + lines("{tens},{},{}", RANDOM), {}, [RANDOM, OTHER]),
    "a relation": (lines("v{} likes v{}", RANDOM), {}, [[(f"v{a}", f"v{b}") for a, b in RANDOM], OTHER]),
    "all loops": (lines("{0} {0} {1}", RANDOM), {}, [RANDOM, []]),
    "a third column": (
        lines("s{0} v{1} b{0}{1}", SMALL := [(a % 3, b % 4) for a, b in RANDOM]),
        {},
        [OTHER, [(f"s{a}", f"v{b}") for a, b in SMALL]],
    ),
    "a namespace": (
        "from_bank,from_account,to_bank,to_account\n1,7,1,8\n1,8,2,7\n",
        {},
        [[("1|7", "1|8"), ("1|8", "2|7")], [(7, 8)]],
    ),
    "Neo4j's export": ("_id,_start,_end\n1,,\n" + lines(",{},{}"), {}, [PAW]),
    "an incidence matrix": (
        "".join(f"{end} {at} 1\n" for at, edge in enumerate(PAW, 1) for end in edge),
        {},
        [[(end, at) for at, edge in enumerate(PAW, 1) for end in edge]],
    ),
    "a row of sources": ("1 2 3 4 5\n2 3 4 5 6\n", {}, [[(1, 2), (2, 3)]]),
    "colons": ("1: 2 3\n2: 3\n3: 4\n", {}, [PAW, OTHER]),
    "letter case": (
        lines("{},{}", WORDS) + "Yew,ash\n",
        {},
        [[*WORDS[:3], ("oak", "Yew"), ("Yew", "ash")], [*WORDS, ("Yew", "ash")]],
    ),
    "a word for no value": (lines("{},{}", WORDS) + "ash,NULL\n", {}, [WORDS, [*WORDS, ("ash", "NULL")]]),
    "a stray word": (lines("{},{}", RANDOM) + "200,nobody\n", {}, [RANDOM, OTHER]),
    "Unknown": (lines("{},{}", WORDS) + "ash,Unknown\n", {}, [WORDS, [*WORDS, ("ash", "Unknown")]]),
    "minus one": (lines("{},{}") + "1,-1\n4,-1\n", {}, [PAW, [*PAW, (1, -1), (4, -1)]]),
    "minus one as a float": (lines("{},{}.0") + "4,-1.0\n", {}, [PAW, [*PAW, (4, -1)]]),
    "minus one among wide ids": (np.array([(-1, 1), *PAW, (1, 2**40)]), {}, [[*PAW, (1, 2**40)], OTHER]),
    "minus one and lower": ([(-1, -2), (3, None)], {"drop_missing": True}, [[(-1, -2)]]),
    "mojibake": ("José,a\na,b\nb,JosÃ©\n", {}, [[("JosÃ©", "a"), "ab", ("b", "JosÃ©")], OTHER]),
    "printed bytes": ("ash,a\na,b\nb,b'ash'\n", {}, [[("ash", "a"), "ab", ("b", "ash")], OTHER]),
    "a lost character": ("a,b\nb,Jos\ufffd\n", {}, [["ab", ("b", "Jos\ufffd")]]),
    "keys": (lines("src={} dst={}"), {}, [[(f"src={a}", f"dst={b}") for a, b in PAW]]),
    "two columns of one end": (
        "origin_city,origin_state,dest_city,dest_state\nash,N,elm,S\noak,S,yew,N\n",
        {},
        [WORDS[::3], [("ash", "N"), ("oak", "S")]],
    ),
    "two ranges of one size": ("reader,shelf\n" + lines("{},{}", EQUAL), {}, [sides(EQUAL), EQUAL]),
    "two ranges from 1001": ("reader,shelf\n" + lines("{},{}", LATE), {}, [sides(LATE), LATE]),
    "an unusual mark": (lines("{}:{}"), {}, [PAW]),
    "a long mark": (lines("{}->{}", WORDS), {}, [WORDS]),
    "a date under names": (lines("{},{}", WORDS) + "As of,2024-01-31\n", {}, [[*WORDS, ("As of", "2024-01-31")]]),
    "a word under values": (lines("{},{},2", WORDS) + "seen,ok,yes\n", {}, [[*WORDS, ("seen", "ok")]]),
    "a row after a gap": (lines("{},{}", WORDS * 2) + "\nsigned,me\n", {}, [[*WORDS, ("signed", "me")]]),
    "a footer": (lines("{},{}", WORDS) + "Exported by,me\n", {}, [[*WORDS, ("Exported by", "me")]]),
    "words under numbered ids": (lines("v{},v{}") + "checked,yes\n", {}, [[*NAMES, ("checked", "yes")]]),
    "a matrix in long form": (
        "".join(f"{a},{b},{'yes' if (a, b) in PAW else 'no'}\n" for a in range(5) for b in range(5)),
        {},
        [PAW, [(a, b) for a in range(5) for b in range(5)]],
    ),
    "a row commented out": (lines("{},{}") + "#1,4\n", {}, [PAW, OTHER]),
    "a name commented out": (lines("{},{}", WORDS) + "#ash,yew\n", {}, [WORDS, [*WORDS, ("#ash", "yew")]]),
    "day or month": ("p,q,day\n" + lines("{},{},01/02/2024"), {"where": "day >= 2024-02-01"}, [PAW, []]),
    "both ends": (scipy.sparse.csr_array(MATRIX), {"weight": "value", "merge": "sum"}, [FROM_ZERO, FROM_ZERO]),
    "other names": ("x,p,q\na,1,0\nb,1,1\n", {"format": "dense"}, [sides(["ap", "bp", "bq"]), ["ap", "bp", "bq"]]),
    "a list within": (json.dumps({"by": "me", "map": {"ties": [{"u": a, "v": b} for a, b in PAW]}}), {}, [PAW]),
    "arcs beside other data": (json.dumps({"nodes": [1], "arcs": PAW, "tables": {"1": {}}}), {}, [PAW]),
    "edges with other fields": (json.dumps({"graphs": [{"edges": [{"p": a, "q": b} for a, b in PAW]}]}), {}, [PAW]),
    "unmarked UTF-16": (as_text(PAW).encode("utf-16-le"), {}, [PAW]),
    "like METIS": ("3 3\n2 3\n1 3\n1 2\n", {}, [PAW[:3], PAW[:3]]),
    "a word for a number": ("p,q,size\n" + lines("{},{},{k}"), {"where": "size < big"}, [PAW]),
    "variables": (saved(scipy.io.savemat, {"p": MATRIX, "q": np.eye(3)}), {}, [FROM_ZERO]),
    "arrays": (saved(np.savez, p=PAW, q=np.eye(3)), {}, [PAW]),
    "literals": (
        lines("<{}> <p> <{}> .") + '<1> <name> "a b"@en .\n',
        {},
        [[(f"<{a}>", f"<{b}>") for a, b in PAW], OTHER],
    ),
    "networks": (PAJEK.format("one", as_text(PAW)) + PAJEK.format("two", "1 4\n"), {}, [PAW]),
    "XML's encoding": (
        '<?xml version="1.0" encoding="ours"?><graphml><graph>'
        + lines('<edge source="{}" target="{}"/>')
        + "</graph></graphml>",
        {},
        [PAW],
    ),
    "no time": ("p,q,t\n" + lines("{},{},{k}") + "1,4,\n", {"time": "t"}, [PAW]),
    "a blank end": (lines("{},{}") + "5,\n", {}, [PAW]),
    "a null end": (pd.DataFrame([*PAW, (5, None)]), {}, [PAW]),
    "a null end in JSON": (
        json.dumps({"links": [{"source": a, "target": b} for a, b in [*PAW, (5, None)]]}),
        {},
        [PAW],
    ),
    "a decimal mark": ("p,q,w\n" + lines('{},{},"1,500"') + '1,4,"3,500"\n', {"where": "w < 2"}, [[], PAW]),
    "no value": (lines("{},{},2") + "1,2,\n", {"weight": 2, "merge": "max"}, [PAW]),
    "two by two": (np.array([[1, 2], [3, 4]]), {}, [[(1, 2), (3, 4)]]),
    "an index": (
        pd.DataFrame([(*edge, 7, 8) for edge in PAW], columns=list("pqrs")).set_index(["p", "q"]),
        {},
        [PAW, [(7, 8)]],
    ),
    "a header among the cells": (np.array([("source", "target"), *WORDS]), {}, [[("source", "target"), *WORDS]]),
    "a frame as a dict": (pd.DataFrame(PAW).to_json(), {}, [PAW, OTHER]),
    "a frame as a dict of rows": (pd.DataFrame(PAW).to_json(orient="index"), {}, [PAW, OTHER]),
    "a dict of ratings": (
        {1: {"A": 2, "B": 5}, 2: {"A": 3, "B": 7}},
        {},
        [[(2, 5), (3, 7)], [(k, x) for k in (1, 2) for x in "AB"]],
    ),
    "a Series of names": (pd.Series({"a": ["b", "c"], "b": ["d", "c"]}), {}, [["ab", "ac", "bd", "bc"], ["bc", "dc"]]),
    "a pivot with gaps": (
        pd.DataFrame(WORDS, columns=["p", "q"]).assign(n=1).pivot(index="p", columns="q", values="n"),
        {},
        [WORDS, OTHER],
    ),
    "a Series of lists": (pd.Series({1: [2, 3], 3: [2, 4]}).rename_axis("p"), {}, [PAW, [(2, 3), (2, 4)]]),
    "a saved index": (
        saved(pd.DataFrame([(*edge, 7) for edge in PAW], columns=list("pqr")).set_index("p").to_parquet),
        {},
        [PAW, [(b, 7) for _, b in PAW]],
    ),
    "authors and reviewers": (
        "repo,author,reviewer\n" + lines("r{0},v{0},v{1}", RANDOM),
        {},
        [[(f"v{a}", f"v{b}") for a, b in RANDOM], [(f"r{a}", f"v{a}") for a, _ in RANDOM]],
    ),
    "two long rows": (pd.DataFrame([[1, 2, 7], [2, 3, 8]]), {}, [[(1, 2), (2, 3)]]),
    "links": ({"links": [{"p": a, "q": b} for a, b in PAW]}, {}, [PAW]),
    "columns or neighbours": ('{"p": [1, 2], "q": [3, 4]}', {}, [[(1, 3), (2, 4)], ["p1", "p2", "q3", "q4"]]),
    "an unknown document": ('{"data": ["p"], "q": ["p", "r"]}', {}, [[("data", "p"), "qp", "qr"]]),
    "rows of neighbours": ("[[1, 2], [0, 2], [0, 1, 3], [2]]", {}, [FROM_ZERO]),
    "files of two kinds": (archive({"a.csv": lines("{},{}"), "b.tsv": "y"}), {}, [PAW]),
    "namesakes": (archive({"a/g.csv": lines("{},{}"), "b/g.csv": "x"}), {"member": "g.csv"}, [PAW]),
    "sheets": (two_sheets(), {}, [PAW]),
    "an open quote": ('a "b\nb c\n', {}, [[("a", '"b'), "bc"]]),
    "a stray quote": ('a "b"c\na d\n', {}, [[("a", '"b"c'), "ad"]]),
    "a header twice": ("source target\na b\nsource target\n", {}, [[("source", "target"), "ab"]]),
    "a name as an id": ("source target\na source\n", {}, [[("a", "source")], [("source", "target"), ("a", "source")]]),
    "a code page": ("é a\na b\n".encode("cp1252"), {}, [["éa", "ab"]]),
}
_KEYWORD = r'(\w+)=("[^"]*"|True|False|\d+|\[[^]]*\])'


def attempt(graph, options):
    """Returns the edges, or the error. There is never a warning."""
    with TemporaryDirectory() as folder:
        if isinstance(graph, str | bytes):
            (path := Path(folder, "graph")).write_bytes(graph.encode() if isinstance(graph, str) else graph)
        try:
            loaded = trustkit.load(path if isinstance(graph, str | bytes) else graph, engine="cpu", **options)
        except trustkit.InputError as problem:
            return problem
        return edge_set(row[:2] for row in rows(trustkit.edge_triangles(loaded)))


@cache
def error_for(case):
    return attempt(*CASES[case][:2])


def ways_in(error):
    advice = str(error).partition(". The first rows are")[0].rpartition("; name it with")[2]
    runs = (run[0] for run in re.finditer(rf"{_KEYWORD}( {_KEYWORD})*", advice))
    return [{name: ast.literal_eval(value) for name, value in re.findall(_KEYWORD, run)} for run in runs]


@pytest.mark.filterwarnings("error::trustkit.TrustkitWarning")
@pytest.mark.parametrize("case", CASES)
def test_following_the_advice_gives_the_graph(case):
    graph, options, graphs = CASES[case]
    for way, expected in zip(ways_in(error_for(case)), graphs, strict=True):
        taken = {name: value for name, value in options.items() if name != "drop_zeros"} | way
        found = attempt(graph, taken)
        # The wrong way may raise another question, but none that was answered, and none without an answer.
        while expected is OTHER and isinstance(found, Exception):
            ways = ways_in(found)
            assert ways and not ways[-1].items() <= taken.items(), (way, found)
            found = attempt(graph, taken := taken | ways[-1])
        assert expected is OTHER or found == edge_set(expected), (way, found)


def test_an_unknown_id():
    with pytest.raises(trustkit.InputError, match='unknown="zero"'):
        trustkit.vertex_triangles(PAW, only=[9])
    assert rows(trustkit.vertex_triangles(PAW, only=[9], unknown="zero")) == [(9, 0, 0, 0)]


def texts_that_give_flags(node):
    """Yields the longest piece of each f-string in which a flag has a value. Bad usage has no graph to lead to."""
    if isinstance(node, ast.Raise) and "UsageError" in ast.unparse(node):
        return
    if isinstance(node, ast.JoinedStr) and re.search(r"flag\('\w+', |advice\(|_ADVICE", ast.unparse(node)):
        yield max((part.value.strip() for part in node.values if isinstance(part, ast.Constant)), key=len, default="")
    for child in ast.iter_child_nodes(node):
        yield from texts_that_give_flags(child)


SOURCES = [path for path in Path(trustkit.__file__).parent.glob("io/**/*.py") if path.name != "reading.py"]


def test_every_doubt_has_a_case():
    """Those of a list beside the graph name no flag, and test_id_lists.py has them."""
    frames = (traceback.extract_tb(error_for(case).__traceback__)[-1] for case in CASES)
    reached = {(Path(frame.filename).name, frame.lineno) for frame in frames}
    raising = (
        (path, node)
        for path in SOURCES
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Raise)
    )
    doubts = {(path.name, node.lineno) for path, node in raising if "reading.doubt(" in ast.unparse(node)}
    assert len(doubts) > 25 and {name for name, _ in doubts - reached} <= {"column_plan.py"}, doubts - reached


def test_every_other_piece_of_advice_has_a_case():
    said = "\n".join(str(error_for(case)) for case in CASES)
    texts = [text for path in SOURCES for text in texts_that_give_flags(ast.parse(path.read_text()))]
    texts.remove("says")  # That error recalls a flag that the user gave, and advises none.
    assert len(texts) > 15 and [text for text in texts if text not in said] == []
