"""Frames as a GIF. Each is compressed as it arrives, so that a long one needs little memory."""

from collections.abc import Iterable
from itertools import combinations

import numpy as np

from corridor_env.views.scene_canvas import Pixels
from corridor_env.views.scene_symbols import COLOURS

_UNCHANGED = 255
_KEEP_PREVIOUS_FRAME = 1
_END_OF_FILE = b";"


def encode(frames: Iterable[tuple[Pixels, int]]) -> bytes:
    """From frames and their milliseconds."""
    from PIL import GifImagePlugin, Image

    palette = Image.new("P", (1, 1))
    palette.putpalette(_palette())
    parts: list[bytes] = []
    previous = None
    for pixels, duration in frames:
        image = Image.fromarray(pixels).quantize(palette=palette, dither=Image.Dither.NONE)
        current = changes = np.asarray(image)
        if previous is None:
            image.putpalette(_palette().ljust(3 * 256, b"\0"))
            parts += GifImagePlugin.getheader(image, info={"loop": 0, "optimize": False})[0]
        else:
            # Transparent pixels let the last frame show, and compress to almost nothing.
            changes = np.where(current == previous, np.uint8(_UNCHANGED), current)
        data = GifImagePlugin.getdata(
            Image.fromarray(changes),
            duration=duration,
            transparency=_UNCHANGED,
            disposal=_KEEP_PREVIOUS_FRAME,
        )
        parts.append(b"".join(data))
        previous = current
    return b"".join([*parts, _END_OF_FILE])


def _palette() -> bytes:
    """The scene's colours, and the blends of two that smooth its edges."""
    pure = np.array([list(bytes.fromhex(x[1:])) for x in COLOURS], float)
    kept = list(pure)
    for a, b in combinations(pure, 2):
        for blend in np.linspace(a, b, 6)[1:-1]:
            # Pillow matches colours only roughly, and would take a near blend for a pure colour.
            if np.abs(np.array(kept) - blend).max(axis=1).min() > 10:
                kept.append(blend)
    return np.array(kept[:_UNCHANGED]).round().astype(np.uint8).tobytes()
