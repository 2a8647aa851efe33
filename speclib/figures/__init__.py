"""Figures, as plotly objects: one function serves a file, a page and a notebook."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

# plotly's own toolbar would offer to upload the figure.
CONFIG = {"displaylogo": False, "showSendToCloud": False, "responsive": True}


def draw(figure: str, *arguments: Any) -> "Figure":
    """Call `module.function` of this package. plotly is slow to import, so only now is it."""
    module, function = figure.split(".")
    return getattr(import_module(f"{__name__}.{module}"), function)(*arguments)
