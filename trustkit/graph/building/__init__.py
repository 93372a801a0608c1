"""The one way from a source to blocks.

``sequence`` puts the steps in order, ``steps`` runs each on an engine's kernels, and an executor decides where:
``memory`` here, and in ``trustkit.scale`` on disk or on Dask.
"""
