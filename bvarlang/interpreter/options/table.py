"""Every option: its name, kind, default and help. Validation, help and the reference all come from here."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from bvarlang.interpreter.options.kinds import Choice, Flag, Kind, Names, PerSeries, Real, Row, Text, Whole

PRIORS = ("sims", "minnesota", "diffuse", "independent", "ols")
SCHEMES = ("cholesky", "squareroot", "longrun", "sign", "iv")


@dataclass(frozen=True)
class OptionSpec:
    name: str
    kind: Kind
    default: Any
    help: str
    priors: tuple[str, ...] = PRIORS  # those that heed it
    field: str = ""  # where it is continuous, so that it can be tuned: its name in the prior
    opposite: str = ""  # for a flag that only switches another off


_FLAG, _POSITIVE, _NOT_NEGATIVE = Flag(), Real(above=0), Real(least=0)
_SIMS, _MINNESOTA, _INDEPENDENT = ("sims",), ("minnesota",), ("independent",)
_LITTERMAN = _MINNESOTA + _INDEPENDENT
_FORMATS = Choice(("png", "pdf", "svg", "eps", "fig", "none"))

# fmt: off
GROUPS = {
    "Data": (
        OptionSpec("datafile", Text("a file name"), None,
                   "The data, relative to the model file. The extension may be left off."),
        OptionSpec("xls_sheet", Text("a sheet's name or number", numbered=True), None,
                   "The sheet of a workbook to read."),
        OptionSpec("xls_range", Text("a range of cells such as B2:D200"), None,
                   "The cells to read, with the names in the first row."),
        OptionSpec("missing_value", Real(), None, "A number that marks a gap in the data."),
        OptionSpec("first_obs", Row(), None,
                   "The first row of the sample; its lags come before it. Default: the earliest possible."),
        OptionSpec("last_obs", Row(), None, "The last row of the sample. It replaces nobs."),
        OptionSpec("nobs", Whole(1), None, "The number of rows from first_obs on. It replaces last_obs."),
        OptionSpec("presample", Whole(), 0, "Rows from first_obs on that stay out of the likelihood."),
        OptionSpec("prefilter", _FLAG, False, "Remove each series' mean, and with it the constant."),
        OptionSpec("loglinear", _FLAG, False, "Take logs of the data first, unless logdata is set."),
        OptionSpec("logdata", _FLAG, False, "The data are logs already."),
        OptionSpec("noconstant", _FLAG, False, "Leave the constant out."),
        OptionSpec("constant", _FLAG, True, "Put the constant back in.", opposite="noconstant"),
        OptionSpec("exogenous", Names("series"), (), "Further regressors, after the constant."),
    ),
    "Priors": (
        OptionSpec("bvar_prior", Choice(PRIORS), "sims", "The prior; sims is Dynare's."),
        OptionSpec("bvar_prior_tau", _NOT_NEGATIVE, 3.0, "Overall tightness: larger is tighter.",
                   _SIMS, "tau"),
        OptionSpec("bvar_prior_decay", _NOT_NEGATIVE, 0.5, "How fast the prior tightens with the lag.",
                   _SIMS, "decay"),
        OptionSpec("bvar_prior_lambda", Real(), 5.0,
                   "Weight of co-persistence. 0 removes its row; if negative, the row has no constant.",
                   _SIMS, "co_persistence"),
        OptionSpec("bvar_prior_mu", _NOT_NEGATIVE, 2.0, "Weight of own persistence. 0 removes its rows.",
                   _SIMS, "own_persistence"),
        OptionSpec("bvar_prior_omega", Whole(most=10_000), 1, "Copies of the rows on the covariance.", _SIMS),
        OptionSpec("bvar_prior_train", Whole(), 0, "Rows before the sample that join the prior.", _SIMS),
        OptionSpec("bvar_prior_flat", _FLAG, False,
                   "A flat prior in place of Jeffreys's: n + 1 fewer degrees of freedom.",
                   ("sims", "diffuse")),
        OptionSpec("bvar_prior_tightness", _POSITIVE, 0.2, "Overall tightness: smaller is tighter.",
                   _LITTERMAN, "tightness"),
        OptionSpec("bvar_prior_lag_decay", _NOT_NEGATIVE, 2.0, "Variances fall as the lag to this power.",
                   _LITTERMAN, "lag_decay"),
        OptionSpec("bvar_prior_own_lag", PerSeries(Real()), 1.0,
                   "Mean of each own first lag: 1 for a random walk, 0 for white noise.",
                   _LITTERMAN, "own_lag"),
        OptionSpec("bvar_prior_psi", PerSeries(_POSITIVE), None,
                   "The scale of each series. Default: the residual variance of its AR(1).",
                   _LITTERMAN, "psi"),
        OptionSpec("bvar_prior_constant_variance", _POSITIVE, 1e7,
                   "Row variance of the constant and the exogenous series; under sims, of the latter only.",
                   _SIMS + _LITTERMAN, "constant_variance"),
        OptionSpec("bvar_prior_soc", _NOT_NEGATIVE, 0.0,
                   "Sum-of-coefficients dummies: smaller is tighter, and 0 is off.", _MINNESOTA, "soc"),
        OptionSpec("bvar_prior_dio", _NOT_NEGATIVE, 0.0,
                   "Initial-observation dummy: smaller is tighter, and 0 is off.", _MINNESOTA, "dio"),
        OptionSpec("bvar_prior_hierarchical", _FLAG, False,
                   "Integrate over the hyperparameters by Metropolis.", _MINNESOTA),
        OptionSpec("hyperparameters", Names("options"), (),
                   "What bvar_optimize tunes, or bvar_prior_hierarchical integrates over. "
                   "Default: the overall tightness.", _SIMS + _MINNESOTA),
        OptionSpec("bvar_prior_cross", _POSITIVE, 0.5, "Variance of other series' lags, "
                                                       "relative to own lags.",
                   _INDEPENDENT),
        OptionSpec("bvar_prior_variance", _NOT_NEGATIVE, 0.0,
                   "The textbook form, with this variance on every coefficient. 0 is off.", _INDEPENDENT),
        OptionSpec("print_dummies", _FLAG, False, "Print the dummy observations.", _SIMS + _MINNESOTA),
    ),
    "Draws": (
        OptionSpec("bvar_replic", Whole(1), 2000, "Draws that are kept."),
        OptionSpec("bvar_burnin", Whole(), 1000, "Draws that a Markov chain discards first.", _LITTERMAN),
        OptionSpec("bvar_stable", _FLAG, False, "Keep only draws whose roots lie inside the unit circle."),
        OptionSpec("conf_sig", Real(above=0, below=1), 0.6, "The share of the draws that a band holds."),
    ),
    "Shocks": (
        OptionSpec("identification", Choice(SCHEMES), "cholesky", "How shocks are told apart."),
        OptionSpec("irf", Whole(), 40, "Periods of responses and variance shares; the first is the impact."),
        OptionSpec("cumulate", Names("variables"), (), "Variables whose responses are cumulated."),
        OptionSpec("shock_size", Choice(("std", "unit")), "std",
                   "One standard deviation, or what moves the shock's own variable by 1 on impact."),
        OptionSpec("only_shocks", Names("shocks"), (), "The shocks that a counterfactual keeps."),
        OptionSpec("replay", Choice(("dynamic", "one_step")), "dynamic",
                   "Whether a counterfactual builds on its own path, or on the observed lags."),
        OptionSpec("difference", Whole(), 0, "Report a counterfactual as changes over this many periods."),
    ),
    "Forecasts": (
        OptionSpec("forecast", Whole(), 0, "Periods to forecast. Every forecast needs it."),
        OptionSpec("controlled_varexo", Names("shocks"), (),
                   "The shocks that deliver a scenario's paths. Default: all."),
        OptionSpec("first_origin", Row(), None, "The last row of the first sample that bvar_evaluate uses."),
        OptionSpec("window", Whole(), 0, "Rows in each sample of bvar_evaluate. 0 lets the sample grow."),
    ),
    "Output": (
        OptionSpec("ar", Whole(), 5, "Lags of the autocovariances that bvar_estimate gives."),
        OptionSpec("nograph", _FLAG, False, "Draw no graphs."),
        OptionSpec("graph", _FLAG, True, "Draw graphs again.", opposite="nograph"),
        OptionSpec("graph_format", Names("formats", _FORMATS), ("png",),
                   "The graphs' file formats. MATLAB's fig is drawn as png."),
    ),
}
# fmt: on

OPTIONS = {spec.name: spec for group in GROUPS.values() for spec in group}

# Each gives the end of the sample, so setting one clears the other.
RIVALS = {"nobs": "last_obs", "last_obs": "nobs"}
