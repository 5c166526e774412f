"""Settings that every test shares."""

import os

# The tests run in several processes, which would fight over the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Dozens of tests start a new Python, which must not compile the whole package each time.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

from hypothesis import HealthCheck, settings  # noqa: E402

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
