"""A listing stays within --memory-limit, although its ids and its writer are held while its tasks run."""

import pyarrow.parquet
import pytest
from helpers import generated, scipy_triangles
from test_memory_limit import LOW, TEXTS, attempt, file_of, keeps_its_promise, pytestmark, triangles_of  # noqa: F401


@pytest.mark.exhaustive
@pytest.mark.parametrize("case", ["csv", "long.csv", "valued.csv --weight weight --merge sum --directed"])
def test_peak_memory_of_a_listing(write, tmp_path, case):
    (kind, *flags), edges, out = case.split(), generated("geometric:13").astype(int), tmp_path / "out.parquet"
    arguments = ["list", write(TEXTS[kind](edges), f"graph.{kind}"), *flags, "-o", out]
    assert isinstance(attempt(arguments, attempt(arguments, LOW)), dict)
    assert pyarrow.parquet.ParquetFile(out).metadata.num_rows == scipy_triangles(edges)


@pytest.mark.exhaustive
def test_peak_memory_of_a_listing_in_parts(file_of, tmp_path):  # noqa: F811
    flags = "--weight", "weight", "--merge", "sum", "-o", (out := tmp_path / "out.parquet")
    keeps_its_promise(["list", file_of("sparse.valued.csv"), *flags])
    assert pyarrow.parquet.ParquetFile(out).metadata.num_rows == triangles_of("sparse")
