"""Keeping the processes of the `dengue` command from loading what they never use."""

import sys


def skip_iri_grammar() -> None:
    """Call this before nbformat is imported, to save about three seconds.

    nbformat imports jsonschema, which builds an optional grammar for web addresses that notebooks
    never need. jsonschema has no setting for that, but it allows for the import to fail, and None
    in `sys.modules` makes it fail. A test guards this.
    """
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
