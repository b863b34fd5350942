"""Units, as multiples of kW, kWh and seconds."""

from __future__ import annotations

import re
from typing import Literal

Measure = Literal["power", "energy", "duration", "number"]


def _spellings(*groups: tuple[float, str]) -> dict[str, float]:
    return {name: factor for factor, names in groups for name in names.split()}


UNITS: dict[Measure, dict[str, float]] = {
    "power": _spellings(
        (1e-3, "w watt watts"),
        (1, "kw kilowatt kilowatts"),
        (1e3, "mw megawatt megawatts"),
        (1e6, "gw"),
    ),
    "energy": _spellings((1e-3, "wh"), (1, "kwh"), (1e3, "mwh"), (1e6, "gwh")),
    "duration": _spellings(
        (1e-3, "ms"),
        (1, "s sec secs second seconds sek sekunde sekunden seconde secondes"),
        (60, "m mn min mins minute minutes minuten"),
        (3600, "h hr hrs hour hours std stunde stunden heure heures"),
        (86_400, "d day days tag tage j jour jours"),
    ),
    "number": {},
}

ELECTRIC = frozenset({*UNITS["power"], *UNITS["energy"]})

AMPS = frozenset({"a", "amp", "amps", "ampere", "amperes"})
NOT_A_POWER = AMPS | frozenset({"va", "kva", "mva"})
"""Currents and apparent powers, which need a voltage, phases or a power factor."""

FOREIGN = frozenset(
    {"%", "percent", "pct", "hp", "ps", "btu", "kj", "mj", "gj", "kcal", "therms", "ah", "m3"}
)
"""Units that stand beside a power or an energy in headers, and are not converted."""

UNIT_LABEL = re.compile(
    r"(?:units?(?:[ _]?of[ _]?measure(?:ment)?)?|uom|(?:ma(?:ß|ss))?einheit|eenheid|enhe[td]|"
    r"unit[eé](?: de mesure)?|unidade?|unit[aà]) ?:?",
    re.IGNORECASE,
)
"""What exports call the column, or the note, that gives their values' unit."""

ASK_FOR_KW = (
    "Give it in kW: 16 A at 230 V is 3.7 kW on one phase and 11 kW on three, "
    "and peakpack does not guess which. A job that has phases may be in amps."
)
ASK_TO_CONVERT = "Convert it to kW or kWh."


def measure_of(unit: str | None) -> Measure | None:
    return next((measure for measure, units in UNITS.items() if unit in units), None)
