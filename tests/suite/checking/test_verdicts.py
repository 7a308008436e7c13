"""A verdict is compared by its record, and a reader's own words are never masked."""

import copy

import pytest
import sympy as sp

from dengue_lib.notebook import Claims, Holds, Identity, say
from dengue_lib.suite.checking.cells import compare

k = sp.Symbol("k", positive=True)
WORDS = ["It rises at day {}.", "x, which gives {}", "y, given $u$ in [0, {}]", "({} proof)"]


@pytest.fixture
def outputs(shown):
    def outputs(*checks, note="", older=False):
        shown.clear()
        claims = Claims()
        claims.check("C1", "It is so.", *checks, note=note)
        claims.show()
        say(note)
        found = [dict(output_type="display_data", data=d, metadata=m) for d, m in shown]
        for output in found[:2] if older else ():
            for key in ("wording", "claims"):
                output["metadata"]["dengue"].pop(key, None)
        return found

    return outputs


@pytest.mark.parametrize("older", [False, True])
@pytest.mark.parametrize("words", WORDS)
def test_a_readers_words_are_compared(outputs, words, older):
    def with_day(day, place, **options):
        text = dict.fromkeys(["what", "found", "note"], "a") | {place: words.format(day)}
        check = Holds(text["what"], False, "number", text["found"])
        return outputs(check, note=text["note"], **options)

    for place in ("what", "found", "note"):
        stored = with_day(12, place, older=older)
        assert not compare(stored, with_day(12, place), str).changes
        assert "99" in str(compare(stored, with_day(99, place), str).changes)


def test_the_look_of_a_verdict_may_change(outputs):
    stored = outputs(Identity("rate", k, 2 * k))
    fresh = copy.deepcopy(stored)
    for output in fresh[:2]:
        output["data"]["text/markdown"] = "Another look"
    found = compare(stored, fresh, str)
    assert not found.changes and not found.omissions


def test_what_an_older_record_lacks_is_named(outputs):
    stored = outputs(Identity("rate", k, 2 * k), older=True)
    (row,) = stored[0]["metadata"]["dengue"]["claim"]["checks"]
    row |= {key: row[key].partition(", which")[0] for key in ("printed", "computed")}
    found = compare(stored, outputs(Identity("rate", k, 2 * k)), str)
    assert not found.changes and "the test point" in found.omissions[0]
    assert compare(stored, outputs(Identity("rate", k, 3 * k)), str).changes
