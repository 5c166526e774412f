"""The sizes past which an input is refused. docs/command-line.md states them for users."""

MODEL_TEXT_BYTES = 20_000_000
NESTING_LEVELS = 100
LOOP_STEPS = 1_000_000
ARRAY_NUMBERS = 50_000_000
UNPACKED_BYTES = 2_000_000_000
SIMULATIONS_FILE_BYTES = 512_000_000
MOST_PANELS = 64  # of one graph; the rest are not drawn

# The environment variables that limit the threads of each library of linear algebra.
BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS")
