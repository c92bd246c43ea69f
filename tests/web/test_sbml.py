import base64

import pytest

import ecoepi
from benchmarks.sbml.documents import document
from ecoepi.web.scene import Scene
from ecoepi.web.shell.exports import file_text
from tests.web.asking import Visit

DECAY = "compartment C 2\nspecies S C amount=4\nparameter k 0.5\nreaction R: S -> ; C*k*S"


def opened(lines):
    data = base64.b64encode(document(lines).encode("utf-16")).decode()
    visit = Visit(source="x' = -x").change(do="open-editor")
    return visit.change(do="open-file", name="decay.xml", data=data)


def test_a_file_opens_as_text_and_leaves_with_the_sliders_values():
    visit = opened(DECAY).change(parameters={"k": 3})
    assert "dS/dt = -R" in visit.scene["source"]
    back = ecoepi.parse(file_text(Scene.from_json(visit.scene), "model.xml"))
    assert ecoepi.simulate(back, times=[1]).states[0, 0] == pytest.approx(0.09957414)


def test_a_refused_file_leaves_the_model_alone_and_says_why():
    visit = opened(DECAY + "\nevent E: S < 1; S = 2; delay=1")
    assert visit.scene["source"] == "x' = -x"
    assert "delayed events are not supported" in visit.text
