"""The papers behind each method, which a report lists for the methods that its run used."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

# A row has the choices that call for a paper (with | for "or" and & for "and"), the method, and the paper.
# fmt: off
_PAPERS = (
    ("bvar_prior = sims", "The dummy-observation prior",
     "Sims, C. A. and T. Zha (1998). Bayesian methods for dynamic multivariate models. International "
     "Economic Review 39(4)."),
    ("bvar_prior = minnesota | bvar_prior = independent", "The Minnesota prior",
     "Litterman, R. B. (1986). Forecasting with Bayesian vector autoregressions: five years of experience. "
     "Journal of Business & Economic Statistics 4(1)."),
    ("bvar_prior = minnesota | bvar_prior = independent", "Its normal and inverse-Wishart forms",
     "Kadiyala, K. R. and S. Karlsson (1997). Numerical methods for estimation and inference in Bayesian "
     "VAR-models. Journal of Applied Econometrics 12(2)."),
    ("bvar_prior_soc", "The sum-of-coefficients prior",
     "Doan, T., R. Litterman and C. Sims (1984). Forecasting and conditional projection using realistic "
     "prior distributions. Econometric Reviews 3(1)."),
    ("bvar_prior_hierarchical | bvar_optimize", "The choice of hyperparameters",
     "Giannone, D., M. Lenza and G. E. Primiceri (2015). Prior selection for vector autoregressions. Review "
     "of Economics and Statistics 97(2)."),
    ("bvar_prior = primiceri", "Drifting coefficients",
     "Primiceri, G. E. (2005). Time varying structural vector autoregressions and monetary policy. Review of "
     "Economic Studies 72(3); with the corrigendum of M. Del Negro and G. E. Primiceri (2015), 82(4)."),
    ("bvar_steady_state", "The prior on the steady state",
     "Villani, M. (2009). Steady-state priors for vector autoregressions. Journal of Applied Econometrics "
     "24(4)."),
    ("bootstrap = kilian", "The bootstrap with a correction for bias",
     "Kilian, L. (1998). Small-sample confidence intervals for impulse response functions. Review of "
     "Economics and Statistics 80(2)."),

    ("volatility = pandemic", "The pandemic's volatility",
     "Lenza, M. and G. E. Primiceri (2022). How to estimate a vector autoregression after March 2020. "
     "Journal of Applied Econometrics 37(4)."),
    ("volatility = common", "Common stochastic volatility",
     "Carriero, A., T. E. Clark and M. Marcellino (2016). Common drifting volatility in large Bayesian VARs. "
     "Journal of Business & Economic Statistics 34(3)."),
    ("volatility = student", "Fat tails",
     "Chan, J. C. C. (2020). Large Bayesian VARs: a flexible Kronecker error covariance structure. Journal "
     "of Business & Economic Statistics 38(1)."),
    ("volatility = individual", "Stochastic volatility of each series",
     "Cogley, T. and T. J. Sargent (2005). Drifts and volatilities: monetary policies and outcomes in the "
     "post WWII US. Review of Economic Dynamics 8(2)."),
    ("volatility = markov | ms_estimation", "Markov switching",
     "Sims, C. A., D. F. Waggoner and T. Zha (2008). Methods for inference in large multiple-equation "
     "Markov-switching models. Journal of Econometrics 146(2)."),
    ("volatility = markov | volatility = breaks | identification = structural | sbvar | ms_estimation",
     "The sampler of the structural form",
     "Waggoner, D. F. and T. Zha (2003). A Gibbs sampler for structural vector autoregressions. Journal of "
     "Economic Dynamics and Control 28(2)."),
    ("gaps = estimate", "Missing values and mixed frequencies",
     "Schorfheide, F. and D. Song (2015). Real-time forecasting with a mixed-frequency VAR. Journal of "
     "Business & Economic Statistics 33(3)."),

    ("identification = cholesky", "Recursive identification",
     "Sims, C. A. (1980). Macroeconomics and reality. Econometrica 48(1)."),
    ("identification = longrun", "Long-run restrictions",
     "Blanchard, O. J. and D. Quah (1989). The dynamic effects of aggregate demand and supply disturbances. "
     "American Economic Review 79(4)."),
    ("identification = exact", "Exact identification",
     "Rubio-Ramírez, J. F., D. F. Waggoner and T. Zha (2010). Structural vector autoregressions: theory of "
     "identification and algorithms for inference. Review of Economic Studies 77(2)."),
    ("identification = sign", "Sign restrictions",
     "Uhlig, H. (2005). What are the effects of monetary policy on output? Results from an agnostic "
     "identification procedure. Journal of Monetary Economics 52(2)."),
    ("identification = sign", "Drawing under sign and zero restrictions",
     "Arias, J. E., J. F. Rubio-Ramírez and D. F. Waggoner (2018). Inference based on structural vector "
     "autoregressions identified with sign and zero restrictions. Econometrica 86(2)."),
    ("bvar_narrative_restrictions", "Narrative restrictions",
     "Antolín-Díaz, J. and J. F. Rubio-Ramírez (2018). Narrative sign restrictions for SVARs. American "
     "Economic Review 108(10)."),
    ("identification = iv", "External instruments",
     "Mertens, K. and M. O. Ravn (2013). The dynamic effects of personal and corporate income tax changes in "
     "the United States. American Economic Review 103(4)."),
    ("identification = heteroskedasticity", "Identification by changes in variance",
     "Rigobon, R. (2003). Identification through heteroskedasticity. Review of Economics and Statistics "
     "85(4)."),
    ("identification = iv & robust_bands", "Bands that are robust to a weak instrument",
     "Montiel Olea, J. L., J. H. Stock and M. W. Watson (2021). Inference in structural vector "
     "autoregressions identified with an external instrument. Journal of Econometrics 225(1)."),
    ("identification = sign & robust_bands", "Bands that are robust to the prior on rotations",
     "Giacomini, R. and T. Kitagawa (2021). Robust Bayesian inference for set-identified models. "
     "Econometrica 89(4)."),
    ("joint_bands", "Joint bands",
     "Montiel Olea, J. L. and M. Plagborg-Møller (2019). Simultaneous confidence bands: theory, "
     "implementation, and an application to SVARs. Journal of Applied Econometrics 34(1)."),
    ("bvar_lp", "Local projections",
     "Jordà, Ò. (2005). Estimation and inference of impulse responses by local projections. American "
     "Economic Review 95(1)."),

    ("bvar_conditional_forecast", "Conditional forecasts",
     "Waggoner, D. F. and T. Zha (1999). Conditional forecasts in dynamic multivariate models. Review of "
     "Economics and Statistics 81(4)."),
    ("bvar_news", "The news in a data release",
     "Bańbura, M. and M. Modugno (2014). Maximum likelihood estimation of factor models on datasets with "
     "arbitrary pattern of missing data. Journal of Applied Econometrics 29(1)."),
    ("bvar_evaluate", "The test of equal forecast accuracy",
     "Diebold, F. X. and R. S. Mariano (1995). Comparing predictive accuracy. Journal of Business & Economic "
     "Statistics 13(3)."),
    ("bvar_pool", "Pools of forecasts",
     "Geweke, J. and G. Amisano (2011). Optimal prediction pools. Journal of Econometrics 164(1)."),
    ("bvar_diagnostics", "R-hat and effective draws",
     "Vehtari, A., A. Gelman, D. Simpson, B. Carpenter and P.-C. Bürkner (2021). Rank-normalization, "
     "folding, and localization: an improved R-hat for assessing convergence of MCMC. Bayesian Analysis "
     "16(2)."),
)
# fmt: on


def papers_behind(command: str, options: Mapping[str, Any], blocks: Collection[str]) -> list[tuple[str, str]]:
    """The method and the paper, for each method that a command used with these options and blocks."""
    in_force = {command, *blocks, *(name for name, value in options.items() if value)}
    for name, value in options.items():
        in_force.update(
            f"{name} = {each}" for each in (value if isinstance(value, list | tuple) else [value])
        )
    return [
        (method, paper)
        for choices, method, paper in _PAPERS
        if any(in_force.issuperset(together.split(" & ")) for together in choices.split(" | "))
    ]
