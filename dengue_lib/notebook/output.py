"""The one way out for all that the library shows."""

from collections.abc import Mapping
from typing import Any

from IPython.core.getipython import get_ipython
from IPython.display import display


def send(data: Mapping[str, Any], metadata: Mapping[str, Any]) -> None:
    """Show an output, given as {MIME type: content}.

    Without an IPython shell, as in a script, print its Markdown or a picture's alt text.
    """
    if get_ipython() is not None:
        display(data, raw=True, metadata=dict(metadata))
        return
    text = data.get("text/markdown") or data.get("text/plain")
    if text:
        print(text)
