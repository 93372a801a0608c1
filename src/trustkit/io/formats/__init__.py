"""The formats. A new one is a module here that defines ``FORMAT``, and its place in the list below."""

from trustkit.io.formats import adjlist, arrow, dense, dimacs, edgelist, ligra, matrix_market, metis, npy, npz, parquet
from trustkit.io.formats.format import Format

# Of two that fit a text equally well, the earlier is taken.
FORMATS: dict[str, Format] = {
    module.FORMAT.name: module.FORMAT
    for module in (metis, matrix_market, ligra, dimacs, adjlist, edgelist, dense, parquet, arrow, npy, npz)
}
