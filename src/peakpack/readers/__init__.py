"""From files, tables and options to an integer problem, in stages that each work alone.

    read_table      a source            -> a Table of cells, and the options
    preview         a Table             -> its headers, first rows and recognised columns
    read_jobs       a Table             -> a JobTable in kW, kWh and seconds
    Draft.of        a JobTable          -> a Draft, with the series that the options name
    to_instance     a Draft             -> an Instance on its grid

pandas is imported only for large text files and for DataFrames.
"""

from peakpack.readers.formats.files import Files, Upload
from peakpack.readers.instance import (
    Preview,
    build_instance,
    preview,
    read_instance,
    read_table,
    read_uploaded,
)
from peakpack.readers.jobs.job_table import JobTable
from peakpack.readers.jobs.rows import read_jobs
from peakpack.readers.options.settings import read_config
from peakpack.readers.options.values import read_power, read_time
from peakpack.readers.plans.schedule import ReadSchedule, read_schedule

__all__ = [
    "Files",
    "JobTable",
    "Preview",
    "ReadSchedule",
    "Upload",
    "build_instance",
    "preview",
    "read_config",
    "read_instance",
    "read_jobs",
    "read_power",
    "read_schedule",
    "read_table",
    "read_time",
    "read_uploaded",
]
