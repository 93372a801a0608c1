"""From a path to its streams of bytes."""
