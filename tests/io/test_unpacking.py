"""Compressed files, encodings and workbooks: read whole, or refused with the true cause."""

import bz2
import gzip
import io
import lzma
import random
import zipfile

import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from helpers import PAW, as_text, edge_set, edges_read

import trustkit
from trustkit.io import allowance
from trustkit.io.opening import streams

CODECS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": lambda data: pa.compress(data, "zstd", asbytes=True),
}
EDGES = [("source", "target"), *PAW]


@pytest.mark.parametrize("codec", CODECS)
@pytest.mark.parametrize("chunk", [16, 52, 4096])
def test_joined_parts_are_read_whole_or_refused(monkeypatch, write, codec, chunk):
    monkeypatch.setattr(streams, "CHUNK_BYTES", chunk)
    draw, paddings = random.Random(0), [0, 0, 64] if codec in ("gzip", "xz") else [0]
    parts = [b"%d %d\n" % (n, n + 1) * draw.randrange(1, 300) for n in range(20)]
    whole = b"".join(CODECS[codec](part) + bytes(draw.choice(paddings)) for part in parts)
    whole += CODECS[codec](b"50 51\n")
    report = trustkit.load(write(whole)).report
    assert (report.edges, report.duplicate_edges) == (21, b"".join(parts).count(b"\n") - 20)
    for damaged in (whole[:-1], whole[:-9], whole + b"junk that is no part"):
        with pytest.raises(trustkit.InputError, match=r"truncated|damaged"):
            trustkit.load(write(damaged))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_an_encoding_is_marked_or_named(write, encoding):
    text, edges = "source,target\né,ü\nü,字\n", edge_set(["éü", "ü字"])
    assert edges_read(write(f"\ufeff{text}".encode(encoding))) == edges
    assert edges_read(write(f"\ufeff{text}".encode(encoding)), encoding=encoding) == edges
    assert edges_read(write(text.encode(encoding)), encoding=encoding) == edges
    if encoding != "utf-8":
        with pytest.raises(trustkit.InputError):
            trustkit.load(write(text.encode(encoding)))


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


REPEATS = b"1 2\n" * 3_000_000
BOMBS = {
    "bzip2": lambda: bz2.compress(REPEATS[:600_000]) * 20,
    "gzip twice": lambda: gzip.compress(gzip.compress(REPEATS)),
    "many members": lambda: zipped({"a.zip": zipped({f"{n}.txt": REPEATS[:900_000] for n in range(20)})}),
}


@pytest.mark.parametrize("kind", BOMBS)
@pytest.mark.parametrize("is_open", [False, True])
def test_the_limit_on_expansion(monkeypatch, write, kind, is_open):
    monkeypatch.setattr(allowance, "_ANY_EXPANSION", 1_000_000)
    with pytest.raises(trustkit.InputError, match=r"expands past .* unpack it first"):
        trustkit.count_triangles(io.BytesIO(BOMBS[kind]()) if is_open else write(BOMBS[kind]()))


def test_gzip_alone_never_meets_the_limit_on_expansion(monkeypatch, write):
    monkeypatch.setattr(allowance, "_ANY_EXPANSION", 0)
    assert trustkit.load(write(gzip.compress(REPEATS))).report.duplicate_edges == 3_000_000 - 1


def test_what_is_held_whole_must_fit_the_free_memory(monkeypatch, write):
    monkeypatch.setattr(allowance, "free_memory", lambda: 50_000_000)
    path = write(gzip.compress(b"[" + b"[1,2]," * 2_000_000) + b"The refusal comes before this damage.", "g.json.gz")
    with pytest.raises(trustkit.CapacityError, match="loading it whole needs more memory than the 50 MB that is free"):
        trustkit.count_triangles(path)


def xlsx(**sheets):
    book = openpyxl.Workbook()
    for title, table in sheets.items():
        sheet = book.create_sheet(title)
        for row in table:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def ods(*rows):
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    table = f'<table:table table:name="g">{"".join(rows)}</table:table>'
    body = f"<office:body><office:spreadsheet>{table}</office:spreadsheet></office:body>"
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content {spaces}>{body}</office:document-content>",
        }
    )


