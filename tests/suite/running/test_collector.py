"""A cell's outputs are those that an editor would store, however the kernel cuts its messages."""

import nbformat

from dengue_lib.suite.running.collector import Collector


def printed(text, name="stdout"):
    return "stream", {"name": name, "text": text}


def shown(text, kind="display_data"):
    return kind, {"data": {"text/plain": text}, "metadata": {}, "transient": {"display_id": "a"}}


def collect(*messages):
    cell = nbformat.v4.new_code_cell()
    collector = Collector(nbformat.v4.new_notebook(cells=[cell]), record_timing=False)
    collector.begin()
    for kind, content in messages:
        message = {"msg_type": kind, "header": {"msg_type": kind}, "parent_header": {}}
        collector.process_message(message | {"content": content}, cell, 0)
    return [output.get("text") or output.data["text/plain"] for output in cell.outputs]


def test_the_pieces_of_a_printed_line_are_joined():
    assert collect(printed("4"), printed(".0"), printed("\n")) == ["4.0\n"]


def test_text_keeps_its_stream_and_its_place():
    messages = printed("a"), printed("b", "stderr"), printed("c"), shown("figure"), printed("d")
    assert collect(*messages) == ["a", "b", "c", "figure", "d"]


def test_a_display_after_joined_text_can_still_be_updated():
    messages = printed("a"), printed("b"), shown("old"), shown("new", "update_display_data")
    assert collect(*messages) == ["ab", "new"]
