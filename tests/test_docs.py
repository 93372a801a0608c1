"""The examples in the manual run as written, and print what the manual shows.

A `console` block has commands with their output, and a `pycon` block has Python with its output. In both, `...` stands
for any text. An `sh` block has commands that only need to succeed, and a `bash` block is not run.
"""

import doctest
import io
import json
import re
import shlex
import tomllib
from contextlib import chdir
from pathlib import Path

import pandas as pd
import pytest
from helpers import cli
from typer.testing import CliRunner

import trustkit
from trustkit.cli.app import build_app
from trustkit.errors import message_of
from trustkit.wording import with_flags

DOCS = Path(__file__).parents[1] / "docs"
README = DOCS.parent / "README.md"
COMMAND_AND_OUTPUT = r"(?m)^\$ (.*)\n((?:(?!\$ ).*\n)*)"
LAYOUT_MAY_DIFFER = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
MESSAGES = ("note:", "warning:", "error:")
# tests/pyg runs the page that needs torch, and tests/api the docstrings that the reference is made of.
RUN_ELSEWHERE = ("pyg.md", "reference.md")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def pages_with(*languages):
    pages = (page for page in sorted(DOCS.glob("*.md")) if page.name not in RUN_ELSEWHERE)
    return [pytest.param(page, id=page.name) for page in pages if any(blocks(page, each) for each in languages)]


class Checker(doctest.OutputChecker):
    def check_output(self, want, got, optionflags):
        """The last digits of a root or a logarithm depend on the processor."""
        want, got = (re.sub(r"(\.\d{12})\d+", r"\1", text) for text in (want, got))
        return super().check_output(want, got, optionflags)


def printed_by(words, shown=""):
    """Runs a command in this process. Its messages and its summary count only for an example that shows some."""
    done = CliRunner().invoke(build_app(words[0]), words)
    if shown.startswith("error:") and isinstance(done.exception, trustkit.TrustkitError):
        return f"{done.stderr}error: {with_flags(message_of(done.exception))}\n"
    assert done.exit_code == 0, (words, done.exception, done.stderr)
    if not shown.startswith(MESSAGES):
        return done.stdout
    lines, has_summary = done.stderr.splitlines(keepends=True), "\nengine " in shown
    return "".join(line for line in lines if has_summary or line.startswith(MESSAGES)) + done.stdout


def run_console(block, samples):
    """`cat` makes a sample file of what is shown, unless a command has written that file."""
    for command, shown in re.findall(COMMAND_AND_OUTPUT, block):
        program, *words = shlex.split(command)
        assert program in ("cat", "trustkit")
        if program == "cat" and (words[0] in samples or not Path(words[0]).exists()):
            samples.add(words[0])
            Path(words[0]).write_text(shown)
            continue
        printed = Path(words[0]).read_text() if program == "cat" else printed_by(words, shown)
        assert Checker().check_output(shown, printed, LAYOUT_MAY_DIFFER), f"$ {command}\n{printed}"


def run_python(block, names):
    examples, report = doctest.DocTestParser().get_doctest(block, names, "the manual", None, 0), io.StringIO()
    runner = doctest.DocTestRunner(Checker(), verbose=False, optionflags=LAYOUT_MAY_DIFFER)
    failed, attempted = runner.run(examples, out=report.write, clear_globs=False)
    assert attempted and not failed, report.getvalue()
    names |= examples.globs


def run_examples(page, folder):
    """Runs a page from its top, so that an example has the files and the names of those before it."""
    samples, names = set(), {}
    examples = re.findall(r"```(console|pycon)\n(.*?)```", page.read_text(), re.DOTALL)
    assert examples
    with chdir(folder):
        for language, block in examples:
            if language == "console":
                run_console(block, samples)
            else:
                run_python(block, names)


@pytest.mark.parametrize("page", pages_with("console", "pycon"))
def test_examples_print_what_is_shown(page, tmp_path):
    run_examples(page, tmp_path)


@pytest.mark.exhaustive
@pytest.mark.parametrize("page", pages_with("sh"))
def test_commands_that_need_a_process_of_their_own(page, tmp_path):
    for line in "".join(blocks(page, "sh")).splitlines():
        done = cli(*shlex.split(line)[1:], cwd=tmp_path)
        assert done.stdout or "wrote" in done.stderr


def test_the_recipe_for_rings_finds_them_even_with_a_payment_back(write):
    legs = enumerate(["a,b", "b,c", "c,b", "c,d", "d,e", "e,a"])
    text = "payer,payee,time,amount\n" + "".join(f"{ends},2024-05-01 1{hour}:00,1\n" for hour, ends in legs)
    (command,) = re.findall(r"trustkit (list-cycles payments\.csv.*?) -o ", README.read_text())
    with chdir(write(text, "payments.csv").parent):
        rings = pd.read_csv(io.StringIO(printed_by(shlex.split(command))))
    assert set(rings.groupby("cycle")["source"].sum()) == {"bc", "abcde"}


def test_the_readme_runs_as_typed_in_an_empty_folder(capsys, tmp_path):
    run_examples(README, tmp_path)
    assert (tmp_path / "profile.svg").exists()
    jobs = re.findall(r"`trustkit (.*\.csv.*?)`", README.read_text())
    assert jobs
    with chdir(tmp_path):
        for words in map(shlex.split, jobs):
            assert printed_by(words) or Path(words[words.index("-o") + 1]).stat().st_size
    (block,) = blocks(README, "python")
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
