"""The option `crossings`, whose corridors may go by a timetable's names."""

from collections.abc import Collection, Mapping, Sequence

from corridor_env.support import values
from corridor_env.support.errors import InputError
from corridor_env.support.words import listing

Corridor = int | str
# Text with several hyphens stays whole until the names are known, which say where it parts.
Pair = tuple[Corridor, Corridor] | str


def check_pairs(name: str, value: object) -> tuple[Pair, ...] | None:
    """Pairs of corridors, or text such as "0-1,1-2". None if there are no pairs."""
    if isinstance(value, str) and not value.strip():
        return None
    return tuple(_pair(name, pair) for pair in values.words(name, value)) or None


def _pair(name: str, pair: object) -> Pair:
    if isinstance(pair, str) and pair.count("-") > 1:
        return pair
    ends = pair.split("-") if isinstance(pair, str) else pair
    if isinstance(ends, Collection) and not isinstance(ends, Mapping) and len(ends) == 2:
        one, other = (_corridor(name, end) for end in ends)
        if one == other != "":
            raise InputError(f"{name} has corridor {one!r} crossing itself")
        if "" not in (one, other):
            return one, other
    raise InputError(
        f"{name} must be pairs of corridors, such as [(0, 1), (1, 2)] or 0-1,1-2; got "
        f"{values.brief(pair)}"
    )


def _corridor(name: str, end: object) -> Corridor:
    if not isinstance(end, str):
        return values.integer(f"a corridor in {name}", end, 0)
    text = end.strip()
    # "07" stays text, since a timetable may have a corridor of that name.
    is_number = text.isdecimal() and len(text) < 10 and str(int(text)) == text
    return int(text) if is_number else text


def numbered(pairs: Sequence[Pair], names: Sequence[str]) -> list[tuple[int, int]]:
    """The pairs, with each corridor's place among `names`.

    Its place also stands for a corridor, unless some name is a number: in a timetable with
    corridors 1, 2 and 3, the pair (1, 2) can only mean the first two.
    """
    places = {name: v for v, name in enumerate(names)}
    if not any(name.isdecimal() for name in names):
        places |= {str(v): v for v in range(len(names))}
    found = []
    for pair in pairs:
        ends = _parted(pair, places, names) if isinstance(pair, str) else pair
        for end in ends:
            if str(end) not in places:
                raise InputError(
                    f"crossings names corridor {values.brief(end)}, but the corridors are "
                    f"{listing(names)}"
                )
        v, w = (places[str(end)] for end in ends)
        if v == w:
            raise InputError(f"crossings has corridor {names[v]!r} crossing itself")
        found.append((v, w))
    return found


def as_named(pairs: Sequence[tuple[int, int]], names: Sequence[str]) -> list[list[Corridor]]:
    """The reverse of `numbered`."""
    return [[_corridor("crossings", names[v]) for v in pair] for pair in pairs]


def _parted(text: str, known: Collection[str], names: Sequence[str]) -> tuple[str, str]:
    """At the one hyphen that leaves a corridor on each side."""
    cuts = [(text[:k].strip(), text[k + 1 :].strip()) for k, x in enumerate(text) if x == "-"]
    readings = [(one, other) for one, other in cuts if one in known and other in known]
    if not readings:
        raise InputError(
            f"crossings has {values.brief(text)}, which is not a pair of corridors; they are "
            f"{listing(names)}"
        )
    if len(readings) > 1:
        raise InputError(
            f"crossings has {values.brief(text)}, which could be {list(readings[0])} or "
            f"{list(readings[1])}; give it as such a list, in Python or in a scenario file"
        )
    return readings[0]
