"""A graph's rows as events: taken in as they are read, put in order of time, and kept with the graph."""
