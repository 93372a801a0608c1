"""The examples in the manual run as written."""

import io
import json
import re
import shlex
import subprocess
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from helpers import cli

import trustkit

DOCS = Path(__file__).parents[1] / "docs"
COMMAND_AND_OUTPUT = r"(?m)^\$ (.*)\n((?:(?!\$ ).*\n)*)"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)


@pytest.mark.exhaustive
@pytest.mark.parametrize("page", ["usage.md", "scaling.md", "time.md"])
def test_commands(page, tmp_path):
    lines = "".join(blocks(page, "sh")).splitlines()
    assert lines
    for line in lines:
        if line.startswith("printf "):  # It writes an example's input.
            subprocess.run(line, shell=True, check=True, cwd=tmp_path)
            continue
        done = cli(*shlex.split(line)[1:], cwd=tmp_path)
        assert done.stdout or "wrote" in done.stderr


@pytest.mark.parametrize("page", ["../README.md", "usage.md"])
def test_the_recipe_for_rings_finds_them_even_with_a_payment_back(page, write):
    legs = enumerate(["a,b", "b,c", "c,b", "c,d", "d,e", "e,a"])
    text = "payer,payee,time,amount\n" + "".join(f"{ends},2024-05-01 1{hour}:00,1\n" for hour, ends in legs)
    (command,) = re.findall(r"trustkit (list-cycles payments\.csv.*?) -o ", (DOCS / page).read_text())
    rings = pd.read_csv(io.StringIO(cli(*shlex.split(command), cwd=write(text, "payments.csv").parent).stdout))
    assert set(rings.groupby("cycle")["source"].sum()) == {"bc", "abcde"}


def test_python(capsys):
    for block in blocks("usage.md", "python") + blocks("time.md", "python"):
        exec(block, {})
    printed = capsys.readouterr().out
    assert printed.startswith("4 0.6\n") and "0.25568" in printed


def test_the_readme_runs_as_typed_in_an_empty_folder(capsys, tmp_path):
    for command, shown in re.findall(COMMAND_AND_OUTPUT, "".join(blocks("../README.md", "console"))):
        assert cli(*shlex.split(command)[1:], cwd=tmp_path).stdout.split() == shown.split()
    assert (tmp_path / "profile.svg").exists()
    jobs = re.findall(r"`trustkit (.*\.csv.*?)`", (DOCS.parent / "README.md").read_text())
    assert jobs
    for command in jobs:
        done = cli(*shlex.split(command), cwd=tmp_path)
        assert done.stdout or "wrote" in done.stderr
    (block,) = blocks("../README.md", "python")
    exec(block, {})
    assert capsys.readouterr().out.strip() == block.rpartition("# ")[2].strip()


@pytest.mark.parametrize(
    "page", [*sorted(DOCS.glob("*.md")), *sorted(DOCS.parent.glob("*.md"))], ids=lambda page: page.name
)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / (name or page.name)
        assert target.exists()
        headings = re.findall(r"(?m)^#+ (.*)", target.read_text()) if anchor else [""]
        assert anchor in [re.sub(r"[^\w -]", "", heading).replace(" ", "-").lower() for heading in headings]


@pytest.mark.parametrize("path", sorted(DOCS.parent.glob("notebooks/*.ipynb")), ids=lambda path: path.name)
def test_a_notebook_has_small_outputs_and_only_public_names(path):
    cells = [cell for cell in json.loads(path.read_text())["cells"] if cell["cell_type"] == "code"]
    outputs = [output for cell in cells for output in cell["outputs"]]
    plots = [output.get("data", {}).pop("image/png", None) for output in outputs]
    assert any(plots) and path.stat().st_size < 100_000
    assert not re.search(r"/(tmp|home|root|Users|var|usr)/|site-packages|Traceback", json.dumps(outputs))
    code = "\n".join("".join(cell["source"]) for cell in cells)
    assert set(re.findall(r"trustkit\.(\w+)", code)) <= set(trustkit.__all__)
    assert set(re.findall(r"\bgraph\.(\w+)", code)) <= {"report"}


def test_one_version_everywhere():
    version, root = trustkit.__version__, DOCS.parent
    assert tomllib.loads((root / "pyproject.toml").read_text())["project"]["version"] == version
    assert f"\nversion: {version}\n" in (root / "CITATION.cff").read_text()
    assert re.search(r"## (\d.*)", (root / "CHANGELOG.md").read_text())[1] == version


SAMPLES = [block for page in ("formats.md", "time.md", "null-models.md") for block in blocks(page, "console")]


@pytest.mark.parametrize("block", SAMPLES, ids=lambda block: block.split()[2])
def test_the_sample_files_give_the_messages_that_are_shown(tmp_path, block):
    for command, shown in re.findall(COMMAND_AND_OUTPUT, block):
        program, *words = shlex.split(command)
        if program == "cat":
            (tmp_path / words[0]).write_text(shown)
            continue
        done = cli(*words, status=int(shown.startswith("error")), cwd=tmp_path)
        said = [line for line in done.stderr.splitlines() if line.startswith(("note", "error"))]
        assert " ".join([*said, done.stdout]).split() == shown.split()
