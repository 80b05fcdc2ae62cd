"""How a result reaches its views without importing them. `views/` registers each kind."""

from functools import singledispatch
from os import PathLike
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Displayable:
    """A result that prints itself as text, and as HTML in a notebook."""

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return as_html(self)

    def to_latex(self) -> str:
        """The tables that it prints, as LaTeX for the packages booktabs and graphicx."""
        return as_latex(self)


@singledispatch
def as_text(result: object) -> str:
    raise NotImplementedError(type(result))


@singledispatch
def as_html(result: object) -> str:
    raise NotImplementedError(type(result))


@singledispatch
def as_latex(result: object) -> str:
    raise NotImplementedError(type(result))


@singledispatch
def as_sentences(result: object) -> list[str]:
    raise NotImplementedError(type(result))


@singledispatch
def as_figure(
    result: object, path: str | PathLike[str] | None, ax: "Axes | None", width: float | None
) -> "Figure":
    raise NotImplementedError(type(result))
