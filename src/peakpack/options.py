"""Every option, declared once for the library, the command, `--config` and HTTP."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Option:
    name: str
    """The keyword, the TOML and JSON key, and (with dashes) the flag."""
    metavar: str
    help: str
    form: Literal["text", "switch", "pairs", "list", "sum"] = "text"
    """`pairs` is a repeatable KEY=VALUE flag, and a mapping elsewhere. A `list` repeats too.

    So does a `sum`, which is `{"sum": [...]}` elsewhere.
    """
    takes_file: bool = False
    """Whether the value (or each pair's value) may name a file."""

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")


PROBLEM_OPTIONS = (
    Option("horizon", "LENGTH", "Slots in a slot table; a duration such as 24h in a clock table."),
    Option("start", "TIME", "When the plan begins. Default: the first earliest."),
    Option("end", "TIME", "When the plan ends. Default: the last deadline."),
    Option("step", "DURATION", "The length of a slot in a clock table. Default: 15min."),
    Option("timezone", "ZONE", "The zone of times without an offset, such as Europe/Berlin."),
    Option("base_load", "FILE", "Load that cannot move. Several add up.", "sum", takes_file=True),
    Option(
        "solar", "FILE", "Generation, as positive numbers. Several add up.", "sum", takes_file=True
    ),
    Option("cap", "VALUE|FILE", "The most that the site may import.", takes_file=True),
    Option("circuit", "PATH=VALUE|FILE", "A feeder and its cap.", "pairs", takes_file=True),
    Option("prices", "VALUE|FILE", "The price of imported energy, per kWh.", takes_file=True),
    Option("export_prices", "VALUE|FILE", "What export earns. Default: 0.", takes_file=True),
    Option("demand_charge", "RATE", "The price of each kW of peak."),
    Option("demand_hours", "WINDOWS", "Only these hours count for the peak, as in 08:00..20:00."),
    Option("billing_interval", "DURATION", "The peak is averaged over this. Default: the step."),
    Option("peak_so_far", "POWER", "The peak already billed; below it, the peak is free."),
    Option(
        "objective", "peak|cost", "What to minimise. Default: cost if there is a demand charge."
    ),
    Option("allow_shortfall", "", "If not all fits, deliver the most, by priority.", "switch"),
    Option("column", "FIELD=HEADER", "Which column holds a field; DATE+TIME joins two.", "pairs"),
    Option("set", "FIELD=VALUE", "A value for a field where it is absent or empty.", "pairs"),
    Option("sheet", "NAME", "The sheet of a workbook that holds the jobs."),
    Option("date_order", "dmy|mdy", "Whether the day or the month comes first in dates."),
    Option("skip_bad_rows", "", "Leave out rows that cannot be read, and count them.", "switch"),
)

SOLVING_OPTIONS = (
    Option("method", "NAME", "How to plan; see `peakpack methods`. Default: auto."),
    Option("epsilon", "NUMBER", "The ε of aeptas and five-thirds, up to 1/3. Default: 0.1."),
    Option("time_limit", "SECONDS", "Stop after this long, compiling aside. Default: 5."),
    Option("gap", "SHARE", "Stop once proved this close to the best, as 0.01 or 1%."),
    Option("target", "POWER", "Stop once the peak is this low."),
    Option("seed", "NUMBER", "The seed of the search. Default: 0."),
    Option("threads", "COUNT", "Searches to run at once. Default: one a core."),
    Option("work_limit", "WORK", "In place of the clock, for runs that repeat; 1 is about 1 s."),
    Option("now", "TIME", "Replan from this time on; what has run stays. 'now' reads the clock."),
    Option("previous", "SCHEDULE", "The plan that was being followed.", takes_file=True),
)

OUTPUT_OPTIONS = (
    Option(
        "out", "FILE", "Write the result, in the format of its ending.", "list", takes_file=True
    ),
    Option(
        "wide",
        "FILE",
        "Write a row for each step and a column for each job, as .csv or .xlsx.",
        "list",
        takes_file=True,
    ),
    Option("json", "", "Print the result as JSON, and nothing else.", "switch"),
    Option("quiet", "", "Print no summary, progress or warnings.", "switch"),
)
