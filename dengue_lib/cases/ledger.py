"""The first check on any reading: each case in its rows is read, or left out for a reason."""

from dataclasses import dataclass, field

from .errors import CaseFileError

MUCH, HANDFUL = 0.1, 20  # leaving out more than this share, and this many, is worth a warning
EARLIER = "in the first running total, which holds earlier cases"
UNDATED = "in rows without a date, such as a total"


@dataclass
class Ledger:
    """The cases in the chosen rows, and by reason those that no interval holds."""

    in_rows: float = 0
    left_out: dict[str, int] = field(default_factory=dict)
    assumed: str = ""
    """What the count of those cases rests on, if the file leaves that open."""

    def leave(self, cases: float, reason: str) -> None:
        """Note that these cases, if any, are left out."""
        if cases:
            self.left_out[reason] = self.left_out.get(reason, 0) + round(cases)

    def settle(self, read: float) -> tuple[str, str]:
        """Check that every case is accounted for, and return a sentence on those left out.

        The second result repeats that sentence as a warning if many are lost, and is empty
        otherwise.
        """
        if missing := round(self.in_rows - read - sum(self.left_out.values())):
            raise CaseFileError(
                f"The rows hold {self.in_rows:,.0f} cases, and the intervals would differ from "
                f"that by {missing:,}."
            )
        if not self.left_out:
            return "", ""
        reasons = "; ".join(f"{cases:,} {reason}" for reason, cases in self.left_out.items())
        sentence = f"{sum(self.left_out.values()):,} more cases are left out: {reasons}."
        lost = sum(n for reason, n in self.left_out.items() if reason not in (EARLIER, UNDATED))
        return sentence, sentence if lost > max(MUCH * (read + lost), HANDFUL) else ""
