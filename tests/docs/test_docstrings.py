"""Every public name has a docstring in numpydoc's form, whose examples run."""

import dataclasses
import doctest
import inspect
import re
from contextlib import chdir

import matplotlib as mpl
import pytest
from docutils.core import publish_doctree
from numpydoc.docscrape import NumpyDocString

import hhtcore
from hhtcore.config.methods import METHODS
from hhtcore.core.options import options_of
from tests.pipeline.running import tables_from

NAMES = [name for name in hhtcore.__all__ if name not in ("BAND_PRESETS", "__version__")]
each_name = pytest.mark.parametrize("name", NAMES)

STUDY = {
    "study": "simulated",
    "datasets": {
        "simulated": {
            "source": "simulated",
            "subjects": [1, 2],
            "channels": ["Fz", "Cz", "Pz"],
            "filter": {"highpass": 0.3, "lowpass": 30},
            "epochs": {"tmin": -0.1, "tmax": 1.0, "baseline": [-0.1, 0], "reject": 200},
        }
    },
    "methods": {"emd": {}},
}


def docstring(name):
    return inspect.getdoc(getattr(hhtcore, name))


def described(entries):
    return [entry.name for entry in entries if "".join(entry.desc).strip()]


def members_to_describe(cls):
    """Return the fields and properties of a dataclass, or the parameters of another class."""
    if dataclasses.is_dataclass(cls):
        fields = [field.name for field in dataclasses.fields(cls)]
        properties = inspect.getmembers(cls, lambda member: isinstance(member, property))
        return fields + [name for name, _ in properties]
    if issubclass(cls, Exception):
        return []
    return list(inspect.signature(cls).parameters)


def refers_to_emds_options(entry):
    """Whether this is a ``**options`` entry that points to the options of a sifting method."""
    return "**" in entry.name and re.search("`(emd|memd|eemd)`", " ".join(entry.desc))


def faults(thing):
    """List what the docstring of a function or a class lacks."""
    sections = NumpyDocString(inspect.getdoc(thing))
    problems = [f"no {title}" for title in ("Summary", "Examples") if not any(sections[title])]
    if inspect.isclass(thing):
        wanted = members_to_describe(thing)
        entries = sections["Attributes"] + sections["Parameters"]
        if not sections["Attributes"]:
            problems.append("no Attributes")
    else:
        wanted = list(inspect.signature(thing).parameters)
        entries = sections["Parameters"]
        if not any(entry.desc for entry in sections["Returns"]):
            problems.append("no Returns")

    documented = {name.lstrip("*") for name in described(entries)}
    if not inspect.isclass(thing):
        parameters = {*wanted, *inspect.signature(inspect.unwrap(thing)).parameters}
        problems += [f"{name} is no parameter" for name in sorted(documented - parameters)]
    if any(refers_to_emds_options(entry) for entry in entries):
        documented |= set(options_of(hhtcore.emd))
    problems += [f"{name} is not described" for name in wanted if name not in documented]
    untyped = [entry.name for entry in entries if not entry.type and "*" not in entry.name]
    return problems + [f"{name} has no type" for name in untyped]


@each_name
def test_it_has_its_sections_and_describes_every_parameter(name):
    assert faults(getattr(hhtcore, name)) == []


def test_the_check_sees_each_fault():
    def bare(x, sfreq, *, order=1):
        """Do something.

        Parameters
        ----------
        x
            The signal.
        sfreq : float
        gone : int
            An option of old.
        """

    assert faults(bare) == [
        "no Examples",
        "no Returns",
        "gone is no parameter",
        "sfreq is not described",
        "order is not described",
        "x has no type",
    ]


@pytest.mark.parametrize("method", [name for name in METHODS if METHODS[name].citation])
def test_a_method_cites_the_paper_that_the_report_cites(method):
    name = METHODS[method].function.partition(":")[2]
    references = " ".join(NumpyDocString(docstring(name))["References"])
    for year_or_doi in re.findall(r"\(\d{4}\)|doi:\S+", METHODS[method].citation):
        assert year_or_doi in references


@each_name
def test_its_text_is_valid_restructuredtext(name):
    # numpydoc escapes the stars and underscores in the names of parameters and attributes.
    text = re.sub(r"^\**\w+(?= :)|^\*+\w+$", "name", docstring(name), flags=re.MULTILINE)
    publish_doctree(text, settings_overrides={"halt_level": 2})


@pytest.fixture(scope="module")
def study_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    tables_from(folder, STUDY | {"cache": str(folder / "cache")})
    return folder


@each_name
def test_its_examples_run(name, request, tmp_path):
    mpl.use("Agg")
    text = docstring(name)
    folder = request.getfixturevalue("study_folder") if "results/simulated" in text else tmp_path
    examples = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    report = []
    with chdir(folder):
        failed, attempted = doctest.DocTestRunner(verbose=False).run(examples, out=report.append)
    assert attempted and not failed, "".join(report)
