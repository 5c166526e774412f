"""The table of options. Validation, the help, the reference and the editor tools all come from here.

An option bears on a command if the command lists it, or if no command lists it and the command works with
its group. Its conditions, `when`, must hold too.
"""

from __future__ import annotations

from typing import Any

from bvarlang.common.records import dataclass
from bvarlang.language import kinds
from bvarlang.language.conditions import (
    BANDS,
    CHECKS_THE_FIT,
    DATA,
    DRAWS,
    HAS_ZEROS,
    IMPOSES_PATHS,
    MODEL,
    PARAMETERS_VARY,
    RESTRICTS_SIGMA,
    RUNS_A_CHAIN,
    Condition,
    either,
    given,
    having,
    under,
    unless,
)
from bvarlang.language.kinds import Choice, Horizon, Names, Numbers, PerSeries, Real, Row, Text, Whole

PRIORS = ("sims", "minnesota", "diffuse", "independent", "primiceri", "ols")
SCHEMES = ("cholesky", "squareroot", "longrun", "sign", "exact", "iv", "heteroskedasticity", "structural")
BENCHMARKS = ("no_change", "mean", "ar")
VOLATILITIES = ("constant", "pandemic", "student", "common", "individual", "breaks", "markov")


@dataclass(frozen=True)
class OptionSpec:
    name: str
    kind: kinds.Kind
    default: Any
    help: str
    example: str  # as it stands in a command's brackets, with any option that it needs
    when: tuple[Condition, ...] = ()
    also: Condition | None = None  # under which it bears on commands that do not list it
    priors: tuple[str, ...] = PRIORS  # those that heed it
    field: str = ""  # where it is continuous, so that it can be tuned: its name in the prior
    opposite: str = ""  # for a flag that only switches another off
    # The release that first had it. Older files may have a field of their own in options_ by this name.
    release: int = 3
    through_options_: bool = True  # whether assigning the field of options_ sets it
    in_dynare: bool = False  # outside our commands' brackets, it may be meant for a DSGE command
    meant_at_once: bool = False  # it changes what a figure means, so it is not written for a later command
    only_shows: bool = False  # it changes no number, so results do not list it

    @property
    def shared_name(self) -> bool:
        """Whether a file's own field of options_ may bear this name, or one like it."""
        return self.release > 1 and not self.name.startswith("bvar_")


_FLAG, _POSITIVE, _NOT_NEGATIVE = kinds.Flag(), Real(above=0), Real(least=0)
_SIMS, _MINNESOTA, _INDEPENDENT = ("sims",), ("minnesota",), ("independent",)
_PRIMICERI = ("primiceri",)
_LITTERMAN = _MINNESOTA + _INDEPENDENT
_LP_ERRORS = ("white", "newey_west")
_FORMATS = Choice(("png", "pdf", "svg", "eps", "fig", "none"))

_MAKES_DRAWS = having(DRAWS, RUNS_A_CHAIN, reason="this command makes no draws")
_HAS_A_MODEL = having(MODEL, reason="this command uses no prior and no sampler")
_HAS_A_CHAIN = having(RUNS_A_CHAIN, reason="this model needs no Markov chain")
_HAS_BANDS = having(BANDS, reason="this command has no bands")
_ESTIMATES = having(MODEL, BANDS, reason="this command estimates nothing")
_SCALED_BY_DATA = unless("bvar_prior_variance", "bvar_prior_variance sets every variance")
_HAS_WIDE_ROWS = Condition(
    lambda it: it.option("bvar_prior") != "sims" or it.option("exogenous"),
    "under bvar_prior = sims it bears only on exogenous series",
)
_NEEDS_SHOCKS = Condition(
    lambda it: not it.has(IMPOSES_PATHS) or it.option("controlled_varexo") or it.has(RESTRICTS_SIGMA),
    "without controlled_varexo every identification gives the same forecast",
)
_ESTIMATES_ZEROS = having(RESTRICTS_SIGMA, reason="it takes structural, with zeros that restrict the model")
_PANDEMIC = under("volatility", "pandemic")

