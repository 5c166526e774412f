"""print_dummies: shows the prior's dummy observations, with a table for each kind."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bvarlang.common.outcome import Axis, Labelled, Table, numbered
from bvarlang.interpreter.call import Call
from bvarlang.interpreter.model.rows.window import Window
from bvarlang.numerics.priors.conjugate.normal_wishart import DummyPrior
from bvarlang.numerics.priors.hyperparameters.hierarchical import Hierarchical
from bvarlang.numerics.priors.posterior import Prior
from bvarlang.numerics.sample import Sample


def add_dummy_tables(call: Call, window: Window, sample: Sample, prior: Prior) -> None:
    found, note = call.found, ""
    if isinstance(prior, Hierarchical):
        prior = replace(prior.base, **dict.fromkeys(prior.fields, 1.0))  # type: ignore[arg-type]
        note = (
            "Each hierarchical hyperparameter is 1 here. At another value, its rows are divided by that "
            "value."
        )
    if not isinstance(prior, DummyPrior):
        return
    columns = Axis("column", (*window.observed.variables, *window.regressor_names(sample.lags)[: sample.k]))
    for block, rows in prior.dummies(sample).blocks.items():
        if len(rows):
            name = "dummies_" + block.replace(" ", "_").replace("-", "_")
            values = np.roll(rows, sample.n, axis=1)  # Y, then X
            found.arrays[name] = Labelled(values, (numbered("row", range(1, len(rows) + 1)), columns))
            found.side_tables.append(Table(name, f"Dummy observations: {block}", "column", note=note))
