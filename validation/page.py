"""The parts of the page, and how figures are judged and printed."""

import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

NOISE = 3.0
"""Standard errors of our own sampling that a verdict allows."""

DASH = "–"


@dataclass
class Section:
    """Markdown, and the findings that the top of the page repeats."""

    title: str
    blocks: list[str] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)

    def heading(self, text: str) -> None:
        self.blocks.append(f"### {text}")

    def say(self, text: str) -> None:
        self.blocks.append(wrapped(text))

    def find(self, text: str) -> None:
        """Says something that also belongs in the summary."""
        self.say(text)
        self.findings.append(text)

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        lines = ["| " + " | ".join(map(str, row)) + " |" for row in (header, *rows)]
        lines.insert(1, "|---" * len(header) + "|")
        self.blocks.append("\n".join(lines))

    def markdown(self) -> str:
        return "\n\n".join([f"## {self.title}", *self.blocks])


@dataclass(frozen=True)
class Cell:
    """A published figure, ours, and the range in which the published one should lie."""

    published: float | None
    ours: float
    error: float
    low: float
    high: float
    slack: tuple[float, float] = (0.0, 0.0)
    """How far under and over the range its own rounding and our sampling can put the published figure."""

    @property
    def outside(self) -> bool:
        under, over = self.slack
        return self.published is not None and not self.low - under <= self.published <= self.high + over

    def text(self, published_digits: int, digits: int) -> str:
        published = DASH if self.published is None else f"{self.published:.{published_digits}f}"
        published = f"**{published}**" if self.outside else published
        return f"{published} / {self.ours:.{digits}f} ({self.low:.{digits}f}–{self.high:.{digits}f})"


def inside(cells: Iterable[Cell]) -> str:
    """Such as "46 of 48". Cells with no published figure do not count."""
    return count(not cell.outside for cell in cells if cell.published is not None)


def count(verdicts: Iterable[bool]) -> str:
    found = list(verdicts)
    return f"{sum(found)} of {len(found)}"


def wrapped(text: str, bullet: str = "") -> str:
    return textwrap.fill(
        " ".join(text.split()),
        120,
        initial_indent=bullet,
        subsequent_indent=" " * len(bullet),
        break_on_hyphens=False,
        break_long_words=False,
    )
