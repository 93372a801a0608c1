"""Two-dimensional hash partitioning: in memory, on disk, and on Dask."""
