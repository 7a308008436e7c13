import pytest

from dengue_lib.notebook import legend, panels

NAMES = ["compartment", "fraction, matched", "fraction, r kept", "no immunity (SIS-SI)", "$I_v$"]


def with_legend(names, **size):
    """A drawn figure, and the number of rows in its legend."""
    figure, ax = panels(**size)
    for name in names:
        ax.plot([0, 1], label=name)
    legend(figure)
    figure.draw_without_rendering()
    (box,) = figure.legends
    assert [text.get_text() for text in box.get_texts()] == names
    return figure, len({round(line.get_window_extent().y0 / 5) for line in box.get_lines()})


@pytest.mark.parametrize("millimetres", [50, 85, 120, 170])
@pytest.mark.parametrize("names", [NAMES, [letter * 6 for letter in "WMOQGD"]])
def test_a_legend_fits_a_narrow_figure(names, millimetres):
    figure, _ = with_legend(names, width=millimetres / 25.4)
    box = figure.legends[0].get_window_extent()
    assert figure.get_figwidth() * 25.4 == pytest.approx(millimetres)
    assert 0 <= box.x0 < box.x1 <= figure.bbox.width
    assert box.y0 >= figure.axes[0].bbox.y1


def test_a_legend_that_fits_keeps_one_row():
    figure, rows = with_legend(NAMES[:4])
    assert (figure.get_figwidth(), rows) == (9, 1)
    assert with_legend(["S", "I", "R"], width=85 / 25.4)[1] == 1
