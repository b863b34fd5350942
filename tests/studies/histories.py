"""Made-up charging exports."""

import numpy as np
import pandas as pd


def export(seed, count=120, days=5, start="2026-01-29"):
    """Stays of minutes to a day, to the minute, across a month's end. Some cannot fit."""
    rng = np.random.default_rng(seed)
    arrival = pd.Timestamp(start) + pd.to_timedelta(rng.integers(0, days * 1440, count), "min")
    minutes = np.exp(rng.uniform(np.log(5), np.log(1440), count)).astype(int)
    power = rng.choice([3.7, 11, 22], count)
    energy = (power * minutes / 60 * rng.uniform(0.05, 1.1, count)).clip(0.1, 60).round(2)
    return pd.DataFrame(
        {
            "arrival": arrival,
            "departure": arrival + pd.to_timedelta(minutes, "min"),
            "energy_kwh": energy,
            "power_kw": power,
        }
    )


def rows(*sessions):
    """From (arrival, departure, kWh, kW). A bare time is on 2 March 2026."""
    keys = ("arrival", "departure", "energy_kwh", "power_kw")
    return [
        dict(
            zip(
                keys,
                [*(t if len(t) > 5 else f"2026-03-02 {t}" for t in s[:2]), *s[2:]],
                strict=True,
            )
        )
        for s in sessions
    ]


def series(name, values, start="2026-01-29", every="15min"):
    times = pd.date_range(start, periods=len(values), freq=every)
    return pd.DataFrame({"time": times, name: values})


def first_step(frame, start="2026-01-29"):
    """How many quarter-hours after `start` the export's grid begins."""
    return (frame.arrival.min() - pd.Timestamp(start)) // pd.Timedelta("15min")
