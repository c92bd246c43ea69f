"""Texts that are too large are refused, before a native library can overflow its stack on them."""

import subprocess
import sys
import threading
from xml.etree import ElementTree

import pytest

import ecoepi
from ecoepi.export.latex import escaped
from ecoepi.formats.sbml import model_to_sbml
from ecoepi.runtime.deadlines import OutOfTime, stopped_by

LEVEL_1 = (
    '<sbml xmlns="http://www.sbml.org/sbml/level1" level="1" version="2"><model name="m">'
    '<listOfCompartments><compartment name="c"/></listOfCompartments><listOfSpecies>'
    '<species name="x" compartment="c" initialAmount="1"/></listOfSpecies><listOfReactions>'
    '<reaction name="r"><listOfReactants><speciesReference species="x"/></listOfReactants>'
    '<kineticLaw formula="{}"/></reaction></listOfReactions></model></sbml>'
)
X = "<ci>x</ci>"


def level_3(math=X, prose="", constant="false", attributes=""):
    return (
        '<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">'
        f'<model id="m" {attributes}>{prose}<listOfParameters>'
        f'<parameter id="x" value="1" constant="{constant}"/></listOfParameters><listOfRules>'
        f'<rateRule variable="x"><math xmlns="http://www.w3.org/1998/Math/MathML">{math}</math>'
        "</rateRule></listOfRules></model></sbml>"
    )


def added(terms):
    return f"<apply><plus/>{terms}</apply>"


REFUSED = {
    "a sum in Level 1": (LEVEL_1.format("x+" * 200_000 + "x"), "formula is too long"),
    "brackets in Level 1": (LEVEL_1.format("(" * 9000 + "x" + ")" * 9000), "formula is too long"),
    "a flat sum": (level_3(added(X * 90_000)), "formula is too long"),
    "sums in sums": (level_3(added(added(added(X * 400) + X * 400) + X * 400)), "too long"),
    "attributes": (level_3(attributes=" ".join(f'a{k}="1"' for k in range(9000))), "attributes"),
    "annotations": (level_3(prose=f"<annotation>{'<a/>' * 9000}</annotation>"), "Shorten"),
    "a rule for a constant": (level_3(constant="true"), "x is declared constant"),
    "a sum in text": ("x' = " + "x+" * 45_000 + "x", "too large"),
    "names": ("x' = " + "+".join(f"a{k}" for k in range(3000)), "3,000 names"),
    "a lesson": ('format = 1\ntitle = "T"\n[[steps]]\n', "This is a lesson"),
    "events": ("x' = -x\n" + "x -> : x;" * 9000, "at most 512"),
}
ON_A_SMALL_STACK = """
import sys, threading, ecoepi

def read(text):
    try:
        ecoepi.parse(text)
    except ecoepi.InputError:
        pass
    print("done")

threading.stack_size(512 * 1024)
for text in sys.stdin:
    thread = threading.Thread(target=read, args=(text,))
    thread.start()
    thread.join()
"""


@pytest.mark.parametrize("name", REFUSED)
def test_the_refusal_names_the_cause(name):
    text, cause = REFUSED[name]
    with pytest.raises(ecoepi.InputError, match=cause):
        ecoepi.parse(text)


def test_the_longest_formulas_that_libsbml_is_shown_fit_a_small_stack():
    formulas = ("x+" * 999 + "x", "(" * 999 + "x" + ")" * 999, "-" * 999 + "x", "x^" * 999 + "x")
    texts = [*map(LEVEL_1.format, formulas), level_3(added(X * 995))]
    texts.append(level_3("<apply><minus/>" * 190 + X + "</apply>" * 190))
    command = [sys.executable, "-c", ON_A_SMALL_STACK]
    result = subprocess.run(command, input="\n".join(texts), text=True, capture_output=True)
    assert (result.returncode, result.stdout.split()) == (0, ["done"] * len(texts))


@pytest.mark.parametrize("text", ["x' = -x", "x'=-x\ninit x=1\ndone", level_3()])
def test_reading_can_be_stopped(text):
    stop = threading.Event()
    stop.set()
    with pytest.raises(OutOfTime), stopped_by(stop):
        ecoepi.parse(text)


@pytest.mark.parametrize("words", ["R&#1;D", "a &amp; b", "&lt;b&gt; & <b>", "Gause’s “hares”"])
def test_words_come_back_from_sbml_as_they_were(words):
    model = ecoepi.parse(f"x' = -x\nx(0) = 1 #: {words} | species = {words}\n#: title = {words}")
    xml = model_to_sbml(model, {}, {}, 10)
    assert ElementTree.fromstring(xml)[0].get("name") == words
    again = ecoepi.parse(xml)
    assert {again.title, again.variables[0].meaning, again.variables[0].species} == {words}


def test_dashes_quotes_and_accents_reach_latex():
    assert (
        escaped("Lotka–Volterra: Gause’s “hares”") == "Lotka--{}Volterra: Gause'{}s ``{}hares''{}"
    )
    assert escaped("Erdős, Šiljak, Łomnicki, R₀") == (
        r"Erd\H{o}s, \v{S}iljak, \L{}omnicki, R\textsubscript{0}"
    )
