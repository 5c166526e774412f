"""Data, and the textbook formulas written plainly, that the priors are checked against."""

import numpy as np
from scipy import linalg, special, stats

from bvarlang.common.resources import bundled
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.settings import SamplerSettings, Stream


def us(names):
    table = np.genfromtxt(str(bundled("examples") / "us_macro.csv"), delimiter=",", names=True)
    return np.column_stack([table[name] for name in names.split()])


def sample_of(series, lags, constant=True, exogenous=None, training=0):
    fixed = np.ones((len(series) - lags, int(constant)))
    if exogenous is not None:
        fixed = np.column_stack([fixed, exogenous[lags:]])
    return Sample(series, fixed, lags, constant, training)


def sampling(draws, seed=0, burn_in=0, **others):
    return SamplerSettings(draws, Stream(seed), burn_in, **others)


def assert_mean(draws, expected, effective=None):
    """Each mean over the first axis lies within 4.5 of its standard errors."""
    error = draws.std(axis=0) / np.sqrt(effective or len(draws))
    assert np.all(np.abs(draws.mean(axis=0) - expected) <= 4.5 * error)


def ar1_variances(sample):
    fits = [np.polyfit(sample.x[:, i], sample.y[:, i], 1, full=True) for i in range(sample.n)]
    return np.array([fit[1][0] for fit in fits]) / (sample.length - 2)


def updated(prior, x, y):
    """The normal-inverse-Wishart (mean, row covariance, scatter, df) after more rows."""
    mean, rows, scatter, df = prior
    posterior_rows = np.linalg.inv(np.linalg.inv(rows) + x.T @ x)
    posterior_mean = mean + posterior_rows @ x.T @ (y - x @ mean)
    errors, shift = y - x @ posterior_mean, posterior_mean - mean
    scatter = scatter + errors.T @ errors + shift.T @ np.linalg.solve(rows, shift)
    return posterior_mean, posterior_rows, scatter, df + len(y)


def minnesota(
    sample, tightness=0.2, lag_decay=2.0, own_lag=1.0, psi=None, constant_variance=1e7, soc=0.0, dio=0.0
):
    """The prior of Giannone, Lenza and Primiceri (2015), given its persistence dummies."""
    n, lags, fixed = sample.n, sample.lags, sample.deterministic.shape[1]
    psi = ar1_variances(sample) if psi is None else np.array(psi)
    variances = [tightness**2 / (lag**lag_decay * psi[j]) for lag in range(1, lags + 1) for j in range(n)]
    mean = np.zeros((sample.k, n))
    mean[range(n), range(n)] = own_lag
    prior = (mean, np.diag(variances + [constant_variance] * fixed), np.diag(psi), n + 2)
    level = sample.series[:lags].mean(axis=0)
    if soc:
        y = np.diag(np.array(own_lag) * level) / soc
        prior = updated(prior, np.hstack([y] * lags + [np.zeros((n, fixed))]), y)
    if dio:
        x = np.concatenate([level] * lags + [(np.arange(fixed) == 0) * sample.constant])
        prior = updated(prior, x[None] / dio, level[None] / dio)
    return prior


def from_rows(x, y, df):
    mean = np.linalg.lstsq(x, y)[0]
    return mean, np.linalg.inv(x.T @ x), (y - x @ mean).T @ (y - x @ mean), df


def predictive(prior, x):
    mean, rows, scatter, df = prior
    freedom = df - len(scatter) + 1
    return stats.multivariate_t(x @ mean, scatter * (1 + x @ rows @ x) / freedom, df=freedom)


def one_step_density(prior, sample):
    """log p(Y), as a product of Student's t."""
    x, y = sample.x, sample.y
    return sum(predictive(updated(prior, x[:t], y[:t]), x[t]).logpdf(y[t]) for t in range(len(y)))


def matrix_t_density(prior, sample):
    (_, rows, scatter, df), (_, later_rows, later_scatter, later_df) = (
        prior,
        updated(prior, sample.x, sample.y),
    )
    n, logs = sample.n, [np.linalg.slogdet(each)[1] for each in (rows, later_rows, scatter, later_scatter)]
    gammas = special.multigammaln(later_df / 2, n) - special.multigammaln(df / 2, n)
    return gammas + np.dot([-n, n, df, -later_df], logs) / 2 - sample.y.size / 2 * np.log(np.pi)


def draw_conjugate(prior, rng):
    mean, rows, scatter, df = prior
    sigma = np.atleast_2d(stats.invwishart.rvs(df, scatter, random_state=rng))
    noise = rng.standard_normal(mean.shape)
    return mean + np.linalg.cholesky(rows) @ noise @ np.linalg.cholesky(sigma).T, sigma


def independent(
    sample, cross=0.5, variance=None, own_lag=1.0, tightness=0.2, psi=None, constant_variance=1e7
):
    """The mean and variance of each coefficient, and the scatter and degrees of freedom of Σ."""
    n, mean = sample.n, np.eye(sample.k, sample.n) * np.array(own_lag)
    if variance:
        return mean, np.full(mean.shape, variance), np.eye(n), n + 1
    psi = ar1_variances(sample) if psi is None else np.array(psi)
    variances = np.tile(psi * constant_variance, (sample.k, 1))
    for lag, j, i in np.ndindex(sample.lags, n, n):
        variances[lag * n + j, i] = tightness**2 / (lag + 1) ** 2 * (1 if i == j else cross * psi[i] / psi[j])
    return mean, variances, np.diag(psi), n + 2


def kronecker_step(sample, mean, variances, sigma):
    """Of Φ, flattened by rows, given Σ: the mean and the covariance. Also log p(Y | Σ)."""
    root = np.linalg.cholesky(sigma)
    whitening = linalg.solve_triangular(root, np.eye(sample.n), lower=True)
    design = np.vstack([np.kron(sample.x, whitening), np.diag(variances.ravel() ** -0.5)])
    errors = np.append((sample.y - sample.x @ mean) @ whitening.T, np.zeros(mean.size))
    factor = np.linalg.qr(np.column_stack([design, errors]), mode="r")
    spread = linalg.solve_triangular(factor[:-1, :-1], np.eye(mean.size))
    volume = np.log(np.abs(np.diag(factor)[:-1])).sum() + np.log(variances).sum() / 2
    volume += sample.length * np.log(np.diag(root)).sum() + sample.y.size / 2 * np.log(2 * np.pi)
    return mean.ravel() + spread @ factor[:-1, -1], spread @ spread.T, -volume - factor[-1, -1] ** 2 / 2


def continued(series, phi, shocks, lags):
    """The series, run on under a VAR with a constant."""
    rows = list(series)
    for shock in shocks:
        rows.append(np.concatenate([*rows[: -lags - 1 : -1], [1.0]]) @ phi + shock)
    return np.array(rows)
