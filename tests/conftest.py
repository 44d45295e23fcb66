import os
import signal

from hypothesis import HealthCheck, settings

os.environ["MPLBACKEND"] = "Agg"
# A shell's background job starts with Ctrl-C ignored, and its tests would never end.
signal.signal(signal.SIGINT, signal.default_int_handler)

# Seeded, and without a deadline because a first example may compile.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
