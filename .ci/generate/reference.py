"""Writes docs/reference.md from the public docstrings. With --check, it only compares."""

import ast
import inspect
import re
import sys
import textwrap
import typing
from pathlib import Path

import trustkit

PAGE = Path(__file__).parents[2] / "docs" / "reference.md"
HEAD = """# Python reference

Generated from the docstrings by `.ci/generate/reference.py`. These names are the whole public interface.
"""


def _prose(text: str) -> str:
    text = re.sub(r":(?:func|class):`(?:trustkit\.)?(\w+)`", lambda name: f"[`{name[1]}`](#{name[1].lower()})", text)
    return text.replace("``", "`")


def _terms(text: str) -> str:
    """A name on a line, and its description indented below."""
    items = (item.partition("\n") for item in re.split(r"\n+(?=\S)", text))
    return "\n".join(
        f"- `{name.replace(', ', '`, `')}`: {_prose(' '.join(about.split()))}" if about else f"- {_prose(name)}"
        for name, _, about in items
    )


def _signature(name: str, function: typing.Callable[..., object]) -> str:
    whole = inspect.signature(function)
    named = (each for each in whole.parameters.values() if each.kind != each.VAR_KEYWORD)
    plain = inspect.Signature([each.replace(annotation=each.empty) for each in named])
    return textwrap.fill(f"trustkit.{name}{plain} -> {whole.return_annotation}", 110, subsequent_indent="    ")


def _transform() -> typing.Callable[..., object]:
    """Returns a function with the arguments and the docstring of AddStructure, without importing PyTorch."""
    module = ast.parse(Path(trustkit.__file__).with_name("pyg.py").read_text())
    (kind,) = (node for node in module.body if isinstance(node, ast.ClassDef))
    start = next(node for node in kind.body if isinstance(node, ast.FunctionDef) and node.name == "__init__")
    del start.args.args[0]
    start.body, start.returns, names = kind.body[:1], ast.Name(kind.name), dict[str, typing.Any]()
    exec(f"from __future__ import annotations\n{ast.unparse(start)}", names)
    return names["__init__"]


def _entry(name: str, value: typing.Callable[..., object]) -> str:
    summary, *sections = re.split(r"\n+(\w[\w ]*)\n-{3,}\n", inspect.getdoc(value) or "")
    parts = [f"## {name}", *([] if inspect.isclass(value) else [f"```text\n{_signature(name, value)}\n```"])]
    parts.append(_prose(summary))
    if typing.is_typeddict(value):
        parts.append("Its keys are " + ", ".join(f"`{key}`" for key in value.__annotations__) + ".")
    elif inspect.isclass(value) and issubclass(value, BaseException):
        parts.append("It derives from " + " and ".join(f"`{base.__name__}`" for base in value.__bases__) + ".")
    for title, text in zip(sections[::2], sections[1::2], strict=True):
        parts += [f"**{title}**", f"```pycon\n{text}\n```" if title == "Examples" else _terms(text)]
    return "\n\n".join(parts)


def render() -> str:
    names = sorted(trustkit.__all__, key=lambda name: (name[0].isupper(), name != "load", name))
    values = {name: getattr(trustkit, name) for name in names} | {"pyg.AddStructure": _transform()}
    index = textwrap.fill(", ".join(f"[`{name}`](#{name.lower().replace('.', '')})" for name in values), 120)
    return "\n".join([HEAD, index + "\n", *(_entry(name, value) + "\n" for name, value in values.items())])


if __name__ == "__main__":
    if "--check" not in sys.argv:
        PAGE.write_text(render())
    elif PAGE.read_text() != render():
        sys.exit(f"{PAGE.name} is out of date; run .ci/generate/reference.py")
