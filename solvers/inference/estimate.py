"""A value that was inferred from data."""

from dataclasses import dataclass

from ucna_lab.solvers.numerals import rounded


@dataclass(frozen=True)
class Estimate:
    """A value with its 95% interval. An end that is None is open: the data do not bound it."""

    value: float
    low: float | None
    high: float | None

    def cells(self, digits: int = 3) -> list[str]:
        """The value and its interval, as text for a table."""
        ends = ("open" if end is None else rounded(end, digits) for end in (self.low, self.high))
        return [rounded(self.value, digits), " to ".join(ends)]

    def caveat(self, name: str) -> str:
        """A sentence if an end is open, and else nothing."""
        if self.low is not None and self.high is not None:
            return ""
        where = (
            "from above"
            if self.low is not None
            else "at all"
            if self.high is None
            else "from below"
        )
        return f"The data do not bound {name} {where}."
