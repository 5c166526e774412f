"""Every option: its name, kind, default and help. Validation, help and the reference all come from here."""

from __future__ import annotations

from typing import Any

from bvarlang.common.records import dataclass
from bvarlang.interpreter.options.kinds import (
    Choice,
    Coverages,
    Files,
    Flag,
    Kind,
    Names,
    Numbers,
    PerSeries,
    Real,
    Row,
    Size,
    Text,
    Whole,
)

PRIORS = ("sims", "minnesota", "diffuse", "independent", "primiceri", "ols")
SCHEMES = ("cholesky", "squareroot", "longrun", "sign", "exact", "iv")
VOLATILITIES = ("constant", "pandemic", "student", "common", "individual")


@dataclass(frozen=True)
class OptionSpec:
    name: str
    kind: Kind
    default: Any
    help: str
    priors: tuple[str, ...] = PRIORS  # those that heed it
    field: str = ""  # where it is continuous, so that it can be tuned: its name in the prior
    opposite: str = ""  # for a flag that only switches another off
    # Files have fields of their own in options_, which may bear this name or a like one. That is no fault.
    shared_name: bool = False
    through_options_: bool = True  # whether assigning the field of options_ sets it


_FLAG, _POSITIVE, _NOT_NEGATIVE = Flag(), Real(above=0), Real(least=0)
_SIMS, _MINNESOTA, _INDEPENDENT = ("sims",), ("minnesota",), ("independent",)
_PRIMICERI = ("primiceri",)
_LITTERMAN = _MINNESOTA + _INDEPENDENT
_FORMATS = Choice(("png", "pdf", "svg", "eps", "fig", "none"))

# fmt: off
GROUPS = {
    "Data": (
        OptionSpec("datafile", Files(), None,
                   "The data, relative to the model file. The extension may be left off. "
                   "Several files are joined by date."),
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
        OptionSpec("gaps", Choice(("refuse", "estimate")), "refuse",
                   "Whether missing values, late releases and lower frequencies are errors, or unknowns.",
                   shared_name=True),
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
        OptionSpec("bvar_prior_train", Whole(), 0,
                   "Rows before the sample that make the prior. Under primiceri, 0 means 40.",
                   _SIMS + _PRIMICERI),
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
        OptionSpec("bvar_prior_drift", Numbers(("k_Q", "k_S", "k_W"), _POSITIVE), (0.01, 0.1, 0.01),
                   "How fast the coefficients, the impacts and the log variances drift.", _PRIMICERI),
        OptionSpec("print_dummies", _FLAG, False, "Print the dummy observations.", _SIMS + _MINNESOTA),
    ),
    "Volatility": (
        OptionSpec("volatility", Names("volatilities", Choice(VOLATILITIES)), ("constant",),
                   "How the size of the residuals changes over time. The scales of a list multiply.",
                   shared_name=True),
        OptionSpec("volatility_df", Real(above=1), None,
                   "Degrees of freedom under volatility = student. Default: estimated, from 3 to 50.",
                   shared_name=True),
        OptionSpec("pandemic_start", Row(), None,
                   "The first date that volatility = pandemic scales. Default: 2020M3, or 2020Q1.",
                   shared_name=True),
        OptionSpec("pandemic_scales", Numbers(("s0", "s1", "s2"), _POSITIVE), None,
                   "The residuals' size in the pandemic's first three periods. Default: estimated.",
                   shared_name=True),
        OptionSpec("pandemic_decay", Real(least=0, below=1), None,
                   "The share of the excess size that is left a period later. Default: estimated.",
                   shared_name=True),
        OptionSpec("at", Row(), None,
                   "The date whose covariance, and under primiceri whose coefficients, results use.",
                   shared_name=True),
    ),
    "Draws": (
        OptionSpec("bvar_replic", Whole(1), 2000, "Draws that are kept."),
        OptionSpec("bvar_burnin", Whole(), 1000, "Draws that a Markov chain discards first."),
        OptionSpec("bvar_stable", _FLAG, False, "Keep only draws whose roots lie inside the unit circle."),
        OptionSpec("conf_sig", Coverages(), 0.6,
                   "The share of the draws that a band holds. A vector gives nested bands."),
        OptionSpec("bootstrap", Choice(("percentile", "hall", "kilian")), "percentile",
                   "The bands of least squares: plain, reflected, or corrected for bias.", ("ols",),
                   shared_name=True),
    ),
    "Shocks": (
        OptionSpec("identification", Choice(SCHEMES), "cholesky", "How shocks are told apart."),
        OptionSpec("irf", Whole(), 40, "Periods of responses and variance shares; the first is the impact."),
        OptionSpec("cumulate", Names("variables"), (), "Variables whose responses are cumulated."),
        OptionSpec("shock_size", Size(("std", "unit")), "std",
                   "One standard deviation, or what moves the shock's own variable by 1, or by this number."),
        OptionSpec("irf_shocks", Names("shocks or exogenous series"), (),
                   "The shocks whose responses are shown. Default: all.",
                   shared_name=True, through_options_=False),
        OptionSpec("unit_free", _FLAG, False,
                   "Weigh zero restrictions with each series in units of its residual's standard deviation.",
                   shared_name=True),
        OptionSpec("joint_instruments", _FLAG, False, "All instruments identify all their shocks together.",
                   shared_name=True),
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
        OptionSpec("graph_style", Choice(("screen", "paper")), "screen",
                   "paper has no heading, the impact at 0, and one scale for each variable.",
                   shared_name=True),
        OptionSpec("label", Text("a name"), None,
                   "A name for this command's results, for bvar_compare. It does not stick.",
                   shared_name=True, through_options_=False),
    ),
}
# fmt: on

OPTIONS = {spec.name: spec for group in GROUPS.values() for spec in group}

# Each gives the end of the sample, so setting one clears the other.
RIVALS = {"nobs": "last_obs", "last_obs": "nobs"}
