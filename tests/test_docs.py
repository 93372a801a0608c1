"""The examples in the manual run as written."""

import re
import shlex
from pathlib import Path

import pytest
from helpers import cli

DOCS = Path(__file__).parents[1] / "docs"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)


@pytest.mark.exhaustive
@pytest.mark.parametrize("page", ["usage.md", "scaling.md"])
def test_commands(page, tmp_path):
    (block,) = blocks(page, "sh")
    for line in block.splitlines():
        done = cli(*shlex.split(line)[1:], cwd=tmp_path)
        assert done.stdout or "wrote" in done.stderr


def test_python(capsys):
    for block in blocks("usage.md", "python"):
        exec(block, {})
    printed = capsys.readouterr().out
    assert printed.startswith("4 0.6\n") and "0.25568" in printed
