"""Run as a program: makes every table, perhaps with each of its options, and says what imported pandas."""

import inspect
import sys
import traceback
import warnings
from collections.abc import Iterator

import trustkit
from trustkit.bench.card.cases import SOME_PAIRS, SOME_VERTICES, all_cases


def refuse_pandas(event, arguments):
    if event == "import" and arguments[0] == "pandas":
        sys.exit("".join(traceback.format_stack()))


def tables():
    for case in all_cases().values():
        function = getattr(trustkit, case.function)
        if (
            "frames" in inspect.signature(function).parameters
            and case.form == "frame"
            and not {"memory_limit", "reorder"} & case.keywords.keys()
        ):
            yield function, case.keywords


def rows_of(graph, ids, library, function, keywords):
    side = "left:" if keywords.get("bipartite") and not keywords.get("side") else ""
    chosen = {
        SOME_VERTICES: [f"{side}{each}" for each in ids[:2]] if side else ids[:2],
        SOME_PAIRS: [ids[:2], ids[1:3]],
    }
    keywords = {name: chosen.get(str(value), value) for name, value in keywords.items()}
    found = function(graph, source="source", target="target", engine="cpu", frames=library, **keywords)
    frames = list(found) if isinstance(found, Iterator) else [found]
    assert {type(each).__module__.partition(".")[0] for each in frames} == {library.replace("arrow", "pyarrow")}
    return sum(map(len, frames))


if __name__ == "__main__":
    sys.addaudithook(refuse_pandas)
    warnings.simplefilter("ignore")
    path, library, extent, *ids = sys.argv[1:]
    ids = [int(each) if each.isdigit() else each for each in ids]
    graph = __import__("polars").read_csv(path) if library == "polars" else path
    cases = list(tables())
    cases = cases if extent == "options" else dict(reversed(cases)).items()
    print(sum(rows_of(graph, ids, library, *each) > 0 for each in cases))
    assert "pandas" not in sys.modules
