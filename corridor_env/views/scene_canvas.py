"""A frame to draw on, in pixels from its top left corner.

It uses Pillow, which paints a frame in a fraction of matplotlib's time.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from corridor_env.views.scene_text import text_mask, text_width

if TYPE_CHECKING:
    from PIL.Image import Image

# Multiples of 16, as video encoders want.
WIDTH, HEIGHT = 1024, 576
WHITE, INK = "#FFFFFF", "#1F2933"
# Pillow's shapes have jagged edges, so they are drawn this much larger and then averaged.
_ZOOM = 2

Point = tuple[float, float]
Pixels = NDArray[np.uint8]


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    @classmethod
    def around(cls, centre: Point, width: float, height: float) -> Box:
        x, y = centre
        return cls(x - width / 2, y - height / 2, x + width / 2, y + height / 2)

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.bottom - self.top

    @property
    def centre(self) -> Point:
        return (self.left + self.right) / 2, (self.top + self.bottom) / 2


class Canvas:
    def __init__(self, image: Image | None = None) -> None:
        from PIL import Image, ImageDraw

        self._image = image or Image.new("RGB", (WIDTH * _ZOOM, HEIGHT * _ZOOM), WHITE)
        self._draw = ImageDraw.Draw(self._image)

    def copy(self) -> Canvas:
        return Canvas(self._image.copy())

    def pixels(self) -> Pixels:
        """(HEIGHT, WIDTH, 3)"""
        return np.array(self._image.reduce(_ZOOM))

    def line(self, points: Iterable[Point], colour: str, width: float) -> None:
        """Straight between two points, and along a smooth curve through more."""
        path = _zoomed(points)
        if len(path) == 2:
            self._draw.line(path, colour, round(width * _ZOOM))
            return
        # Pillow leaves cracks between the segments of a wide line, so fill its outline instead.
        middle = np.array([complex(*x) for x in path])
        sideways = 1j * np.exp(1j * np.angle(np.gradient(middle))) * (width * _ZOOM - 1) / 2
        outline = np.concatenate([middle + sideways, (middle - sideways)[::-1]])
        self._draw.polygon([(x.real, x.imag) for x in outline.tolist()], colour)

    def polygon(self, points: Iterable[Point], colour: str, edge: str | None = None) -> None:
        corners = _zoomed(points)
        self._draw.polygon(corners, colour)
        if edge:
            self._draw.line([*corners, corners[0]], edge, _ZOOM)

    def box(
        self, box: Box, colour: str, edge: str | None = None, radius: float = 0, width: float = 1
    ) -> None:
        left, top, right, bottom = (round(x * _ZOOM) for x in box)
        rounding = max(min(round(radius * _ZOOM), (min(right - left, bottom - top) - 3) // 2), 0)
        corners = (left, top, right, bottom)
        self._draw.rounded_rectangle(corners, rounding, colour, edge, round(width * _ZOOM))

    def disc(self, centre: Point, size: float, colour: str, edge: str | None = None) -> None:
        corners = [x * _ZOOM for x in Box.around(centre, size, size)]
        self._draw.ellipse(corners, colour, edge, round(1.5 * _ZOOM))

    def text(
        self,
        at: Point,
        text: str,
        size: int,
        colour: str = INK,
        *,
        align: float = 0,
        bold: bool = False,
        degrees: float = 0,
        room: float = WIDTH,
    ) -> None:
        """`align` is the share of the text that comes before `at`: 0.5 centres it.

        Text that is wider than `room` is made smaller, so that no number loses a digit.
        """
        from PIL import Image

        size *= _ZOOM
        while size > 4 and text_width(text, size, bold) > room * _ZOOM:
            size -= 1
        mask = text_mask(text, size, bold)
        to_middle, angle = (0.5 - align) * mask.width, math.radians(degrees)
        if degrees:
            mask = mask.rotate(degrees, Image.Resampling.BICUBIC, expand=True)
        left = at[0] * _ZOOM + to_middle * math.cos(angle) - mask.width / 2
        top = at[1] * _ZOOM - to_middle * math.sin(angle) - mask.height / 2
        self._image.paste(colour, (round(left), round(top)), mask)


def _zoomed(points: Iterable[Point]) -> list[Point]:
    return [(x * _ZOOM, y * _ZOOM) for x, y in points]
