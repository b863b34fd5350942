"""Many problems at once, on this machine's cores or on a Dask cluster.

running     tasks out and answers back, wherever they run
processes   the workers on this machine
shipping    the files that a task needs, as bytes
folder      the results on disk, and what a rerun may keep
batching    the entry point of `batch`
"""