def ods_row(*cells, about='office:value-type="string"'):
    spelled = "".join(f"<table:table-cell {about}><text:p>{cell}</text:p></table:table-cell>" for cell in cells)
    return f"<table:table-row>{spelled}</table:table-row>"


ODS_EDGES = [ods_row(*row) for row in EDGES]
ODS_ERROR = 'office:value-type="string" office:string-value="" calcext:value-type="error"'


@pytest.mark.parametrize(
    "content",
    [
        xlsx(g=[*EDGES, ("#REF!", "#DIV/0!")]),
        xlsx(g=[*EDGES, ("=A2", "=A3")]),
        ods(*ODS_EDGES, ods_row("#N/A", "#N/A", about=ODS_ERROR)),
    ],
    ids=["errors", "unsaved formulas", "errors in ods"],
)
def test_a_last_row_without_values_does_not_vanish(write, content):
    with pytest.raises(trustkit.InputError, match=r"line 6.*missing"):
        trustkit.load(write(content))
    assert edges_read(write(content), drop_missing=True) == edge_set(PAW)


def test_blank_rows_and_formulas_in_other_columns_do_no_harm(write):
    table = [("source", "target", "note"), (), *((a, b, "=A3") for a, b in PAW), (), (4, 5, "#REF!")]
    assert edges_read(write(xlsx(g=table))) == edge_set([*PAW, (4, 5)])


def test_a_stray_cell_far_away_is_refused(write):
    gap = '<table:table-row table:number-rows-repeated="1000000"><table:table-cell/></table:table-row>'
    with pytest.raises((trustkit.InputError, trustkit.CapacityError), match="farthest row and column"):
        trustkit.load(write(ods(*ODS_EDGES, gap, ods_row(*[""] * 90, "x"))))


def test_a_sheet_of_vertices_belongs_to_the_graph(write):
    path = write(xlsx(Notes=[["Made in spring"]], Nodes=[["id"], [1], [2], [3], [4], [9]], Friends=EDGES))
    assert trustkit.vertex_triangles(path)["vertex"].tolist() == [1, 2, 3, 4, 9]
    assert trustkit.load(path, member="friends").report.vertices == 4
    assert trustkit.load(write(as_text(PAW), "g.txt"), vertex_file=path).report.vertices == 5


def test_further_sheets_of_edges_are_not_left_out(write):
    path = write(xlsx(edges=EDGES, edges_2=[EDGES[0], (4, 1)]))
    with pytest.raises(trustkit.InputError, match=r'edges, edges_2.*member="edges"'):
        trustkit.load(path)
    assert [trustkit.count_triangles(path, member=member) for member in ("edges", "edges*")] == [1, 2]


@pytest.mark.parametrize("corner", [0, 2])
def test_a_merged_cell_stands_in_each_of_its_rows(tmp_path, corner):
    frame = pd.DataFrame(PAW, columns=["source", "target"]).assign(weight=1).set_index(["source", "target"])
    frame.to_excel(path := tmp_path / "g.xlsx", startrow=corner, startcol=corner)
    assert edges_read(path) == edge_set(PAW)


def test_a_damaged_workbook(write):
    with pytest.raises(trustkit.InputError, match="damaged"):
        trustkit.load(write(zipped({"[Content_Types].xml": "", "xl/workbook.xml": "<workbook"})))


def test_an_open_file_that_has_been_read_is_no_empty_graph():
    (file := io.StringIO()).write(as_text(PAW))
    with pytest.raises(trustkit.InputError, match="nothing is left"):
        trustkit.count_triangles(file)


def test_a_bomb_is_refused_at_its_start(monkeypatch, write):
    """The whole file would be allowed to expand past the damage at its end."""
    monkeypatch.setattr(allowance, "_ANY_EXPANSION", 1_000_000)
    monkeypatch.setattr(streams, "_PACKED_BYTES", 256)
    with pytest.raises(trustkit.InputError, match="expands past"):
        trustkit.count_triangles(write(lzma.compress(REPEATS) + random.Random(0).randbytes(20_000)))
