"""The help on values, such as `minnesota`, and on ideas, such as `lags`."""

from __future__ import annotations

from bvarlang.common.records import dataclass


@dataclass(frozen=True)
class Topic:
    help: str
    example: str
    other_names: tuple[str, ...] = ()


# fmt: off
TOPICS = {
    # Priors
    "sims": Topic(
        "The default prior, and the one that Dynare uses. Artificial observations pull each variable toward "
        "a random walk (Sims 2003). bvar_prior_tau sets how hard they pull.",
        "bvar_density(bvar_prior = sims, bvar_prior_tau = 5) 4;"),
    "minnesota": Topic(
        "The Minnesota prior says that each variable is close to a random walk, and that distant lags matter "
        "less than recent ones. This is its conjugate form, which needs no Markov chain. For series in "
        "growth rates, set bvar_prior_own_lag = 0.",
        "bvar_forecast(bvar_prior = minnesota, bvar_prior_tightness = 0.2, forecast = 8) 4;",
        ("litterman",)),
    "diffuse": Topic(
        "A prior that says nothing, so that the posterior is centred on least squares. It is improper, so it "
        "has no marginal likelihood.",
        "bvar_irf(bvar_prior = diffuse) 4;", ("flat", "jeffreys")),
    "independent": Topic(
        "A Minnesota prior in which the coefficients are independent of the residual covariance. It can "
        "shrink the lags of other series harder than own lags, and it allows exclusions. It needs a Markov "
        "chain.",
        "bvar_irf(bvar_prior = independent, bvar_prior_cross = 0.25) 4;"),
    "primiceri": Topic(
        "A VAR whose coefficients and volatilities drift over time (Primiceri 2005). The first 40 "
        "observations make the prior. The option at chooses the date of the responses.",
        "bvar_irf(bvar_prior = primiceri, at = 1981Q3) 2;", ("tvp",)),
    "ols": Topic(
        "Least squares, with no prior. The bands come from a bootstrap.",
        "bvar_irf(bvar_prior = ols) 4;"),

    # Identification schemes
    "cholesky": Topic(
        "The recursive identification scheme, and the default. On impact, each shock moves its own variable "
        "and those after it in varobs, but none before it. So the order of varobs matters.",
        "bvar_irf(identification = cholesky) 4;", ("recursive",)),
    "squareroot": Topic(
        "Takes the symmetric square root of the residual covariance as the impact of the shocks, as Dynare's "
        "'SquareRoot' does. The order of the variables does not matter, but their units do.",
        "bvar_irf(identification = squareroot) 4;"),
    "longrun": Topic(
        "The recursive scheme for the long run (Blanchard and Quah 1989): no shock has a lasting effect on "
        "the level of a variable before its own. Use it with series in differences.",
        "bvar_irf(identification = longrun, cumulate = (y)) 4;"),
    "sign": Topic(
        "Identifies shocks by the signs of their effects, which you list in bvar_sign_restrictions. Many "
        "sets of shocks fit the signs, so the bands show that uncertainty too.",
        "bvar_sign_restrictions;\n  r(1:4), monetary, +;\n  p(1:4), monetary, -;\nend;\n"
        "bvar_irf(identification = sign) 4;", ("signs",)),
    "exact": Topic(
        "Identifies shocks by just enough zeros, in the short or the long run, or as the shock that explains "
        "the most of a variable (max_share). The lines stand in bvar_sign_restrictions.",
        "bvar_sign_restrictions;\n  y(40), news, max_share;\nend;\nbvar_irf(identification = exact) 4;",
        ("max_share",)),
    "iv": Topic(
        "Identifies a shock by an external instrument: a series that moves with this shock and with no "
        "other. This is also called a proxy VAR.",
        "bvar_instruments;\n  monetary, r, u;\nend;\nbvar_irf(identification = iv) 4;",
        ("proxy", "instrument")),
    "heteroskedasticity": Topic(
        "Identifies shocks by changes in their variances between regimes (Rigobon 2003). It needs "
        "volatility = breaks or markov.",
        "bvar_irf(identification = heteroskedasticity, volatility = breaks, break_dates = (1979Q3)) 4;"),
    "structural": Topic(
        "Identifies shocks by the zeros in bvar_sign_restrictions, also where there are more zeros than are "
        "needed, or no order of the variables makes them recursive.",
        "bvar_sign_restrictions;\n  p, y, 0;  y, p, 0;  y, r, 0;  p, r, 0;\nend;\n"
        "bvar_irf(identification = structural) 4;"),

    # Volatilities
    "pandemic": Topic(
        "Lets the residuals be much larger in the first three periods of the pandemic, and shrink back "
        "afterwards (Lenza and Primiceri 2022). Without it, 2020 can dominate the estimates.",
        "bvar_forecast(volatility = pandemic, forecast = 8) 4;", ("covid",)),
    "student": Topic(
        "Gives the residuals fat tails, so that an outlier has less weight in the estimates.",
        "bvar_estimate(volatility = student) 4;"),
    "common": Topic(
        "Stochastic volatility that is common to all series: one factor, which moves slowly, scales all the "
        "residuals (Carriero, Clark and Marcellino 2016).",
        "bvar_forecast(volatility = common, forecast = 8) 4;", ("sv",)),
    "individual": Topic(
        "Stochastic volatility for each series. It needs bvar_prior = independent, and the order of varobs "
        "matters.",
        "bvar_estimate(bvar_prior = independent, volatility = individual) 4;"),
    "breaks": Topic(
        "Gives each shock a variance of its own in each regime. You give the dates on which they begin.",
        "bvar_estimate(volatility = breaks, break_dates = (1979Q3, 1984Q1)) 4;"),
    "markov": Topic(
        "Gives each shock a variance of its own in each regime, and estimates when each regime held. The "
        "regimes follow a Markov chain.",
        "bvar_estimate(volatility = markov, regimes = 2) 4;"),

    # Ideas
    "lags": Topic(
        "The number of lags comes after a command's brackets. Quarterly data often take 4, and monthly data "
        "12. bvar_density compares all lengths up to the one that you give.",
        "bvar_irf(irf = 20) 4;", ("lag_length",)),
    "best": Topic(
        "In place of a number of lags, best stands for the lag length that the latest bvar_density or "
        "bvar_optimize ranked first.",
        "bvar_density 8;\nbvar_irf best;"),
    "Point": Topic(
        "Point is the result of one VAR: the one whose parameters are at their posterior means, or at least "
        "squares under bvar_prior = ols. Under sign restrictions it is the draw whose responses lie nearest "
        "the median. Unlike the Median, it belongs to a single model, so its shares add up.",
        "bvar_irf 4;\ndisp(oo_.bvar.irf.Point.y.r)"),
    "Median": Topic(
        "The Median and the Mean are taken over the draws, separately for each variable and period. Graphs "
        "show the Median, with bands around it. See also Point.",
        "bvar_irf 4;\ndisp(oo_.bvar.irf.Median.y.r)", ("mean",)),
    "bands": Topic(
        "A band holds the share conf_sig of the draws, in each period separately. Tables name its edges by "
        "that share, such as Lower_68 and Upper_68. The default is 60%, as in Dynare.",
        "bvar_irf(conf_sig = [0.68 0.9]) 4;", ("band", "lower", "upper", "lower_bound", "upper_bound")),
    "sticky": Topic(
        "An option stays set for all later commands, as in Dynare. A flag is switched off with = 0, and a "
        "list is emptied with = (). Only label holds for one command.",
        "bvar_density(datafile = us_macro, noconstant) 4;\nbvar_density(noconstant = 0) 4;"),
    "dates": Topic(
        "A date is written 1984Q1, 1979M10, 1990Y or 2020-03-16. Where an option takes a date, it also takes "
        "the number of an observation.",
        "bvar_irf(first_obs = 1984Q1, last_obs = 2007Q4) 4;", ("date", "sample")),
    "marginal_likelihood": Topic(
        "The marginal likelihood, which Dynare calls the marginal data density, is the probability of the "
        "data under a model and its prior. Of two models of the same data, the one with the higher value is "
        "better supported. A difference of 3 in its log means odds of about 20 to 1.",
        "bvar_density 8;", ("bayes_factor",)),
    "oo_": Topic(
        "The struct oo_.bvar holds all results, as in Dynare. It is saved in results.json and in "
        "Output/NAME_results.mat, and MATLAB lines in the model file can read it.",
        "bvar_density 4;\ndisp(oo_.bvar.log_marginal_data_density)", ("results",)),
}
# fmt: on
