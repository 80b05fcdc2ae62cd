"""What a report was run on, in two short paragraphs however large the game is."""

from collections.abc import Iterator, Mapping
from typing import Any

from corridor_env.evaluation.report import Report
from corridor_env.scenarios.options import Options
from corridor_env.support.words import listing
from corridor_env.views.rules import rules_of

_MOST_LISTED = 8
_USUAL_NOISE = {"scale": 1, "shape": "gaussian", "persistence": 0, "correlation": 0}


def game_in_words(report: Report) -> str:
    settings = report.scenario
    liars = [v.name for v in report.vertiports if v.exaggeration != 1]
    parts = [
        count(len(report.vertiports), "vertiport"),
        count(settings["corridors"], "corridor"),
        rules_of(settings),
        "limited access" * ("access" in settings),
        _rho(settings),
        f"conflict cost {_values(settings.get('conflict_cost'))}",
        f"sigma {_values(settings.get('sigma'))}",
        f"rho misreported by {listing(liars, 3)}" * bool(liars),
    ]
    return " ".join([f"Game: {', '.join(filter(None, parts))}.", *_demand(settings)])


def run_in_words(report: Report) -> str:
    settings = report.scenario
    agents = listing(list(dict.fromkeys(v.agent for v in report.vertiports)))
    usual = {key: getattr(Options, key) for key in ("guarantee", "objective", "delta")}
    parts = [
        f"coordinator {report.coordinator}{_unusual(settings, usual)}",
        f"{agents} agents" + " (frozen)" * bool(settings.get("freeze")),
        _noise(settings),
        count(report.epochs, "epoch")
        + f" in {count(report.replicas, 'replica')}" * (report.limits == "replicas"),
        f"warm-up {settings['warmup']:,}" * bool(settings["warmup"]),
        f"seed {settings['seed']}",
    ]
    return f"Run: {', '.join(filter(None, parts))}."


def _noise(settings: Mapping[str, Any]) -> str:
    """Nothing for the paper's noise."""
    kind, unusual = settings["noise"], _unusual(settings, _USUAL_NOISE, "noise_")
    if kind == "margin" and not unusual:
        return ""
    names = {"margin": "one noise draw per vertiport", "corridor": "noise on each corridor"}
    return f"{names.get(kind, f'{kind} noise')}{unusual}"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _rho(settings: Mapping[str, Any]) -> str:
    if "rho" in settings:
        return f"rho {_values(settings['rho'])}"
    if "rho_range" in settings:
        return f"rho redrawn each {settings.get('redraw')} from {_values(settings['rho_range'])}"
    return ""


def _demand(settings: Mapping[str, Any]) -> Iterator[str]:
    if "timetable" in settings:
        source = f"the timetable {settings['timetable']}"
    elif "arrival_rate" in settings:
        source = f"{_values(settings['arrival_rate'])} flights an hour per vertiport"
        source += ", with a daily profile" * ("daily_profile" in settings)
    else:
        return
    closures = ", with closures" * bool(settings.get("closures"))
    yield f"Demand: {source}{closures}, in epochs of {_values(settings.get('epoch_seconds'))} s."
    if "rho_function" in settings:
        yield f"The function {settings['rho_function']} gives rho from the length of the queue."
    else:
        base, step, cap = (_values(settings.get(f"rho_{x}")) for x in ("base", "step", "cap"))
        yield f"A queue of one flight has rho {base}, and each further adds {step}, up to {cap}."


def _unusual(settings: Mapping[str, Any], usual: Mapping[str, Any], prefix: str = "") -> str:
    found = {key: settings.get(prefix + key, value) for key, value in usual.items()}
    changed = [f"{key} {_values(x)}" for key, x in found.items() if x != usual[key]]
    return f" ({', '.join(changed)})" if changed else ""


def _values(value: Any) -> str:
    """A number or a list of them. A long list is given by its range."""
    if not isinstance(value, list):
        return f"{value:.7g}" if isinstance(value, float) else str(value)
    flat = [x for row in value for x in (row if isinstance(row, list) else [row])]
    if len(flat) <= _MOST_LISTED or not all(isinstance(x, int | float) for x in flat):
        return f"[{', '.join(map(_values, value))}]"
    low, high = _values(min(flat)), _values(max(flat))
    return low if low == high else f"between {low} and {high}"
