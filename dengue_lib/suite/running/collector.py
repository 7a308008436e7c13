"""From a kernel's messages to a cell's outputs, in one way for papermill and for nbval."""

import copy
from typing import Any

import nbformat
from nbclient import NotebookClient
from nbclient.output_widget import OutputWidget

from ...notebook.records import CAPTURED, EXTRA
from . import widget_state
from .stored import keep_picture

Message = dict[str, Any]


class _QuietOutput(OutputWidget):
    """What `interact` prints into. Sending that back, as nbclient does, can stall the kernel."""

    appended: list[Any] = []
    """What the kernel put there itself, as by `append_stdout`."""

    def sync_state(self) -> None:
        """Send nothing back."""

    def set_state(self, state: dict[str, Any]) -> None:
        """Take a new state from the kernel, and keep the outputs in it."""
        self.appended = state.get("outputs", self.appended)
        super().set_state(state)


class Collector(NotebookClient):
    """Call `begin`, pass on a cell's messages and its reply, and then call `finish`."""

    error: tuple[str, str] | None = None
    """The name and the text of the cell's first exception, even one that a widget swallowed."""

    def begin(self) -> None:
        """Forget the last cell's error, and note what the widgets show so far."""
        self.error, self.clear_before_next_output = None, False
        self._shown_before = self._shown_in_widgets()

    def process_message(self, msg: Message, cell: Any, cell_index: int) -> Any:
        """Handle a message as nbclient does, and note an error in it."""
        if msg["msg_type"] == "error":
            self._note_error(msg["content"])
        return super().process_message(msg, cell, cell_index)

    def output(self, outs: list[Any], msg: Message, display_id: str | None, cell_index: int) -> Any:
        """Add an output. Printed text arrives in pieces, cut by a timer, so those are joined.

        nbclient's `coalesce_streams` would also move text past the figures that lie between.
        """
        added = super().output(outs, msg, display_id, cell_index)
        if added and len(outs) > 1 and _are_one_stream(*outs[-2:]):
            outs[-2].text += added.text
            outs.pop()
        return added

    def process_reply(self, execute_reply: Message, **_: Any) -> None:
        """Some failures, such as a mistyped magic, are in the reply alone."""
        if execute_reply["content"]["status"] == "error":
            self._note_error(execute_reply["content"])

    def finish(self, cell: Any) -> None:
        """What the cell left in output widgets becomes part of its own outputs."""
        for (widget, mark), outputs in self._shown_in_widgets().items():
            if outputs != self._shown_before.get((widget, mark), []):
                cell.outputs += [_as_display(output, mark) for output in outputs]
        for output in cell.outputs:
            keep_picture(output)

    def on_comm_open_jupyter_widget(self, msg: Message) -> Any:
        """Stand in for the browser's side of a new `Output`; other widgets need none."""
        state = msg["content"]["data"]["state"]
        if widget_state.is_output(state):
            return _QuietOutput(msg["content"]["comm_id"], state, self.kc, self)  # type: ignore[arg-type]
        return None

    def _note_error(self, content: Message) -> None:
        """Keep the error, if it is the cell's first."""
        self.error = self.error or (content.get("ename", "Error"), content.get("evalue", ""))

    def _shown_in_widgets(self) -> dict[tuple[str, str], list[Any]]:
        """The outputs in each `Output`, by its id and by how they got there."""
        shown = {}
        for name, widget in self.comm_objects.items():
            shown[name, CAPTURED] = [copy.copy(output) for output in widget.outputs]
            shown[name, EXTRA] = widget.appended
        return shown


def _are_one_stream(first: Any, second: Any) -> bool:
    """Whether both outputs are printed text, on the same stream."""
    return first.output_type == second.output_type == "stream" and first.name == second.name


def _as_display(output: Any, mark: str) -> Any:
    """A widget's output of any type, as a marked display of the cell."""
    text = output.get("text") or f"{output.get('ename')}: {output.get('evalue')}"
    data, metadata = output.get("data", {"text/plain": text}), output.get("metadata", {})
    return nbformat.v4.new_output("display_data", data, metadata={**metadata, mark: True})
