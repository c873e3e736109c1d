"""Where the engine's classes reach the conveniences of a notebook.

Those need pandas, plotly or the readers of files, so they live above the engine and load on first use.
"""

from importlib import import_module
from typing import Any


def hook(module: str, name: str) -> Any:
    return getattr(import_module(f"gaprisk.{module}"), name)


class Viewable:
    """A tree of figures that shows itself. The views go by its shape, so a new field needs no code."""

    __slots__ = ()

    def summary(self) -> Any:
        """The main figures and the warnings, as tables that print as text, or as HTML in a notebook."""
        return hook("views.summary", "summarise")(self)

    def to_frame(self, table: str | None = None) -> Any:
        """A pandas DataFrame: the main table, or the one named, such as "figures" or "risk.tail"."""
        return hook("views.frames", "to_frame")(self, table)

    def plot(self) -> Any:
        """A plotly figure."""
        return hook("views.plots", "plot")(self)

    def __repr__(self) -> str:
        return hook("views.brief", "brief")(self)

    def __str__(self) -> str:
        return repr(self)

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()
