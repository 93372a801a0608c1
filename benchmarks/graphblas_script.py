"""The baseline from a text file to an answer: pyarrow.csv and GraphBLAS. Usage: FILE ORDER PRODUCT."""

import sys

import pyarrow.csv as csv

from trustkit.bench.peers.graphblas import factors, lower_triangle, masked_product

if __name__ == "__main__":
    path, order, product = sys.argv[1:]
    table = csv.read_csv(path, csv.ReadOptions(column_names=["a", "b"]), csv.ParseOptions(delimiter="\t"))
    a, b = table["a"].to_numpy(), table["b"].to_numpy()
    print(masked_product(factors(lower_triangle(a, b, int(max(a.max(), b.max())) + 1, order), product)))
