import re
from itertools import groupby

import numpy as np
import pytest
from scipy.spatial import KDTree

from ecoepi import catalog
from ecoepi.catalog import load_entry, local_models, shelf
from scripts.thumbnails import picture


def test_the_published_systems_come_first_and_no_model_is_built(monkeypatch):
    monkeypatch.delattr(catalog, "_read_entry")
    shelf.built_in.cache_clear()
    groups = [(group, list(own)) for group, own in groupby(shelf.entries(), lambda e: e.group)]
    assert [group for group, _ in groups] == ["Published systems", "Populations", "Epidemics"]
    assert (len(groups[0][1]), groups[0][1][0].id) == (6, "predator-disease")


@pytest.mark.parametrize("entry", shelf.built_in(), ids=lambda entry: entry.id)
def test_an_entry_says_what_its_model_does(entry):
    model = load_entry(entry.id)
    assert (entry.title, entry.summary) == (model.title, model.summary)
    assert entry.citation == model.citation
    assert len(model.scenarios) >= 2
    assert model.notes == ()
    for quantity in (*model.variables, *model.parameters):
        assert quantity.meaning != quantity.name
        for scenario in model.scenarios:
            value = {**scenario.parameters, **scenario.initial}[quantity.name]
            assert value == 0 or quantity.range[0] <= value <= quantity.range[1]


def lines_in(svg):
    """Each colour, with points close together along its line."""
    for colour, moves in re.findall(r'stroke="(#\w+)"[^>]* d="([^"]+)"', svg):
        corners = np.array(re.findall(r"-?\d+", moves), float).reshape(-1, 2).cumsum(axis=0) / 2
        yield colour, np.linspace(corners[:-1], corners[1:], 200).reshape(-1, 2)


@pytest.mark.parametrize("entry", shelf.built_in(), ids=lambda entry: entry.id)
def test_the_picture_is_current(entry):
    """To within the width of a line. `python -m scripts.thumbnails` draws it anew."""
    assert len(entry.picture) < 2600
    stored, fresh = list(lines_in(entry.picture)), list(lines_in(picture(entry.id)))
    assert [colour for colour, _ in stored] == [colour for colour, _ in fresh] != []
    for (_, one), (_, other) in zip(stored, fresh, strict=True):
        gaps = np.append(KDTree(one).query(other)[0], KDTree(other).query(one)[0])
        assert np.quantile(gaps, 0.98) < 1.5


def test_an_operators_model_keeps_a_name_that_the_library_also_has(tmp_path, monkeypatch):
    (tmp_path / "allee-effect.txt").write_text("u' = -u")
    monkeypatch.setenv("ECOEPI_CATALOG", str(tmp_path))
    local_models.cache_clear()
    try:
        assert load_entry("allee-effect").variable_names == ("u",)
        listed = [(e.group, e.picture) for e in shelf.entries() if e.id == "allee-effect"]
        assert listed == [("On this server", None)]
    finally:
        local_models.cache_clear()
