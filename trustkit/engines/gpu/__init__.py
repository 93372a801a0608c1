"""The GPU pipeline. The gpu and emulator engines share all of it, and differ only in their runtime."""
