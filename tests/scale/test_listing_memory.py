"""A listing stays within --memory-limit, although its ids and its writer are held while its tasks run."""

import pyarrow.parquet
import pytest
from helpers import generated, scipy_triangles
from test_memory_limit import LOW, TEXTS, attempt, pytestmark  # noqa: F401


@pytest.mark.exhaustive
@pytest.mark.parametrize("case", ["csv", "long.csv", "valued.csv --weight weight --merge sum --directed"])
def test_peak_memory_of_a_listing(write, tmp_path, case):
    (kind, *flags), edges, out = case.split(), generated("geometric:13").astype(int), tmp_path / "out.parquet"
    arguments = ["list", write(TEXTS[kind](edges), f"graph.{kind}"), *flags, "-o", out]
    assert isinstance(attempt(arguments, attempt(arguments, LOW)), dict)
    assert pyarrow.parquet.ParquetFile(out).metadata.num_rows == scipy_triangles(edges)
