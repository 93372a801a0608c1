"""Runs the notebooks, and stores their outputs, small and without anything from this machine."""

import base64
import io
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from PIL import Image

_COLOURS = 48


def _with_few_colours(png: str) -> str:
    packed = io.BytesIO()
    Image.open(io.BytesIO(base64.b64decode(png))).convert("RGB").quantize(_COLOURS).save(packed, "png", optimize=True)
    return base64.b64encode(packed.getvalue()).decode()


def refresh(path: Path) -> None:
    notebook = nbformat.read(path, 4)
    metadata = dict(notebook.metadata)
    NotebookClient(notebook, timeout=900, record_timing=False, coalesce_streams=True).execute()
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]  # logs name local paths
        for data in (output.data for output in cell.outputs if "image/png" in output.get("data", ())):
            data["image/png"] = _with_few_colours(data["image/png"])
    notebook.metadata = metadata
    nbformat.write(notebook, path)


if __name__ == "__main__":
    for notebook_path in list(map(Path, sys.argv[1:])) or sorted(Path(__file__).parents[2].glob("notebooks/*.ipynb")):
        refresh(notebook_path)
