"""Figures, as plotly objects: one function serves a file, a page and a notebook."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

# plotly's own toolbar would offer to upload the figure.
CONFIG = {"displaylogo": False, "showSendToCloud": False, "responsive": True}


def draw(figure: str, *arguments: Any) -> "Figure":
    """Call the function with this dotted name within speclib, such as `figures.gels.volcano`.

    plotly is slow to import, so a figure's module is loaded only when someone asks for the figure.
    """
    module, _, function = figure.rpartition(".")
    return getattr(import_module(f"speclib.{module}"), function)(*arguments)
