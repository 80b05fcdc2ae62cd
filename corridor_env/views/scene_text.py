"""Text as pixels. It is never read as markup, and no character turns into an empty box."""

from __future__ import annotations

from functools import cache, lru_cache
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING

from corridor_env.support.words import printable

if TYPE_CHECKING:
    from PIL.Image import Image
    from PIL.ImageFont import FreeTypeFont

# More of a name than fits anywhere in a frame.
_LONGEST_NAME = 60


@lru_cache(2048)
def text_mask(text: str, size: int, bold: bool = False) -> Image:
    """White on black, with the middle of a capital letter halfway up."""
    from PIL import Image, ImageDraw

    runs = _runs(text, size, bold)
    mask = Image.new("L", (round(text_width(text, size, bold)) + 2, round(1.5 * size)))
    draw, x = ImageDraw.Draw(mask), 1.0
    for font, run in runs:
        draw.text((x, round(1.11 * size)), run, 255, font, anchor="ls")
        x += font.getlength(run)
    return mask


@lru_cache(2048)
def text_width(text: str, size: int, bold: bool = False) -> float:
    return sum(font.getlength(run) for font, run in _runs(text, size, bold))


def shortened(name: str, size: int, width: float, bold: bool = False) -> str:
    """Cut in the middle, since similar names often differ only at the end."""
    text, kept = printable(name), _LONGEST_NAME
    shown = text if len(text) <= kept else None
    while shown is None or (text_width(shown, size, bold) > width and kept > 2):
        kept = min(kept, len(text)) - 1
        end = max(kept // 3, 1)
        shown = f"{text[: max(kept - end, 0)]}…{text[-end:]}"
    return shown


def _runs(text: str, size: int, bold: bool) -> list[tuple[FreeTypeFont, str]]:
    """The text in stretches of one font. A character that no font has is spelled out."""
    runs = []
    for file, characters in groupby(text, lambda x: _file_with(x, bold)):
        run = "".join(characters)
        spelled = run if file else run.encode("unicode_escape").decode()
        runs.append((_font(file or _usual_file(bold), size), spelled))
    return runs


@cache
def _usual_file(bold: bool) -> str:
    """Matplotlib ships this font, so every machine has it."""
    from matplotlib import get_data_path

    return str(Path(get_data_path(), "fonts", "ttf", f"DejaVuSans{'-Bold' * bold}.ttf"))


@cache
def _file_with(character: str, bold: bool) -> str | None:
    if character.isascii() or _has(_usual_file(bold), character):
        return _usual_file(bold)
    return next((x for x in _system_files() if _has(x, character)), None)


@cache
def _system_files() -> list[str]:
    from matplotlib.font_manager import findSystemFonts

    # The "Last Resort" font has a box for every character.
    return sorted(x for x in findSystemFonts() if "lastresort" not in x.lower())


def _has(file: str, character: str) -> bool:
    from matplotlib.font_manager import get_font

    try:
        font = get_font(file)
    except (OSError, RuntimeError):  # Not every installed font can be read.
        return False
    return bool(font.scalable and font.get_char_index(ord(character)))


@cache
def _font(file: str, size: int) -> FreeTypeFont:
    from PIL import ImageFont

    return ImageFont.truetype(file, size)
