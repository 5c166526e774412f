"""print_dummies: the prior's dummy observations, as a table for each block."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bvarlang.interpreter.model.specification import Specification
from bvarlang.numerics.priors.conjugate import DummyPrior
from bvarlang.numerics.priors.hierarchical import Hierarchical
from bvarlang.outcome import Axis, Labelled, Table, numbered


def add_dummy_tables(model: Specification) -> None:
    prior, found, note = model.prior, model.call.found, ""
    if isinstance(prior, Hierarchical):
        prior = replace(prior.base, **dict.fromkeys(prior.fields, 1.0))  # type: ignore[arg-type]
        note = "With each hierarchical hyperparameter at 1; its rows are divided by it."
    if not isinstance(prior, DummyPrior):
        return
    columns = Axis("column", (*model.variables, *model.window.regressor_names(model.call.lags)))
    with model.explained():
        blocks = prior.dummies(model.sample).blocks
    for block, rows in blocks.items():
        if len(rows):
            name = "dummies_" + block.replace(" ", "_").replace("-", "_")
            values = np.roll(rows, model.sample.n, axis=1)  # Y, then X
            found.arrays[name] = Labelled(values, (numbered("row", range(1, len(rows) + 1)), columns))
            found.side_tables.append(Table(name, f"Dummy observations: {block}", "column", note=note))
