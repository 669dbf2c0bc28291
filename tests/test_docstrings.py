"""The public API has complete numpydoc docstrings, and their examples run."""

import dataclasses
import doctest
import inspect
import re
from functools import cached_property
from importlib import import_module
from operator import attrgetter
from pathlib import Path
from typing import NoReturn

import matplotlib
import pytest

import hawkes_inhib as hi
from hawkes_inhib import parallel, plots, report, screening
from hawkes_inhib.diagnostics.diagnosis import Cause, Misfit
from hawkes_inhib.diagnostics.identifiability import Identifiability
from hawkes_inhib.events.zone import Zone
from hawkes_inhib.fitting.edge_table import EdgeTable
from hawkes_inhib.model.forecast import Interval
from hawkes_inhib.model.pieces import Pieces
from hawkes_inhib.model.score import Score
from hawkes_inhib.report.penalties import MixedResult
from hawkes_inhib.selection import StudentTest

PACKAGE = Path(hi.__file__).parent
# Users get objects of these classes, but never import them.
RETURNED = [
    Cause, EdgeTable, Identifiability, Interval, Misfit, MixedResult, Pieces, Score, StudentTest,
    Zone,
]  # fmt: skip
CONSTRUCTED = [hi.Events, hi.Hawkes, hi.MultiscaleHawkes]  # The classes that users call.
NEED_EXAMPLES = [
    "Events", "Events.blocks", "Events.from_trains", "Events.select", "Events.split",
    "Events.split_at_gaps", "Events.trials", "Events.window", "FitResult.edges",
    "FitResult.significant", "Hawkes", "Hawkes.compensator", "Hawkes.forecast", "Hawkes.intensity",
    "Hawkes.log_likelihood", "Hawkes.save", "Hawkes.simulate", "MultiscaleHawkes", "aggregate",
    "benjamini_hochberg", "diagnose", "edge_stability", "empirical_support", "fit",
    "goodness_of_fit", "held_out_score", "identifiability", "load", "mle_epsilon", "parallel.run",
    "plots.heatmap", "plots.intensity", "plots.kernels", "plots.raster", "read", "report.analyse",
    "resample", "screen", "simulate_exponential", "simulate_power_law", "student_support",
    "synapses", "threshold_support",
]  # fmt: skip


def public_api():
    """Each public function and class by name, and the members that this package gives a class."""
    exported = [
        getattr(m, name)
        for m in (hi, hi.covariates, plots, report, screening)
        for name in m.__all__
    ]
    found = {}
    for thing in filter(callable, [*exported, parallel.run, *RETURNED]):
        name = f"{thing.__module__.removeprefix('hawkes_inhib.')}.{thing.__name__}"
        found[name] = thing
        for base in thing.__mro__ if inspect.isclass(thing) else []:
            for key in vars(base) if base.__module__.startswith("hawkes_inhib") else []:
                if not key.startswith("_") and key not in fields(thing):
                    member = getattr(thing, key)
                    if inspect.isroutine(member) or is_property(member):
                        found[f"{name}.{key}"] = member
    return found


def is_property(thing):
    return isinstance(thing, property | cached_property)


def fields(kind):
    if dataclasses.is_dataclass(kind):
        return [field.name for field in dataclasses.fields(kind)]
    return list(getattr(kind, "_fields", []))


def docstring(thing):
    """A method may inherit its docstring, but a class may not."""
    return (
        inspect.cleandoc(thing.__doc__ or "") if inspect.isclass(thing) else inspect.getdoc(thing)
    )


def sections(thing):
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", docstring(thing) or "", flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def described(section):
    """The names in a section, from each line such as `a, b : type` that has a description."""
    lines = re.findall(r"^(\S.*)\n    \S", section, flags=re.MULTILINE)
    return [name for line in lines for name in line.split(" : ")[0].split(", ")]


def arguments(thing):
    stars = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    parameters = inspect.signature(thing).parameters.values()
    return [stars.get(p.kind, "") + p.name for p in parameters if p.name != "self"]


def modules_with_examples():
    """Only these are imported, since some of the readers need optional packages."""
    for path in sorted(PACKAGE.rglob("*.py")):
        parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
        if parts[1] not in ("studies", "kernels") and ">>>" in path.read_text(encoding="utf-8"):
            yield import_module(".".join(parts).removesuffix(".__init__"))


API = public_api()
# With no globals, an example must import all that it uses.
EXAMPLES = [
    test
    for module in modules_with_examples()
    for test in doctest.DocTestFinder().find(module, globs={})
    if test.examples
]


@pytest.mark.parametrize("name", API)
def test_the_docstring_is_complete(name):
    thing = API[name]
    summary = (docstring(thing) or "").split("\n\n")[0]
    assert re.fullmatch(r"[A-Z].*\.", summary), "the summary must be a sentence on one line"
    found = sections(thing)
    if is_property(thing):
        # Sphinx reads no sections here, and takes what precedes a colon for a type.
        assert not found and ":" not in summary
    elif inspect.isclass(thing):
        if thing in CONSTRUCTED:
            assert described(found.get("Parameters", "")) == arguments(thing)
        if thing is not MixedResult:  # It refers to `FitResult`.
            assert set(fields(thing)) <= set(described(found.get("Attributes", "")))
    else:
        assert described(found.get("Parameters", "")) == arguments(thing)
        returns = inspect.signature(thing).return_annotation not in (None, NoReturn)
        assert bool(described(found.get("Returns", found.get("Yields", "")))) == returns


@pytest.mark.parametrize("name", NEED_EXAMPLES)
def test_the_main_names_have_examples(name):
    assert ">>>" in sections(attrgetter(name)(hi)).get("Examples", "")
    assert docstring(attrgetter(name)(hi)) in [inspect.cleandoc(t.docstring) for t in EXAMPLES]


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_the_example_runs(example, tmp_path, monkeypatch):
    matplotlib.use("Agg")
    from matplotlib import pyplot

    monkeypatch.chdir(tmp_path)
    failures = []
    outcome = doctest.DocTestRunner(verbose=False).run(example, out=failures.append)
    pyplot.close("all")
    assert not outcome.failed, "".join(failures)
    assert not list(tmp_path.iterdir()), "an example may write only to a temporary directory"