# fmt: off
GROUPS = {
    "Data": (
        OptionSpec("datafile", kinds.Files(), None,
                   "The file that holds the data, relative to the model file. You may leave off the "
                   "extension. If you list several files, they are joined by date.",
                   "datafile = us_macro", release=1, in_dynare=True),
        OptionSpec("xls_sheet", Text("a sheet's name or number", numbered=True), None,
                   "The sheet of a workbook to read.",
                   "datafile = accounts, xls_sheet = Quarterly", release=1, in_dynare=True),
        OptionSpec("xls_range", Text("a range of cells such as B2:D200"), None,
                   "The cells to read. Their first row holds the names of the series.",
                   "datafile = accounts, xls_range = B2:D200", release=1, in_dynare=True),
        OptionSpec("missing_value", Real(), None,
                   "A number that stands for a missing value in the data.",
                   "missing_value = -999", release=1),
        OptionSpec("vintage", kinds.Day(), None,
                   "Reads the data as they were known on this day, from a file that holds several vintages "
                   "(from ALFRED or the Philadelphia Fed). By default the latest vintage is read.",
                   "datafile = alfred, vintage = '2008-06-15'"),

        OptionSpec("first_obs", Row(), None,
                   "The first observation of the sample. Its lags come from the observations before it. By "
                   "default the sample starts as early as it can.",
                   "first_obs = 1984Q1", release=1, in_dynare=True),
        OptionSpec("last_obs", Row(), None,
                   "The last observation of the sample. Setting it clears nobs.",
                   "last_obs = 2007Q4", release=1),
        OptionSpec("nobs", Whole(1), None,
                   "The number of observations from first_obs on. Setting it clears last_obs.",
                   "first_obs = 9, nobs = 120", release=1, in_dynare=True),
        OptionSpec("presample", Whole(), 0,
                   "The number of observations from first_obs on that are left out of the likelihood.",
                   "presample = 8", when=(_ESTIMATES,), release=1, in_dynare=True),

        OptionSpec("prefilter", _FLAG, False,
                   "Subtracts the mean of each series, and leaves out the constant.",
                   "prefilter", when=(_ESTIMATES,), release=1, in_dynare=True),
        OptionSpec("loglinear", _FLAG, False,
                   "Takes logs of all the data first, unless logdata is set.",
                   "loglinear", release=1, in_dynare=True),
        OptionSpec("logdata", _FLAG, False,
                   "Says that the data are in logs already, so that loglinear leaves them alone.",
                   "loglinear, logdata",
                   when=(either(given("loglinear"), reason="it only keeps loglinear from taking logs"),),
                   release=1, in_dynare=True),
        OptionSpec("noconstant", _FLAG, False,
                   "Leaves the constant out of the VAR.",
                   "noconstant",
                   when=(_ESTIMATES, unless("prefilter", "prefilter leaves the constant out already")),
                   release=1, in_dynare=True),
        OptionSpec("constant", _FLAG, True,
                   "Puts the constant back after noconstant.",
                   "constant", opposite="noconstant", release=1),
        OptionSpec("exogenous", Names("series"), (),
                   "Series that enter every equation as regressors, and that the model does not explain.",
                   "exogenous = (u)", release=1),

        OptionSpec("gaps", Choice(("refuse", "estimate")), "refuse",
                   "What to do about missing values, late releases and series of a lower frequency. By "
                   "default they are errors. With estimate, the model estimates the values that it lacks.",
                   "gaps = estimate", release=2),
    ),
    "Priors": (
        OptionSpec("bvar_prior", Choice(PRIORS), "sims",
                   "Which prior to use. The default, sims, is the dummy-observation prior that Dynare uses.",
                   "bvar_prior = minnesota", release=1),

        OptionSpec("bvar_prior_tau", _NOT_NEGATIVE, 3.0,
                   "The overall tightness of Dynare's prior. A larger value makes it tighter.",
                   "bvar_prior_tau = 5", priors=_SIMS, field="tau", release=1),
        OptionSpec("bvar_prior_decay", _NOT_NEGATIVE, 0.5,
                   "How fast the prior tightens as the lag grows.",
                   "bvar_prior_decay = 1", priors=_SIMS, field="decay", release=1),
        OptionSpec("bvar_prior_lambda", Real(), 5.0,
                   "The weight of the co-persistence dummy observation, which says that the series stay "
                   "together near their starting values. With 0 it is left out, and with a negative "
                   "weight it leaves out the constant.",
                   "bvar_prior_lambda = 1", priors=_SIMS, field="co_persistence", release=1),
        OptionSpec("bvar_prior_mu", _NOT_NEGATIVE, 2.0,
                   "The weight of the own-persistence dummy observations, which favour a unit root in each "
                   "series. With 0 they are left out.",
                   "bvar_prior_mu = 1", priors=_SIMS, field="own_persistence", release=1),
        OptionSpec("bvar_prior_omega", Whole(most=10_000), 1,
                   "How many times the dummy observations for the residual covariance are repeated.",
                   "bvar_prior_omega = 2", priors=_SIMS, release=1),
        OptionSpec("bvar_prior_train", Whole(), 0,
                   "The length of the training sample: the observations before the sample from which the "
                   "prior is made. Under primiceri, 0 means 40.",
                   "first_obs = 30, bvar_prior_train = 20", priors=_SIMS + _PRIMICERI, release=1),
        OptionSpec("bvar_prior_flat", _FLAG, False,
                   "Starts from a flat prior in place of Jeffreys's prior. With n variables, that leaves "
                   "n + 1 fewer degrees of freedom.",
                   "bvar_prior = diffuse, bvar_prior_flat", priors=("sims", "diffuse"), release=1),

        OptionSpec("bvar_prior_tightness", _POSITIVE, 0.2,
                   "The overall tightness of the Minnesota prior, often written lambda. A smaller value "
                   "makes it tighter.",
                   "bvar_prior = minnesota, bvar_prior_tightness = 0.1",
                   when=(_SCALED_BY_DATA,), priors=_LITTERMAN, field="tightness", release=1),
        OptionSpec("bvar_prior_lag_decay", _NOT_NEGATIVE, 2.0,
                   "The prior variance of a coefficient is divided by its lag raised to this power.",
                   "bvar_prior = minnesota, bvar_prior_lag_decay = 1",
                   when=(_SCALED_BY_DATA,), priors=_LITTERMAN, field="lag_decay", release=1),
        OptionSpec("bvar_prior_own_lag", PerSeries(Real()), 1.0,
                   "The prior mean of each variable's own first lag. Use 1 for a random walk, and 0 for "
                   "white noise.",
                   "bvar_prior = minnesota, bvar_prior_own_lag = [1 1 0.8]",
                   priors=_LITTERMAN, field="own_lag", release=1),
        OptionSpec("bvar_prior_psi", PerSeries(_POSITIVE), None,
                   "The scale of each series in the prior, as a variance. By default it is the residual "
                   "variance of an AR(1) fitted to that series.",
                   "bvar_prior = minnesota, bvar_prior_psi = [0.7 0.3 0.8]",
                   when=(_SCALED_BY_DATA,), priors=_LITTERMAN, field="psi", release=1),
        OptionSpec("bvar_prior_constant_variance", _POSITIVE, 1e7,
                   "The prior variance of the coefficients on the constant and the exogenous series, "
                   "relative to the residual variance. Under sims it bears only on the exogenous series.",
                   "bvar_prior = minnesota, bvar_prior_constant_variance = 100",
                   when=(_SCALED_BY_DATA, _HAS_WIDE_ROWS), priors=_SIMS + _LITTERMAN,
                   field="constant_variance", release=1),
        OptionSpec("bvar_prior_soc", _NOT_NEGATIVE, 0.0,
                   "Adds the sum-of-coefficients prior, which favours a unit root in each series. A smaller "
                   "value makes it tighter, but 0 switches it off.",
                   "bvar_prior = minnesota, bvar_prior_soc = 1", priors=_MINNESOTA, field="soc", release=1),
        OptionSpec("bvar_prior_dio", _NOT_NEGATIVE, 0.0,
                   "Adds the dummy-initial-observation prior, which allows for cointegration. A smaller "
                   "value makes it tighter, but 0 switches it off.",
                   "bvar_prior = minnesota, bvar_prior_dio = 1", priors=_MINNESOTA, field="dio", release=1),
        OptionSpec("bvar_prior_hierarchical", _FLAG, False,
                   "Treats the hyperparameters as unknown, and draws them with the other parameters.",
                   "bvar_prior = minnesota, bvar_prior_hierarchical", priors=_MINNESOTA, release=1),
        OptionSpec("hyperparameters", Names("options"), (),
                   "The options that bvar_optimize tunes, or that bvar_prior_hierarchical draws. By default "
                   "it is the overall tightness alone.",
                   "hyperparameters = (bvar_prior_tau, bvar_prior_mu)",
                   also=given("bvar_prior_hierarchical"), priors=_SIMS + _MINNESOTA, release=1),

        OptionSpec("bvar_prior_cross", _POSITIVE, 0.5,
                   "The prior variance of the lags of other series, relative to that of a series' own lags.",
                   "bvar_prior = independent, bvar_prior_cross = 0.25",
                   when=(_SCALED_BY_DATA,), priors=_INDEPENDENT, release=1),
        OptionSpec("bvar_prior_variance", _NOT_NEGATIVE, 0.0,
                   "Gives every coefficient this prior variance, as textbooks do. With 0, the Minnesota "
                   "variances are used.",
                   "bvar_prior = independent, bvar_prior_variance = 10", priors=_INDEPENDENT, release=1),
        OptionSpec("bvar_prior_drift", Numbers(("k_Q", "k_S", "k_W"), _POSITIVE), (0.01, 0.1, 0.01),
                   "How fast the coefficients, the contemporaneous relations and the log variances are "
                   "expected to drift.",
                   "bvar_prior = primiceri, bvar_prior_drift = [0.02 0.1 0.01]",
                   priors=_PRIMICERI, release=2),

        OptionSpec("print_dummies", _FLAG, False,
                   "Prints the dummy observations that make up the prior.",
                   "print_dummies", priors=_SIMS + _MINNESOTA, release=1, only_shows=True),
    ),
    "Volatility": (
        OptionSpec("volatility", Names("volatilities", Choice(VOLATILITIES)), ("constant",),
                   "How the size of the residuals changes over time. You can combine models, as in "
                   "(common, student): their variance factors are multiplied.",
                   "volatility = common", release=2),
        OptionSpec("volatility_df", Real(above=1), None,
                   "The degrees of freedom of the residuals under volatility = student. By default they are "
                   "estimated, between 3 and 50.",
                   "volatility = student, volatility_df = 5",
                   when=(under("volatility", "student"),), release=2),
        OptionSpec("break_dates", kinds.Rows(), (),
                   "Under volatility = breaks, the first date of each new regime. Each shock has its own "
                   "variance in each regime.",
                   "volatility = breaks, break_dates = (1979Q3)", when=(under("volatility", "breaks"),)),
        OptionSpec("regimes", Whole(2, 12), 2,
                   "The number of regimes under volatility = markov. They follow a Markov chain, and are "
                   "numbered from the calmest up.",
                   "volatility = markov, regimes = 2", when=(under("volatility", "markov"),)),

        OptionSpec("pandemic_start", Row(), None,
                   "The first date whose residuals volatility = pandemic scales up. By default it is 2020M3, "
                   "or 2020Q1 in quarterly data.",
                   "volatility = pandemic, pandemic_start = 2008Q3", when=(_PANDEMIC,), release=2),
        OptionSpec("pandemic_scales", Numbers(("s0", "s1", "s2"), _POSITIVE), None,
                   "How many times larger than usual the residuals are in the first three periods of the "
                   "pandemic. By default these factors are estimated.",
                   "volatility = pandemic, pandemic_scales = [5 15 10]", when=(_PANDEMIC,), release=2),
        OptionSpec("pandemic_decay", Real(least=0, below=1), None,
                   "After the pandemic's third period, the share of the residuals' excess size that remains "
                   "from one period to the next. By default it is estimated.",
                   "volatility = pandemic, pandemic_decay = 0.8", when=(_PANDEMIC,), release=2),

        OptionSpec("at", Row(), None,
                   "When the volatility or the coefficients change over time, the date whose parameters the "
                   "results are for.",
                   "volatility = common, at = 1981Q3",
                   when=(having(PARAMETERS_VARY,
                                reason="it takes a volatility that changes, or bvar_prior = primiceri"),),
                   release=2, meant_at_once=True),
    ),
    "Draws": (
        OptionSpec("bvar_replic", Whole(1), 2000,
                   "The number of draws that are kept.",
                   "bvar_replic = 10000", when=(_MAKES_DRAWS,), release=1, in_dynare=True),
        OptionSpec("bvar_burnin", Whole(), 1000,
                   "The number of draws that a Markov chain discards before it keeps any.",
                   "volatility = common, bvar_burnin = 5000", when=(_HAS_A_CHAIN,), release=1),

        OptionSpec("bvar_chains", Whole(1, 64), 1,
                   "The number of Markov chains. They start far apart, share the bvar_replic draws, and run "
                   "on all processor cores. If they disagree, the sampler has not converged.",
                   "volatility = common, bvar_chains = 4", when=(_HAS_A_CHAIN,)),

        OptionSpec("residual_lags", Whole(1), None,
                   "The longest lag at which the residuals are checked for autocorrelation and for "
                   "clusters of volatility. Without it, this is 12 more than the model's lags.",
                   "residual_lags = 16"),

        OptionSpec("draws_from", Choice(("posterior", "prior")), "posterior",
                   "Whether the draws come from the posterior, or from the prior with its dummy "
                   "observations, which shows what the model says before it has seen the data. The prior "
                   "must be proper.",
                   "bvar_prior = minnesota, draws_from = prior",
                   when=(_HAS_A_MODEL, having(DRAWS, reason="this command shows no draws"),
                         Condition(lambda situation: not situation.has(CHECKS_THE_FIT),
                                   "it checks the posterior and its fit to the data"))),

        OptionSpec("bvar_stable", _FLAG, False,
                   "Keeps only the draws of a stable VAR, whose roots lie inside the unit circle.",
                   "bvar_stable",
                   when=(_HAS_A_MODEL,
                         having(DRAWS, reason="it bears on draws only, and a density is that of the whole "
                                              "prior")),
                   release=1),

        OptionSpec("conf_sig", kinds.Coverages(), 0.6,
                   "The probability that a band holds, such as 0.9. Give a vector for several nested bands.",
                   "conf_sig = [0.68 0.9]", when=(_HAS_BANDS,), release=1, in_dynare=True),
        OptionSpec("joint_bands", _FLAG, False,
                   "Adds a band that holds the whole path of a response or forecast with probability "
                   "conf_sig. The usual band does so only one period at a time.",
                   "joint_bands"),
        OptionSpec("robust_bands", _FLAG, False,
                   "Adds bands that stay valid if an instrument is weak (identification = iv), or that hold "
                   "for every prior on the rotation (identification = sign).",
                   "identification = sign, robust_bands",
                   when=(either(under("identification", "iv", "sign"), under("lp_errors", *_LP_ERRORS),
                                reason="it takes identification = iv or sign"),)),
        OptionSpec("bootstrap", Choice(("percentile", "hall", "kilian", "centered")), "percentile",
                   "How the bands of least squares are made: from the percentiles of the bootstrap, from "
                   "Hall's reflection of them, with Kilian's correction for bias, or from the percentiles "
                   "moved so that their median is the estimate (centered).",
                   "bvar_prior = ols, bootstrap = kilian", priors=("ols",), release=2),
    ),
    "Shocks": (
        OptionSpec("identification", Choice(SCHEMES), "cholesky",
                   "The identification scheme, which turns the residuals into structural shocks.",
                   "identification = longrun", when=(_NEEDS_SHOCKS,), also=_ESTIMATES_ZEROS,
                   release=1, in_dynare=True),
        OptionSpec("irf", Whole(), 40,
                   "The number of periods of impulse responses and variance shares. The first period is the "
                   "impact.",
                   "irf = 20", also=under("identification", "sign"), release=1, in_dynare=True),
        OptionSpec("cumulate", Names("variables"), (),
                   "The variables whose responses are cumulated, as growth rates are to give levels.",
                   "cumulate = (y)", release=1, meant_at_once=True),
        OptionSpec("shock_size", kinds.Size(("std", "unit")), "std",
                   "The size of each shock. By default it is one standard deviation. With unit, or a number, "
                   "the shock moves its own variable by 1, or by that number, on impact. With "
                   "(VARIABLE, NUMBER), it moves that variable by that much.",
                   "shock_size = 0.25", release=1, meant_at_once=True),
        OptionSpec("irf_shocks", Names("shocks or exogenous series"), (),
                   "The shocks whose responses are shown. By default all are.",
                   "irf_shocks = (r)", release=2, through_options_=False),

        OptionSpec("unit_free", _FLAG, False,
                   "Makes the results under zero restrictions independent of the units of the data, by "
                   "measuring each series in standard deviations of its residual.",
                   "identification = sign, unit_free",
                   when=(having(HAS_ZEROS, reason="it weighs the zero restrictions of identification = "
                                                  "sign"),),
                   release=2),
        OptionSpec("joint_instruments", _FLAG, False,
                   "Uses all the instruments together to identify all their shocks, for instruments that "
                   "are correlated with each other's shocks.",
                   "identification = iv, joint_instruments",
                   when=(under("identification", "iv"),), release=2),

        OptionSpec("instrument_covariance", Choice(("full_sample", "own_sample")), "full_sample",
                   "Which residuals say how large one standard deviation of an instrumented shock is: those "
                   "of the whole sample, or those of the instrument's own dates, as in Gertler and Karadi.",
                   "identification = iv, instrument_covariance = own_sample",
                   when=(under("identification", "iv"), under("shock_size", "std"))),
        OptionSpec("cycles", kinds.Cycles(), (),
                   "Makes bvar_fevd give each shock's share of the variance at cycles of these lengths, in "
                   "periods. Business cycles are [6 32] in quarterly data. Set it to 0 to switch it off.",
                   "cycles = [6 32]", meant_at_once=True),

        OptionSpec("lp_errors", Choice(_LP_ERRORS), "white",
                   "The standard errors of local projections. White's allow for heteroskedasticity, and "
                   "Newey and West's also for autocorrelation.",
                   "lp_errors = newey_west"),
        OptionSpec("lp_state", Names("series"), (),
                   "A series of 0 and 1. Local projections then give separate responses for shocks that "
                   "occur in each state, and test that they are equal.",
                   "lp_state = slack", meant_at_once=True),

        OptionSpec("only_shocks", Names("shocks"), (),
                   "The shocks that occur in a counterfactual. All others are set to zero.",
                   "last_obs = 2006Q4, only_shocks = (r)", release=1, meant_at_once=True),
        OptionSpec("replay", Choice(("dynamic", "one_step")), "dynamic",
                   "Whether each period of a counterfactual builds on the counterfactual's own past "
                   "(dynamic), or on the observed past (one_step).",
                   "last_obs = 2006Q4, only_shocks = (r), replay = one_step", release=1),
        OptionSpec("difference", Whole(), 0,
                   "Reports a counterfactual as changes over this many periods.",
                   "last_obs = 2006Q4, only_shocks = (r), difference = 4", release=1, meant_at_once=True),
    ),
    "Forecasts": (
        OptionSpec("forecast", Horizon(), 0,
                   "The number of periods to forecast, or the last date, as in forecast = 2028Q4. With a "
                   "date, the same file runs again when new data arrive.",
                   "forecast = 8", release=1, in_dynare=True),
        OptionSpec("controlled_varexo", Names("shocks"), (),
                   "The shocks that bring a scenario about. By default all shocks do.",
                   "forecast = 8, controlled_varexo = (r)", release=1, meant_at_once=True),
        OptionSpec("previous", kinds.Text("a folder, or a date such as '2008-06-15'"), None,
                   "Last round's data, for bvar_news. Name a folder that holds last round's files under "
                   "the same names or, if the data have vintages, the date of last round.",
                   "previous = 'may', forecast = 4"),

        OptionSpec("first_origin", Row(), None,
                   "The last observation of the first sample from which bvar_evaluate forecasts.",
                   "forecast = 4, first_origin = 1995Q1", release=1),
        OptionSpec("window", Whole(), 0,
                   "The number of observations in each rolling sample of bvar_evaluate. With 0, the sample "
                   "grows.",
                   "forecast = 4, first_origin = 1995Q1, window = 80", release=1, meant_at_once=True),
        OptionSpec("benchmark", Names("benchmarks", Choice(BENCHMARKS)), BENCHMARKS,
                   "The simple forecasts with which bvar_evaluate compares the model: the last value, the "
                   "mean of the sample, and an autoregression of each series.",
                   "forecast = 4, first_origin = 1995Q1, benchmark = (mean, ar)"),
        OptionSpec("real_time", _FLAG, False,
                   "Gives each origin of bvar_evaluate the first vintage of the data that has its date.",
                   "datafile = alfred, forecast = 4, first_origin = 2005Q1, real_time", meant_at_once=True),
        OptionSpec("outcomes", Choice(("latest", "first")), "latest",
                   "Whether real-time forecasts are scored against the latest vintage, or against the "
                   "first release of each value.",
                   "datafile = alfred, forecast = 4, first_origin = 2005Q1, real_time, outcomes = first",
                   when=(given("real_time"),), meant_at_once=True),
        OptionSpec("pool_weights", kinds.Weights(), "equal",
                   "The weights of the models in bvar_pool. With log_score, each model's weight follows how "
                   "well it has forecast so far.",
                   "pool_weights = [0.7 0.3]"),
    ),
    "Simulation": (
        OptionSpec("periods", Whole(1, 1_000_000), None,
                   "The number of periods to simulate. By default it is the length of the sample, or 200 "
                   "with given coefficients.",
                   "periods = 200", through_options_=False),
        OptionSpec("coefficients", kinds.Matrix(), None,
                   "The true coefficients to simulate from, with a row for each equation. A row holds the "
                   "first lags of all variables, then the second lags, and so on, and may end with a "
                   "constant. No data are needed then.",
                   "coefficients = [0.9 0 -0.1; 0.1 0.5 0; 0.2 0.3 0.7]", through_options_=False),
        OptionSpec("impact", kinds.Matrix(), None,
                   "With coefficients, how one standard deviation of each shock (a column) moves each "
                   "variable (a row) on impact. By default it is the identity matrix.",
                   "coefficients = [0.9 0 0; 0 0.5 0; 0 0 0.7], impact = [1 0 0; 0.5 1 0; 0.2 0.3 1]",
                   through_options_=False),
    ),
    "Output": (
        OptionSpec("ar", Whole(), 5,
                   "The number of lags of the autocovariances in bvar_estimate, and of the "
                   "autocorrelations in bvar_describe.",
                   "ar = 8", release=1, in_dynare=True),

        OptionSpec("compare_periods", kinds.Periods(), (),
                   "The periods that bvar_compare puts in its table, and in its graph of more than six "
                   "results. Period 1 is the impact, or the first date that the forecasts share.",
                   "compare_periods = [1 4 12]"),

        OptionSpec("nograph", _FLAG, False,
                   "Draws no graphs.",
                   "nograph", release=1, only_shows=True),
        OptionSpec("graph", _FLAG, True,
                   "Draws graphs again after nograph.",
                   "graph", opposite="nograph", release=1, only_shows=True),
        OptionSpec("graph_format", Names("formats", _FORMATS), ("png",),
                   "The file formats of the graphs. MATLAB's fig is saved as png.",
                   "graph_format = (png, pdf)", release=1, only_shows=True),
        OptionSpec("graph_style", Choice(("screen", "paper")), "screen",
                   "With paper, a graph has no heading, puts the impact at period 0, and uses one scale for "
                   "each variable.",
                   "graph_style = paper", release=2, only_shows=True),
        OptionSpec("label", Text("a name"), None,
                   "A name for this command's results, by which bvar_compare finds them. Unlike the other "
                   "options, it holds for its own command only.",
                   "label = baseline", release=2, through_options_=False, only_shows=True),
    ),
}
# fmt: on

OPTIONS = {spec.name: spec for group in GROUPS.values() for spec in group}

_CONDITION_OF_GROUP = {
    "Data": having(DATA, reason="this command reads no data"),
    "Priors": _HAS_A_MODEL,
    "Volatility": _HAS_A_MODEL,
}
CONDITION_OF_ITS_GROUP = {
    spec.name: condition for group, condition in _CONDITION_OF_GROUP.items() for spec in GROUPS[group]
}

# Each gives the end of the sample, so setting one clears the other.
RIVALS = {"nobs": "last_obs", "last_obs": "nobs"}
