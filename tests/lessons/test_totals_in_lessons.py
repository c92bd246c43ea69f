from ecoepi.catalog import local_models
from ecoepi.lessons.checking import mistakes
from ecoepi.lessons.reader import parse_lesson
from tests.typed import SIS

LESSON = """
format = 1
title = "A threshold"
model = "sis"

[[steps]]
text = "Half are infected."
question = "And among twice as many?"
answer = "Three quarters."
reveal = {{ initial = {{ S = 1.9 }} }}
expect = {{ r0 = {r0}, stability = {{ endemic = "stable" }} }}
"""


def test_a_lesson_is_checked_on_the_total_that_the_page_shows(tmp_path, monkeypatch):
    (tmp_path / "sis.txt").write_text(f"{SIS} #: infected")
    monkeypatch.setenv("ECOEPI_CATALOG", str(tmp_path))
    local_models.cache_clear()
    try:
        found = [list(mistakes(parse_lesson(LESSON.format(r0=r0)))) for r0 in (4, 2)]
    finally:
        local_models.cache_clear()
    assert [len(each) for each in found] == [0, 1]
