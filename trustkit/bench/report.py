"""report.json, report.md and a self-contained report.html, all from the same results."""

from __future__ import annotations

import base64
import io
import json
import re
import textwrap
from importlib.util import find_spec
from pathlib import Path
from statistics import geometric_mean, median
from typing import TYPE_CHECKING, NamedTuple

from trustkit.bench.analytics import PAPERS_TRUST
from trustkit.bench.bandwidth import shares
from trustkit.bench.harness import fastest_peer, measured, our_default
from trustkit.bench.results import ContenderRow, GraphResults, Results, Spread, Step
from trustkit.errors import EngineError, UsageError, install_hint, printable
from trustkit.io.drafts import replacing
from trustkit.system.machine import format_size

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TITLES: dict[Step, str] = {"count_seconds": "Counting", "total_seconds": "End to end"}


class _Comparison(NamedTuple):
    label: str
    step: Step
    like_for_like: bool = False
    rival: str = ""  # This row of our own takes the place of the fastest peer, beside the default on a GPU.


_COMPARISONS = (
    # cuGraph's phases hold other work than ours, so it gets a ratio only for the whole way.
    _Comparison("Like for like, from one device frame to {result}", "total_seconds", like_for_like=True),
    *(_Comparison(label, step) for step, label in _TITLES.items()),
    _Comparison(_TITLES["total_seconds"], "total_seconds", rival="trustkit cpu, auto"),
    _Comparison(_TITLES["count_seconds"], "count_seconds", rival=PAPERS_TRUST),
)
_BUSY_SHARE = 0.2
OURS, PEERS = "#0b7285", "#9aa5b1"


def check_libraries() -> None:
    if not (find_spec("jinja2") and find_spec("matplotlib")):
        raise EngineError(f"reports need Jinja2 and matplotlib; {install_hint('report')}")


def check_destination(folder: Path) -> None:
    check_libraries()
    if folder.exists() and not folder.is_dir():
        raise UsageError(f"{folder}: the report needs a folder, and this is a file")


def seconds(value: float) -> str:
    return f"{1000 * value:.3g} ms" if value < 0.9995 else f"{value:.3g} s" if value < 999 else f"{value:,.0f} s"


def _with_spread(times: Spread) -> str:
    return f"{seconds(times['median'])} ({seconds(times['min'])} to {seconds(times['max'])})"


def _rate(value: float) -> str:
    thousands = sum(value >= 0.9995 * size for size in (1e3, 1e6, 1e9))
    return f"{value / 1000**thousands:.3g} {' kMG'[thousands]}".strip()


def _markdown_text(value: object) -> str:
    return re.sub(r"([\\`*_\[\]<>|#~&!$])", r"\\\1", printable(str(value)))


def _pace(ratio: float) -> str:
    return f"{ratio:.1f} times as fast as" if ratio >= 1 else f"{1 / ratio:.1f} times slower than"


def _compared(graph: GraphResults, how: _Comparison) -> tuple[ContenderRow, ContenderRow, float] | None:
    """Returns our row, the other's, and how many times as fast ours is."""
    if how.rival:
        by_name = {row["name"]: row for row in measured(graph)}
        ours, other = by_name.get("trustkit gpu, auto"), by_name.get(how.rival)
    else:
        ours, other = our_default(graph, how.like_for_like), fastest_peer(graph, how.step, how.like_for_like)
    if not (ours and other and graph["agreed"]):
        return None
    return ours, other, other[how.step]["median"] / ours[how.step]["median"]


def summary(graphs: list[GraphResults]) -> str:
    """Returns a sentence for each comparison, over all the graphs on which it could be made."""
    sentences = []
    for how in _COMPARISONS:
        if ratios := [found[2] for graph in graphs if (found := _compared(graph, how))]:
            label = how.label.format(result=graphs[0].get("result", "each vertex's count"))
            peer = f"“{how.rival}”" if how.rival else "cuGraph" if how.like_for_like else "the fastest peer"
            ours = "trustkit on the GPU" if how.rival else "trustkit"
            spread = f", as a geometric mean over {len(ratios)} graphs, from {min(ratios):.1f}x to {max(ratios):.1f}x"
            sentences.append(f"{label}: {ours} is {_pace(geometric_mean(ratios))} {peer}{spread * (len(ratios) > 1)}.")
    if wrong := sum(not graph["agreed"] for graph in graphs):
        sentences.append(f"On {wrong} of the graphs the answers do not agree, and those are left out.")
    return " ".join(sentences) or "There is no pair of results to compare."


