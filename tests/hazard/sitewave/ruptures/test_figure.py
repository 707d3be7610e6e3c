"""The figure of a rupture."""

from hazard.sitewave.results import figures
from hazard.sitewave.study.schema import read_study


def test_a_point_source_is_not_drawn_as_a_fault(tmp_path, monkeypatch):
    drawn = []
    monkeypatch.setattr(figures, "save", lambda figure, _: drawn.append(figure))
    source = read_study("loh1").load_source()
    figures.draw_rupture(tmp_path / "rupture.png", source.rupture(source.cases[0]), "loh1")
    (figure,) = drawn
    assert figure.axes == []
    assert "A point source, 2 km deep" in figure.texts[0].get_text()
