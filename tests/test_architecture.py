"""The package keeps the shape that docs/architecture.md describes."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

from helpers import PAW, as_text, rows
from typer.testing import CliRunner

from trustkit.api.calls import call
from trustkit.cli import app

ROOT = Path(__file__).parents[1]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "trustkit").rglob("*.py")
}


def imports_of(path):
    """Yields them all, even those inside functions or only for the type checker."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            for name in (f"{node.module}.{alias.name}" for alias in node.names):
                yield name if name in MODULES else node.module


def test_no_module_is_in_an_import_circle():
    """The package itself is left out, since it only lists the public names."""
    graph = {name: set(imports_of(path)) & MODULES.keys() - {"trustkit"} for name, path in MODULES.items()}
    assert set(TopologicalSorter(graph).static_order()) == MODULES.keys()


def test_the_manuals_example_becomes_a_command_and_a_function(monkeypatch, tmp_path, write):
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "architecture.md").read_text(), re.DOTALL)
    write(code, "wedges.py")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(app.DECLARED, "wedges", "wedges:Wedges")
    path = write(as_text(PAW))
    for engine, partitions in (("cpu", None), ("cpu", 2), ("emulator", None)):
        found = call("wedges:Wedges", PAW, engine=engine, partitions=partitions, open_only=True)
        assert rows(found) == [(1, 0), (2, 0), (3, 2), (4, 0)]
    result = CliRunner().invoke(app.build_app("wedges"), ["wedges", str(path), "-o", str(tmp_path / "out.csv")])
    assert result.exit_code == 0 and (tmp_path / "out.csv").read_text() == "vertex,wedges\n1,1\n2,1\n3,3\n4,0\n"
