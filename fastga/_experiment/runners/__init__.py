"""Where the runs of an experiment are done: in threads, processes or an executor."""
