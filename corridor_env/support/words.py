"""Numbers and lists as words, for messages and tables alike."""

from collections.abc import Sequence


def printable(text: str) -> str:
    """Spell out control characters, so that text cannot drive a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def percent(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{100 * value:.2g}%" if 1e-9 < value < 0.001 else f"{value:.2%}"


def figure(value: float | None, digits: int = 5) -> str:
    return "-" if value is None else f"{value:.{digits}g}"


def fraction(value: float | None) -> str:
    """For an index from 0 to 1, where significant digits would show rounding error."""
    return "-" if value is None else f"{value:.4f}"


def listing(words: Sequence[str], most: int = 6) -> str:
    """Join words for a sentence, cutting a long list short."""
    shown = list(words) if len(words) <= most else [*words[:most], f"{len(words) - most} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
