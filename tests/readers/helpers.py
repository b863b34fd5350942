import pytest

from peakpack.errors import InputError
from peakpack.readers import Upload, read_instance

COLUMNS = ("kind", "duration", "power", "energy", "earliest", "deadline")


def upload(text, name="jobs.csv", **settings):
    return Upload(name, text if isinstance(text, bytes) else text.encode(), settings)


def read(text, **options):
    return read_instance(upload(text), **options)


def refusal(text, **options):
    with pytest.raises(InputError) as caught:
        read(text, **options)
    return caught.value


def figures(instance):
    """All that decides a plan of plain jobs."""
    jobs = instance.jobs
    columns = [getattr(jobs, name).tolist() for name in COLUMNS]
    return jobs.ids.tolist(), columns, instance.horizon, instance.grid.time(0)


def windows(instance):
    grid, jobs = instance.grid, instance.jobs
    return list(zip(grid.times(jobs.earliest), grid.times(jobs.deadline), strict=True))


def warned(instance, words):
    return any(words in warning for warning in instance.source.warnings)
