"""What a figure or a table of results says that it was computed from."""

import pytest
import sympy as sp

from dengue_lib import notebook as nb

TABLE = nb.Parameters("n", nb.Parameter("k", 0.5, "rate"), nb.Parameter("days", 10, "length"))


@pytest.fixture
def run(shown):
    return nb.Run(TABLE, {"k": 4, "days": 30}, show=False)


@pytest.mark.parametrize(
    ("uses", "named"),
    [(None, "k = 4, days = 30"), (["days"], "days = 30"), ({sp.Symbol("k")}, "k = 4"), ([], "")],
)
def test_only_the_overrides_that_were_used_are_named(run, shown, uses, named):
    figure, ax = nb.panels()
    ax.plot([0, 1])
    run.figure(1, figure, "Decay.", uses=uses)
    run.results(uses, lifetime=0.25)
    caption, table = (data["text/markdown"] for data, _ in shown[-2:])
    assert figure.get_supxlabel() == (named and f"Overrides: {named}")
    assert caption == "**Figure 1.** Decay." + (named and f" Drawn with `{named}`.")
    assert table.startswith(f"| result | at `{named}` |" if named else "| result | value |")
    assert run.overrides == {"k": 4, "days": 30}


@pytest.mark.parametrize(("uses", "message"), [(["day"], "days"), ("k", "list"), (4, "list")])
def test_a_mistaken_list_is_refused(run, uses, message):
    with pytest.raises(nb.ParameterError, match=message):
        run.results(uses, lifetime=0.25)


def test_a_result_may_still_be_called_uses(run, shown):
    run.results(uses=3)
    assert shown[-1][1]["dengue"]["results"] == {"uses": 3}
