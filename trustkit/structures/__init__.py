"""The data that passes between the layers: arrays, blocks, tasks, and the way back to the user's ids."""
