"""A file that cannot be read, or can be read in more than one way."""


class CaseFileError(ValueError):
    """The message names the row or the column, and the option that settles it."""

    def _render_traceback_(self) -> list[str]:  # IPython shows this line instead of a traceback
        return [f"CaseFileError: {self}"]
