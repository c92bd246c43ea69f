"""Figures for print: their size, their key, their labels and their data."""

import base64
import csv
import io
import re
import zlib
from functools import reduce
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

import ecoepi
from ecoepi.figures.figure import Figure, merged
from ecoepi.figures.publication import key_of, labels_in, to_file
from ecoepi.figures.sizes import SIZES
from ecoepi.web.views import views_for
from tests.web.asking import Visit, step


def as_the_browser_sends(figures):
    return {
        name: own | {"title": name, "data": [trace | {"uid": "live"} for trace in own["data"]]}
        for name, own in figures.items()
    }


def exported(visit, figures, plot, kind):
    reply = visit.change(do="figure", figures=figures, plot=plot, **{"as": kind}).reply
    file = reply["props"]["download"]["data"]
    return base64.b64decode(file["content"]) if file.get("base64") else file["content"]


def texts_in(svg):
    return [node.text for node in ElementTree.fromstring(svg).iterfind(".//{*}text")]


def test_a_figure_comes_with_its_key_its_size_and_its_data():
    visit = Visit().change(options={"figure_size": "column"})
    figures = as_the_browser_sends(visit.reply["figures"])
    key = {"stable equilibrium", "unstable equilibrium", "x nullcline", "start", "flow", "run"}
    assert key <= set(texts_in(exported(visit, figures, "portrait", "svg")))
    width, height = Image.open(io.BytesIO(exported(visit, figures, "portrait", "png"))).size
    assert width / 600 * 25.4 == pytest.approx(85, abs=0.2)
    assert height / 600 * 25.4 - SIZES["column"].height < 11  # the key's share

    rows = list(csv.DictReader(io.StringIO(exported(visit, figures, "portrait", "csv")[1:])))
    (rest,) = (row for row in rows if row["series"] == "stable equilibrium")
    assert (rest["x_axis"], float(rest["x"])) == ("prey (x)", pytest.approx(7 / 15))


def test_a_run_is_drawn_more_finely_for_print():
    visit = Visit(source="x' = -y; y' = x; x(0) = 1; y(0) = 0\n#: horizon = 6.28")
    figures = as_the_browser_sends(visit.reply["figures"])
    rows = csv.DictReader(io.StringIO(exported(visit, figures, "portrait", "csv")[1:]))
    points = np.array([complex(float(r["x"]), float(r["y"])) for r in rows if r["series"] == "run"])
    # The middle of each chord is within a hundredth of a millimetre, on a circle of 80 mm.
    assert 40 * (1 - np.abs(points[1:] + points[:-1]).min() / 2) < 0.01


def test_labels_are_edited_stay_text_and_travel_in_the_link():
    visit, own = Visit(), r"<b>$\frac{$ & days"
    figures = as_the_browser_sends(visit.reply["figures"])
    visit.change(do="figure", figures=figures, label="time", text=own)
    visit.change(do="figure", figures=figures, label="equilibrium", text="")
    again = Visit().change(do="open-link", link=visit.reply["link"])
    texts = texts_in(exported(again, figures, "time-series", "svg"))
    assert own in texts
    assert {"time", "equilibrium"}.isdisjoint(texts)


@pytest.mark.parametrize("model", ["two-prey", "hastings-powell", "pulse-vaccination"])
def test_every_figure_of_every_view_is_printed_with_all_that_it_draws_in_its_key(model):
    for view in views_for(ecoepi.load(model)):
        visit = Visit(model=model, view=view.id)
        layers = [visit.reply["figures"]]
        layers += [step(visit.scene, job)["figures"] for job in visit.reply["jobs"]]
        for name in layers[0]:
            data = [trace for layer in layers for trace in layer.get(name, {}).get("data", ())]
            # As on the page, the layouts merge and the live one wins.
            layouts = [layer[name]["layout"] for layer in reversed(layers) if name in layer]
            figure = Figure(data, reduce(merged, layouts))
            for trace in data:
                has_words = "text" in trace.get("mode", "text")  # and so explains itself
                is_a_twin = re.search("exponent|heading|selected|unstable-", str(trace.get("meta")))
                is_empty = not any(place is not None for place in trace["x"])
                assert has_words or is_a_twin or is_empty or key_of(Figure([trace])), trace["meta"]
            if data:
                assert to_file(figure, SIZES["column"], "pdf", {}).startswith(b"%PDF")


def test_python_writes_a_vector_pdf_of_the_journals_width(tmp_path):
    model = ecoepi.load("predator-disease")
    found = ecoepi.map_regimes(model, "h1", "alpha", size=24)
    ecoepi.save_figure(found, tmp_path / "map.pdf", size="page")
    pdf = (tmp_path / "map.pdf").read_bytes()
    assert float(re.search(rb"/MediaBox \[ 0 0 (\S+)", pdf)[1]) == pytest.approx(175 / 25.4 * 72)
    assert not re.search(rb"/Subtype /(Image|Type3)", pdf)
    drawing = zlib.decompressobj().decompress(pdf.partition(b"stream\n")[2])
    assert drawing.count(b" l\n") > 4 * 24


def test_a_label_a_size_or_a_format_that_there_is_not_is_refused(tmp_path):
    run = ecoepi.simulate(ecoepi.parse("x' = -x"))
    for name, more, words in (
        ("a.pdf", {"labels": {"tim": "days"}}, "Did you mean 'time'"),
        ("a.pdf", {"size": "poster"}, "no size 'poster'"),
        ("a.gif", {}, "End the file's name in"),
        ("none/a.pdf", {}, "Cannot write"),
    ):
        with pytest.raises(ecoepi.InputError, match=words):
            ecoepi.save_figure(run, tmp_path / name, **more)
    assert labels_in(Figure([], {"xaxis": {"title": {"text": "a &lt; b"}}})) == ["a < b"]
