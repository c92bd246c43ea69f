"""What a file says for people, its harmless habits, and what is refused."""

import subprocess
import sys

import pytest

import ecoepi
from benchmarks.sbml.documents import document
from ecoepi.formats.sbml import MAX_SBML_BYTES, is_sbml, sbml_to_text
from ecoepi.model.definition import Citation
from tests.formats.sbml.reading import CLOCK, read, state_at

DECAY = document(
    "compartment C 1\nspecies S C amount=1\nparameter k 2\nreaction R: S -> ; k*S", 3, 1
)
PACKAGE = 'xmlns:{0}="http://www.sbml.org/sbml/level3/version1/{0}/version1" {0}:required="{1}"'
DESCRIBED = """<model metaid="m" name="Grüne Läuse &lt;b&gt;">
  <notes><body xmlns="http://www.w3.org/1999/xhtml">
    <p class="bibo:authorList">Volterra V.</p><p class="bibo:title">Fluctuations | Species</p>
    <p>Aphids die at rate k<sub>1</sub>.</p><p>x' = 5
    #: horizon = 3</p><p class="dc:license">A licence.</p>
  </body></notes>
  <annotation><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"
      xmlns:bqmodel="http://biomodels.net/model-qualifiers/"><rdf:Description rdf:about="#m">
    <bqmodel:isDescribedBy><rdf:Bag><rdf:li rdf:resource="urn:miriam:doi:10.1038%2F118558a0"/>
    </rdf:Bag></bqmodel:isDescribedBy></rdf:Description></rdf:RDF></annotation>"""


def with_package(name, required, content=""):
    opened = DECAY.replace('level="3"', f'{PACKAGE.format(name, required)} level="3"')
    return opened.replace("</model>", f"{content}</model>")


def test_names_notes_and_the_citation_come_along_as_text():
    xml = DECAY.replace("<model>", DESCRIBED).replace('id="k"', 'id="k" name="harvest"')
    model = ecoepi.parse(xml.replace('id="S"', 'id="S" name="aphids | role = prey"'))
    assert model.title == "Grüne Läuse <b>"
    assert model.summary == "Aphids die at rate k1. x' = 5 #: horizon = 3"
    assert model.citation == Citation(
        "Volterra V.", "Fluctuations / Species", "doi:10.1038/118558a0"
    )
    (aphids,), rate = model.variables, model.parameters[0]
    assert (aphids.meaning, aphids.role, model.horizon) == ("aphids / role = prey", "", 100)
    assert (rate.meaning, rate.harvest) == ("“harvest”", False)
    assert ecoepi.parse(model.text).citation == model.citation


@pytest.mark.parametrize(
    ("declared", "encoding"),
    [("UTF-8", "utf-8-sig"), ("ISO-8859-1", "latin-1"), ("UTF-16", "utf-16"), ("UTF-16", "utf-8")],
)
def test_encodings(declared, encoding, tmp_path):
    xml = DECAY.replace("<model>", DESCRIBED).replace("UTF-8", declared).replace("\n", "\r\n")
    (path := tmp_path / "aphids.xml").write_bytes(xml.encode(encoding))
    assert ecoepi.load(path).title == "Grüne Läuse <b>"


@pytest.mark.parametrize(
    "xml",
    [
        with_package("layout", "false", "<layout:listOfLayouts><layout:x/></layout:listOfLayouts>"),
        with_package("comp", "true"),
        "\n  " + DECAY,
        DECAY.partition("\n")[2],
    ],
    ids=["a diagram", "a package that is not used", "leading space", "no declaration"],
)
def test_harmless_habits(xml):
    assert ecoepi.parse(xml).text == sbml_to_text(DECAY)


def test_a_rate_of_with_no_formula():
    lines = "function rateOf(a): NaN\n" + CLOCK + "parameter peak 0\n"
    idle = read(lines + "event E: rateOf(x) < 0; peak = time", 2, 4)
    assert (idle.variable_names, "peak" in idle.notes[0]) == (("x",), True)
    used = read(lines + "rate peak: 3*rateOf(x)", 2, 4)
    assert (state_at(used, 1)["peak"], "COPASI" in used.notes[0]) == (pytest.approx(3), True)


