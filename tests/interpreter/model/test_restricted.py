"""Steady states and exclusions through the language."""

import numpy as np
import pytest
from simulated import HEAD, as_array, simulate
from support import fault_of, run_text, warnings_of

FRAME = simulate(120).frame.assign(x=np.sin(np.arange(120.0)))
MEANS, EFFECTS = np.array([1.0, -2.0, 3.0]), np.array([0.5, 0.0, -1.0])
PINNED = "bvar_steady_state; %s end;" % " ".join(  # noqa: UP031
    f"{name}, [{mean - 1e-6}, {mean + 1e-6}]; {name}, x, [{effect - 1e-6}, {effect + 1e-6}];"
    for name, mean, effect in zip("ypr", MEANS, EFFECTS, strict=True)
)


def test_a_known_steady_state_gives_the_var_of_the_deviations_from_it():
    options = "bvar_prior = diffuse, exogenous = (x), last_obs = 110, bvar_replic = 3000, bvar_burnin = 20"
    found = run_text(
        f"{HEAD}{PINNED}bvar_estimate({options}) 2; bvar_forecast(forecast = 5) 2;", data=FRAME
    ).oo_["bvar"]
    means = MEANS + np.outer(FRAME.x, EFFECTS)
    net = list(FRAME[["y", "p", "r"]].to_numpy()[:110] - means[:110])
    lags = found["estimate"]["Phi"]["Point"][:6]
    assert lags == pytest.approx(np.linalg.lstsq(np.hstack([net[1:-1], net[:-2]]), net[2:])[0], abs=0.02)
    assert as_array(found["estimate"]["steady_state"]["Median"]) == pytest.approx(
        np.column_stack([MEANS, EFFECTS]), abs=1e-5
    )
    for _ in range(5):
        net.append(np.hstack([net[-1], net[-2]]) @ lags)
    assert (
        pytest.approx(net[110:] + means[110:115], abs=1e-5)
        == as_array(found["forecast"]["no_shock"]["Point"]).T
    )


def test_the_point_forecast_settles_at_the_mean_steady_state():
    options = "bvar_prior = minnesota, bvar_prior_own_lag = 0.5, bvar_replic = 200, bvar_burnin = 20"
    text = f"{HEAD}bvar_steady_state; y, [0, 4]; end; bvar_estimate({options}) 1;"
    text += "bvar_forecast(forecast = 200) 1;"
    found = run_text(text, data=FRAME).oo_["bvar"]
    last = as_array(found["forecast"]["no_shock"]["Point"])[:, -1]
    assert last == pytest.approx(as_array(found["estimate"]["steady_state"]["Mean"]).ravel())


def test_excluded_coefficients_are_zero_in_every_draw_and_the_others_are_not():
    block = "bvar_exclusions; y, (p, r); r, all; end;"
    text = HEAD + block
    text += "bvar_estimate(bvar_prior = independent, exogenous = (x), bvar_replic = 50, bvar_burnin = 5) 2;"
    moving = run_text(text, data=FRAME).estimate.draws.any(axis=0)
    assert moving.T.astype(int).tolist() == [[1, 0, 0, 1, 0, 0, 1, 1], [1] * 8, [0] * 8]


def test_a_tiny_exogenous_series_is_said_to_be_decided_by_the_prior():
    text = HEAD + "bvar_data; z = x*%s; end;"
    text += "bvar_estimate(bvar_prior = minnesota, exogenous = (z), bvar_replic = 5) 1;"
    (warning,) = warnings_of(text % "1e-6", data=FRAME)
    assert "the prior, and not the data, decides the coefficients of z" in warning
    assert warnings_of(text % "0.01", data=FRAME) == []


@pytest.mark.parametrize(
    "block, options, words",
    [
        ("bvar_steady_state; q, [0, 1]; end;", "bvar_prior = diffuse", "q is not in varobs"),
        ("bvar_steady_state; y, x, [0, 1]; end;", "bvar_prior = diffuse", "exogenous = (x)"),
        ("bvar_steady_state; y, [0, 1]; y, [0, 2]; end;", "bvar_prior = diffuse", "Keep one interval"),
        ("bvar_steady_state; y, [0, 1]; end;", "bvar_prior = sims", "minnesota, independent or diffuse"),
        (
            "bvar_steady_state; y, [0, 1]; end;",
            "bvar_prior = minnesota, bvar_prior_soc = 1",
            "bvar_prior_soc",
        ),
        ("bvar_steady_state; y, [0, 1]; end;", "bvar_prior = diffuse, prefilter", "prefilter"),
        ("bvar_exclusions; y, q; end;", "bvar_prior = ols", "q is not in varobs"),
        ("bvar_exclusions; y, p; end;", "bvar_prior = minnesota", "independent, or ols"),
    ],
)
def test_a_fault_names_its_cause(block, options, words):
    assert words in fault_of(f"{HEAD}{block}bvar_estimate({options}) 1;", data=FRAME)
