"""Like work in tsecon, a package with a Rust core, under its own Minnesota prior.

python tsecon_peer.py NAME DATA.csv COLUMN...
"""

from __future__ import annotations

import sys
from typing import Any

DRAWS = 2000
# As in the workloads of these names, by position in varobs: (variable, shock, horizon, sign).
JOBS: dict[str, tuple[str, dict[str, Any]]] = {
    "optimism": (
        "zero_sign_svar",
        {"sign_restrictions": [(1, 0, 0, "+")], "zero_restrictions": [(0, 0, 0)], "lags": 4, "horizon": 39},
    ),
    "uhlig": (
        "sign_restricted_svar",
        {
            "restrictions": [
                (variable, 0, horizon, sign)
                for variable, sign in ((5, "+"), (1, "-"), (2, "-"), (4, "-"))
                for horizon in range(6)
            ],
            "lags": 12,
            "horizon": 59,
        },
    ),
}


def main(name: str, path: str, *columns: str) -> None:
    import numpy as np
    import tsecon

    with open(path, encoding="utf-8") as file:  # noqa: PTH123 (pathlib would count against its start-up)
        header = file.readline().strip().replace('"', "").split(",")
        data = np.loadtxt(file, delimiter=",", usecols=[header.index(column) for column in columns])
    function, arguments = JOBS[name]
    getattr(tsecon, function)(data, n_draws=DRAWS, **arguments)


if __name__ == "__main__":
    main(*sys.argv[1:])
