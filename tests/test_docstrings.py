"""Every public name says what it takes and gives, with an example that runs."""

import doctest
import inspect
import re
import subprocess
import sys
import typing
from pathlib import Path

import pytest

import ecoepi

PUBLIC = [name for name in ecoepi.__all__ if name != "__version__"]
FUNCTIONS = [name for name in PUBLIC if not inspect.isclass(getattr(ecoepi, name))]


def section(text, heading):
    match = re.search(rf"^{heading}:\n(.*?)(?=^\w+:\n|\Z)", text, re.MULTILINE | re.DOTALL)
    assert match, f"no {heading}"
    return match[1]


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_is_whole_and_its_example_holds(name):
    public = getattr(ecoepi, name)
    text = inspect.getdoc(public)
    if name in FUNCTIONS:
        for argument in inspect.signature(public).parameters:
            assert re.search(rf"^    (\w+, )*{argument}\b[\w, ]*:", section(text, "Args"), re.M)
        assert section(text, "Returns").strip()
    else:
        assert section(text, "Attributes").strip()
    example = doctest.DocTestParser().get_doctest(text, {"ecoepi": ecoepi}, name, None, 0)
    assert any(step.want for step in example.examples)
    report = []
    assert not doctest.DocTestRunner().run(example, out=report.append).failed, "".join(report)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_type_of_every_result_can_be_imported(name):
    result = inspect.signature(getattr(ecoepi, name)).return_annotation
    for kind in (result, *typing.get_args(result)):
        if inspect.isclass(kind) and kind.__module__.startswith("ecoepi."):
            assert getattr(ecoepi, kind.__name__, None) is kind


def test_importing_the_package_leaves_the_large_parts_for_later():
    late = ["pandas", "plotly", "tqdm", "libsbml", "ecoepi.analysis.fitting", "ecoepi.figures"]
    late.append("ecoepi.formats.pasted.conversion")
    script = f"import ecoepi, sys; print([name for name in {late} if name in sys.modules])"
    root = Path(ecoepi.__file__).parents[1]
    assert subprocess.check_output([sys.executable, "-c", script], cwd=root, text=True) == "[]\n"
    assert "fit" in dir(ecoepi)
