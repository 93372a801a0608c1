"""Past one engine's memory: budgets, building on disk and on Dask, and stores."""
