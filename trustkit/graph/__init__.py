"""A cleaned graph on an engine: how it is built, how it is cut into partitions, and the views that algorithms share."""
