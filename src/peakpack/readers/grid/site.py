"""The site from the options: base load, limits, meter and tariff."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from peakpack.errors import InputError
from peakpack.model.limits import UNLIMITED
from peakpack.model.site import Circuit, Site
from peakpack.model.steps import Steps
from peakpack.model.supply import Fuse
from peakpack.options import PROBLEM_OPTIONS, Option
from peakpack.readers.formats.files import Files, split_settings
from peakpack.readers.grid.resample import Resampled, net_load
from peakpack.readers.grid.timeline import Timeline
from peakpack.readers.jobs.job_table import JobTable
from peakpack.readers.jobs.rows import circuit_path
from peakpack.readers.options.parts import summands
from peakpack.readers.options.settings import Options, option_error
from peakpack.readers.options.supply import is_in_amps, read_supply
from peakpack.readers.series.reading import read_series
from peakpack.readers.series.series import ROLES, Series
from peakpack.readers.tariffs.gridding import TariffGrid


def read_all_series(options: Options, jobs: JobTable, files: Files) -> list[Series]:
    def read(option: str, value: Any) -> Series:
        return read_series(
            option, value, jobs.clock, files, options, None if jobs.offsets else jobs.zone
        )

    def read_part(option: str, value: Any) -> list[Series]:
        if option == "cap" and is_in_amps(value):
            if jobs.is_history:
                raise option_error(option, value, "is in amps, but a replay has no lines. Give kW.")
            return []
        if option in ("base_load", "solar") and (columns := _by_line(option, value, options)):
            return [replace(read(option, each), line=line) for line, each in enumerate(columns)]
        return [read(option, value)]

    series = [
        one
        for option in PROBLEM_OPTIONS
        if option.name in ROLES and option.name in options and option.form != "pairs"
        for part in _parts(option, options[option.name])
        for one in read_part(option.name, part)
    ]
    paths: set[str] = set()
    for given, cap in options.get("circuit", {}).items():
        if not (path := circuit_path(given)) or path in paths:
            raise option_error("circuit", given, "is empty or given twice. Give each path once.")
        paths.add(path)
        if not is_in_amps(cap):
            series.append(replace(read("circuit", cap), circuit=path))
    if jobs.zone is None and any(one.has_zone_column for one in series):
        is_local = [one.is_dated and not one.has_offsets for one in series]
        if any(is_local) or any(
            len(t.dated) for t in (jobs.earliest, jobs.deadline, jobs.fixed_start)
        ):
            return [_unzoned(one) if one.has_zone_column else one for one in series]
    return series


def _by_line(option: str, value: Any, options: Options) -> list[str]:
    """`FILE::lines=A+B+C` as the file with each of its three columns."""
    text = os.fspath(value) if isinstance(value, str | os.PathLike) else ""
    if not (found := re.search(r"(?i):: *lines *=((?:(?!::).)*)", text)):
        return []
    rest, columns = text[: found.start()] + text[found.end() :], found[1].split("+")
    if len(set(map(str.strip, columns)) - {""}) != 3 or len(columns) != 3:
        raise option_error(option, text, "must name three columns, as in ::lines=L1+L2+L3.")
    if read_supply(options).lines != 3 or "column" in split_settings(rest)[1]:
        raise option_error(option, text, "has ::lines, which needs --supply 3 and no ::column.")
    return [f"{rest}::column={column}" for column in columns]


def _unzoned(series: Series) -> Series:
    """Beside times without any zone, a series can only be on their clock."""
    assert series.stamps is not None
    stamps = replace(series.stamps, offset=np.full(len(series.values), np.nan))
    return replace(series, stamps=stamps, zone=None, has_zone_column=False).warned(
        "the file names a time zone, but other times have none, so all were read on one clock. "
        "If they are not, add --timezone."
    )


def _parts(option: Option, value: Any) -> list[Any]:
    parts = summands(value)
    if len(parts) != 1 and option.form != "sum":
        raise InputError(f"{option.flag} takes one series; only loads add up. Keep one.")
    return parts


def build_site(
    series: Sequence[Resampled],
    tariff: TariffGrid,
    timeline: Timeline,
    scale: int,
    fuses: Sequence[Fuse],
) -> tuple[Site, list[str]]:
    loads = [one for one in series if one.series.role in ("load", "generation")]
    base = net_load(loads, scale) if loads else Steps.constant(0, timeline.horizon)
    caps = {o.series.circuit: o.cap(scale) for o in series if o.series.option in ("cap", "circuit")}
    caps |= {fuse.path: Steps.constant(UNLIMITED, timeline.horizon) for fuse in fuses if fuse.path}
    export_limit = next((o.cap(scale) for o in series if o.series.option == "export_limit"), None)
    paths = sorted(filter(None, caps), key=lambda path: path.split("/"))
    circuits = []
    for path in paths:
        above = [place for place, other in enumerate(paths) if path.startswith(other + "/")]
        circuits.append(Circuit(path, max(above, default=-1), caps[path]))
    warnings = [warning for one in series for warning in one.warnings]
    meter = tariff.meter
    if meter.counted is not None and meter.counted.is_zero:
        warnings.append("No demand hour falls within the plan, so nothing counts towards the peak.")
    priced = tariff.tariff(series)
    site = Site(base, caps.get(""), tuple(circuits), meter, priced, export_limit)
    return site, warnings + tariff.warnings
