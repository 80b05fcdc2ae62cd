"""What was read from a timetable, as tables and as JSON."""

from typing import Any

import numpy as np

from corridor_env.files.timetable.reader import Timetable
from corridor_env.model.defaults import DAY
from corridor_env.views.document import Block, Table

_FIRST = 10


def timetable_facts(read: Timetable) -> dict[str, Any]:
    counts = np.bincount(read.vertiport).tolist()
    first = zip(
        *(x[:_FIRST].tolist() for x in (read.line, read.vertiport, read.seconds, read.corridor)),
        strict=True,
    )
    return {
        "source": read.source,
        "flights": len(read.seconds),
        "rows_left_out": read.rows_left_out,
        "read_from": dict(read.read_from),
        "timezone": read.timezone,
        "first_date": read.first_date,
        "first_s": float(read.seconds[0]),
        "last_s": float(read.seconds[-1]),
        "vertiports": [
            {"name": name, "flights": count}
            for name, count in zip(read.vertiport_names, counts, strict=True)
        ],
        "corridors": list(read.corridor_names),
        "first_flights": [
            {
                "line": line,
                "vertiport": read.vertiport_names[who],
                "scheduled_s": seconds,
                "corridor": None if way < 0 else read.corridor_names[way],
            }
            for line, who, seconds, way in first
        ],
        "notes": [*read.remarks, *read.warnings],
    }


def timetable_blocks(read: Timetable) -> list[Block]:
    facts = timetable_facts(read)
    span = f"from {_when(facts['first_s'])} to {_when(facts['last_s'])}"
    zone = f" Times are in {read.timezone}." if read.timezone else ""
    start = f" Day 1 is {read.first_date}." if read.first_date else ""
    first = [
        (x["vertiport"], _when(x["scheduled_s"]), x["corridor"] or "any", str(x["line"]))
        for x in facts["first_flights"]
    ]
    return [
        f"{read.source} has {facts['flights']:,} flights, {span}.{start}{zone}",
        Table(("what", "read from"), list(read.read_from.items()), labels=2),
        Table(
            ("vertiport", "flights"),
            [(x["name"], f"{x['flights']:,}") for x in facts["vertiports"]],
        ),
        Table(("first flights", "scheduled", "corridor", "line"), first, labels=3),
        *facts["notes"],
    ]


def _when(seconds: float) -> str:
    days, rest = divmod(seconds, DAY)
    clock = f"{rest // 3600:02.0f}:{rest // 60 % 60:02.0f}:{rest % 60:06.3f}".removesuffix(".000")
    return f"day {days + 1:.0f} {clock}"