def busy_warning(graphs: list[GraphResults]) -> str:
    if (share := max((graph.get("busy_share", 0) for graph in graphs), default=0)) < _BUSY_SHARE:
        return ""
    return f"other work took up to {share:.0%} of the CPUs around the trials, so these times may be far off"


def verdict(graph: GraphResults) -> str:
    if not graph["agreed"]:
        return "The counts do not agree, so no comparison is made."
    sentences = []
    for how in _COMPARISONS:
        if found := _compared(graph, how):
            ours, peer, ratio = found
            which = "" if how.like_for_like or how.rival else "the fastest peer, "
            label = how.label.format(result=graph.get("result", "each vertex's count"))
            sentences.append(f"{label}: “{ours['name']}” is {_pace(ratio)} {which}“{peer['name']}”.")
    return " ".join(sentences) or "There is no pair of results to compare."


def draw_times(graph: GraphResults) -> Figure:
    """Returns a matplotlib figure of one graph's count and end-to-end times."""
    from matplotlib.figure import Figure

    rows = sorted(measured(graph), key=lambda row: -row["count_seconds"]["median"])
    figure = Figure(figsize=(10, 0.9 + 0.3 * len(rows)), layout="constrained")
    for axes, (step, title) in zip(figure.subplots(1, 2, sharey=True), _TITLES.items(), strict=True):
        times = [row[step]["median"] for row in rows]
        edge = min(max(row[step]["max"] for row in rows), 4 * median(times))  # one slow peer must not flatten the rest
        for at, (row, time) in enumerate(zip(rows, times, strict=True)):
            low, middle, high = (min(each, edge) for each in (row[step]["min"], time, row[step]["max"]))
            colour, label = OURS if row["family"] == "trustkit" else PEERS, seconds(time) + " (cut)" * (time > edge)
            axes.barh(row["name"], middle, color=colour, hatch="//" * (time > edge), edgecolor="white")
            axes.plot([low, high], [at, at], color="black", linewidth=0.8)
            axes.annotate(label, (high, at), (4, 0), textcoords="offset points", va="center", size=9)
        axes.set_xlim(0, 1.3 * edge)
        axes.set_title(f"{title}: shorter is better", loc="left", fontsize=10)
        axes.set_xticks([])
        axes.tick_params(length=0)
        axes.spines[["top", "right", "bottom"]].set_visible(False)
    return figure


def draw_with_verdict(graph: GraphResults) -> Figure:
    figure = draw_times(graph)
    figure.set_figheight(figure.get_figheight() + 0.6)
    title = "\n".join([printable(graph["name"]), *textwrap.wrap(verdict(graph), 140)])
    figure.suptitle(title, x=0.01, ha="left", fontsize=9, parse_math=False)
    return figure


def _chart(graph: GraphResults) -> str:
    image = io.BytesIO()
    draw_times(graph).savefig(image, format="svg", metadata={"Date": None, "Creator": None})
    return base64.b64encode(image.getvalue()).decode()


def write_report(results: Results, folder: Path) -> None:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=jinja2.select_autoescape(["html"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "seconds": seconds,
        "spread": _with_spread,
        "rate": _rate,
        "size": format_size,
        "chart": _chart,
        "md": _markdown_text,
        "text": printable,
        "whole": "{:,}".format,
        "verdict": verdict,
        "summary": summary,
        "busy_warning": busy_warning,
        "shares": shares,
        "percent": "{:.1%}".format,
    }
    texts = {name: environment.get_template(name).render(results) for name in ("report.md", "report.html")}
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in {"report.json": json.dumps(results, indent=1), **texts}.items():
        with replacing(folder / name) as file:
            file.write(text.encode() + b"\n")
