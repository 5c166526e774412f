"""Draws in the output folder: their files, and which of them come back with a run."""

import json
import zlib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from output.folder.test_folder import files_in, save
from output.made_up import assert_same, forecast, record
from scipy.io import loadmat
from support import run_text

import bvarlang
from bvarlang.common.outcome import ParameterDraws, Simulations
from bvarlang.output.folder.loading import load_record
from bvarlang.output.folder.manifest import MANIFEST

FILE = "bvar_forecast/simulations.mat"


def with_draws(count):
    draws = np.random.default_rng(0).normal(size=(count, 2, 4))
    return forecast(draws=draws, simulations=Simulations("bvar_forecast", {"sims_with_shocks": draws.T}))


@settings(max_examples=15)
@given(st.integers(1, 3), st.integers(1, 3), st.integers(0, 2))
def test_parameters_come_back_as_they_were(tmp_path_factory, count, series, shocks):
    folder, normal = tmp_path_factory.mktemp("out"), np.random.default_rng(1).normal
    variables = ("y", "\u03c0", "rate")[:series]
    parameters = ParameterDraws(
        normal(size=(count, series + 1, series)),
        normal(size=(count, series, series)),
        (*(f"{name}(-1)" for name in variables), "constant"),
        variables,
        normal(size=(count, series, shocks)) if shocks else None,
        ("oil", "news")[:shocks],
    )
    save(
        folder,
        record(forecast(), forecast(parameters=parameters, seed=2**70, label="a", graph_style="paper")),
    )
    saved = loadmat(folder / "bvar_forecast/parameters.mat")
    np.testing.assert_array_equal(saved["Phi"][:, :, -1], parameters.phi[-1])
    earlier, latest = load_record(folder).outcomes
    assert (earlier.parameters, latest.seed, latest.label, latest.graph_style) == (None, 2**70, "a", "paper")
    assert_same(latest.parameters, parameters)


def test_a_loaded_run_saves_the_same_files(tmp_path):
    save(tmp_path, record(outcome := with_draws(5)))
    before, loaded = files_in(tmp_path), load_record(tmp_path)
    np.testing.assert_array_equal(loaded.outcomes[0].draws, outcome.draws)
    assert save(tmp_path, loaded) == []
    assert files_in(tmp_path) == before


def test_an_edit_past_the_first_megabyte_is_kept_and_not_loaded(tmp_path):
    save(tmp_path, record(with_draws(20_000)))
    edited = (tmp_path / FILE).read_bytes()[:-8] + bytes(8)
    (tmp_path / FILE).write_bytes(edited)
    assert load_record(tmp_path).outcomes[0].draws is None
    (warning,) = save(tmp_path, record(with_draws(3)))
    assert "simulations_bvarlang.mat" in warning and (tmp_path / FILE).read_bytes() == edited
    assert len(load_record(tmp_path).outcomes[0].draws) == 3


def test_a_large_file_listed_by_its_first_megabyte_is_still_ours(tmp_path):
    save(tmp_path, record(with_draws(20_000)))
    content, manifest = (tmp_path / FILE).read_bytes(), json.loads((tmp_path / MANIFEST).read_bytes())
    manifest["files"][FILE] = [f"{len(content)}:{zlib.crc32(content[: 2**20]):08x}"]
    del manifest["outdated"]
    (tmp_path / MANIFEST).write_text(json.dumps(manifest))
    assert len(load_record(tmp_path).outcomes[0].draws) == 20_000
    assert save(tmp_path, record(with_draws(3))) == []


@pytest.mark.parametrize(
    ("name", "seed", "count"), [("results.json", 7, None), ("results_bvarlang.json", 8, 3)]
)
def test_an_earlier_results_file_does_not_get_a_later_runs_draws(tmp_path, name, seed, count):
    save(tmp_path, first := record(with_draws(5)))
    (tmp_path / "results.json").write_bytes((tmp_path / "results.json").read_bytes() + b"\n")
    save(tmp_path, replace(first, outcomes=(with_draws(3),), seed=8))
    loaded = load_record(tmp_path / name)
    draws = loaded.outcomes[0].draws
    assert (loaded.seed, None if draws is None else len(draws)) == (seed, count)


def test_load_gives_back_the_draws_of_every_command(tmp_path):
    results = run_text(
        """var y r; varobs y r; conditional_forecast_paths; var r; periods 1; values 2; end;
        bvar_estimate(datafile = us_macro, last_obs = 2005Q4, bvar_replic = 7) 1;
        bvar_forecast(forecast = 1) 1; bvar_conditional_forecast 1; bvar_irf(irf = 2) 1; bvar_fevd 1;
        bvar_shocks 1; bvar_shock_decomposition 1; bvar_counterfactual(only_shocks = (r)) 1;"""
    )
    results.save(tmp_path, graphs=False)
    for loaded, made in zip(bvarlang.load(tmp_path).commands, results.commands, strict=True):
        np.testing.assert_array_equal(loaded.draws, made.draws, strict=True)
