"""From whatever the user passed to a partition that is ready for its tasks. A whole graph is the case n = 1."""