SPECIES = "compartment C 1\nspecies S C amount=1\n"
DOUBLING = "function f0(a): a + a\n" + "".join(
    f"function f{k}(a): f{k - 1}(a) + f{k - 1}(a)\n" for k in range(1, 40)
)
REFUSED = {
    "algebraic rule": document(CLOCK + "parameter y 1\nalgebraic y: x + y"),
    "delay csymbol": document("parameter x 1\nrate x: delay(x, 1)"),
    "delayed events": document(CLOCK + "event E: x > 1; x = 0; delay=0.5"),
    "E has a priority": document(CLOCK + "event E: x > 1; x = 0; priority=1 late-values"),
    "R is a fast reaction": document(SPECIES + "reaction R: S -> ; S; fast", 3, 1),
    "package 'comp'": with_package("comp", "true", "<comp:listOfSubmodels/>"),
    "package 'fbc'": with_package("fbc", "false", "<fbc:listOfObjectives/>"),
    "DOCTYPE": DECAY.replace("<sbml", '<!DOCTYPE sbml [<!ENTITY a "2">]><sbml'),
    "not well-formed": DECAY[:-40],
    "not SBML": '<?xml version="1.0"?><cellml/>',
    "nested more than": DECAY.replace("<ci> k </ci>", "<apply><abs/>" * 5000),
    "'q' is not defined": DECAY.replace("<ci> k ", "<ci> q "),
    "'1,5' is not a decimal": DECAY.replace("<ci> k </ci>", "<cn>1,5</cn>"),
    "'10' is not a decimal": DECAY.replace("<ci> k </ci>", '<cn base="2">10</cn>'),
    "outside <cn>": DECAY.replace("<ci> k </ci>", "2"),
    "not valid SBML.*value": DECAY.replace('value="2"', 'value="2,5"'),
    "not valid SBML.*initialamount": DECAY.replace("initialAmount", "initialamount"),
    "not valid SBML.*gcd": DECAY.replace("<times/>", "<gcd/>"),
    "<sin> cannot take 2|not valid SBML": DECAY.replace("<times/>", "<sin/>"),
    "k has no value": DECAY.replace('value="2"', ""),
    "id S is used twice": DECAY.replace('id="k"', 'id="S"'),
    "no species 'T'": DECAY.replace('species="S"', 'species="T"'),
    "rule and reactions change S": document(SPECIES + "reaction R: S -> ; S\nrate S: 1"),
    "has a kinetic law": document(SPECIES + "reaction R: S -> ", 2, 4),
    "infinite or not a number": document("parameter k INF\nparameter x 0\nrate x: k*x"),
    "depend on each other": document(CLOCK + "parameter a\nparameter b\nrule a: b\nrule b: a + x"),
    "x' depends on itself": document("parameter x 0\nrate x: rateOf(x)"),
    "function f is defined in terms of itself": document(
        "function f(a): f(a)\nparameter x 0\nrate x: f(x)"
    ),
    "too large": document(DOUBLING + "parameter x 0\nrate x: f39(x)"),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusals_give_the_line_and_the_cause(cause):
    with pytest.raises(ecoepi.InputError, match=rf"^Line \d+: .*({cause})"):
        ecoepi.parse(REFUSED[cause])


def test_the_line_is_the_files_own():
    xml = REFUSED["algebraic rule"]
    line = xml[: xml.index("<algebraicRule")].count("\n") + 1
    for text, expected in ((xml, line), ("\n\n" + xml.replace("\n", "\r\n"), line + 2)):
        with pytest.raises(ecoepi.InputError, match=f"^Line {expected}:"):
            sbml_to_text(text)


def test_limits_on_size():
    with pytest.raises(ecoepi.InputError, match=r"17 state variables\. The limit is 16"):
        read("".join(f"parameter x{k} 0\nrate x{k}: 1\n" for k in range(17)))
    with pytest.raises(ecoepi.InputError, match="size limit for SBML is 4,000,000 bytes"):
        sbml_to_text(DECAY + " " * MAX_SBML_BYTES)
    with pytest.raises(ecoepi.InputError, match="Nothing in this model has a rate"):
        read("parameter k 1")


def test_recognition_needs_no_libsbml():
    assert is_sbml("<!-- saved -->\n<sbml>")
    assert not is_sbml("x' = -x  # from <sbml>")
    code = "import sys, ecoepi; ecoepi.parse('dx/dt = -x'); sys.exit('libsbml' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
