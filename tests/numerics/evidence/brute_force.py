"""Marginal likelihoods of short samples as the mean of the likelihood over draws from the prior.

Everything is written from the manual's definitions, with SciPy's distributions and dense matrices.
"""

import numpy as np
from scipy import special, stats

PSI, TIGHTNESS, OWN_LAG, CONSTANT_VARIANCE, CROSS = np.array([1.5, 0.6]), 0.3, 0.5, 0.5, 0.5
STEADY_MEAN, STEADY_DEVIATION = np.array([0.5, -0.2]), np.array([0.6, 0.4])


def log_mean(logs):
    weights = special.softmax(logs) * len(logs)
    return special.logsumexp(logs) - np.log(len(logs)), weights.std() / np.sqrt(len(logs))


def inverse_wishart_roots(scatter, df, count, rng):
    noise = rng.standard_normal((count, df, len(scatter))) @ np.linalg.cholesky(np.linalg.inv(scatter)).T
    return np.linalg.cholesky(np.linalg.inv(noise.mT @ noise))


def log_variances(count, dates, series, rng):
    rho = stats.truncnorm.rvs(-9.5, 0.5, 0.9, 0.2, size=(count, series), random_state=rng)
    sigma = np.sqrt(0.2 / rng.gamma(3, size=(count, series)))
    path = [sigma / np.sqrt(1 - rho**2) * rng.standard_normal(rho.shape)]
    for _ in range(dates - 1):
        path.append(rho * path[-1] + sigma * rng.standard_normal(rho.shape))
    return np.clip(np.stack(path, axis=1), -20, 20)


def prior_draws(parts, dates, count, rng, near_data=False):
    """Of a VAR(1) of two series: the lag matrices, the constants, and each date's Cholesky factor of Σ.

    The levels of individual volatility have so wide a prior that few draws would count. With `near_data` they
    come from a narrower distribution, and the log of each draw's importance weight is returned too.
    """
    roots, scales = inverse_wishart_roots(np.diag(PSI), 4, count, rng), np.ones((count, dates, 2))
    tightness = np.full(count, TIGHTNESS)
    if "hierarchical" in parts:
        scale = (np.sqrt(0.2**2 + 4 * 0.4**2) - 0.2) / 2
        tightness = rng.gamma(1 + 0.2 / scale, scale, count)
    rows = np.column_stack([tightness[:, None] / np.sqrt(PSI), np.full(count, np.sqrt(CONSTANT_VARIANCE))])
    noise = rows[:, :, None] * rng.standard_normal((count, 3, 2))
    if "independent" in parts:
        changes = noise * np.sqrt(PSI * np.array([[1, CROSS], [CROSS, 1], [1, 1]]))
        changes[:, 1, 0] *= "exclusions" not in parts
    else:
        changes = noise @ roots.mT
    lags, constants = OWN_LAG * np.eye(2) + changes[:, :2], changes[:, 2]
    if "steady" in parts:
        steady = STEADY_MEAN + STEADY_DEVIATION * rng.standard_normal((count, 2))
        constants = steady - np.einsum("di,dij->dj", steady, lags)
    log_weights = np.zeros(count)
    if "common" in parts or "individual" in parts:
        paths = log_variances(count, dates, 1 + ("individual" in parts), rng)
        scales *= np.exp(paths / 2)
    if "individual" in parts:
        prior = stats.norm(0, np.sqrt(10))
        source = stats.t(4, -1.5 - paths.mean(axis=1), 1.5) if near_data else prior
        levels = source.rvs((count, 2), rng)
        log_weights = np.sum(prior.logpdf(levels) - source.logpdf(levels), axis=1)
        roots = np.tile(np.eye(2), (count, 1, 1))
        roots[:, 1, 0] = rng.standard_normal(count)
        roots = np.sqrt(PSI)[:, None] * roots * np.exp(np.clip(levels, -30, 30)[:, None] / 2)
    if "student" in parts:
        df = rng.integers(3, 51, (count, 1, 1))
        scales *= np.sqrt(df / rng.chisquare(df, (count, dates, 1)))
    if "pandemic" in parts:  # in the last four rows
        sizes, decay = 1 / rng.random((count, 3)), rng.beta(3.0357, 1.5089, count)
        scales[:, -4:] *= np.column_stack([sizes, 1 + (sizes[:, 2] - 1) * decay])[:, :, None]
    draws = lags, constants, roots[:, None] * scales[:, :, None]
    return (*draws, log_weights) if near_data else draws


def log_normal(errors, roots):
    shocks = np.linalg.solve(roots, errors[..., None])[..., 0]
    logs = -(shocks**2 + np.log(2 * np.pi)) / 2 - np.log(np.einsum("...ii->...i", roots))
    return logs.reshape(len(logs), -1).sum(axis=1)


def factors_of(loadings):
    factors = np.linalg.qr(loadings.mT, mode="r").mT
    return factors * np.sign(np.einsum("dii->di", factors))[:, None]


def constant_coefficients(parts, series, weights, count, rng):
    """`weights` (observed values, dates × series) says what is observed of the rows after the first."""
    dates = len(series) - 1
    lags, constants, roots, log_weights = prior_draws(parts, dates, count, rng, near_data=True)
    if weights is None and "independent" in parts and "steady" not in parts:  # Φ integrates out
        variances = np.outer([*(TIGHTNESS**2 / PSI), CONSTANT_VARIANCE], PSI)
        variances *= [[1, CROSS], [CROSS * ("exclusions" not in parts), 1], [1, 1]]
        design = np.kron(np.column_stack([series[:-1], np.ones(dates)]), np.eye(2))
        noise = np.einsum("st,dtij->dsitj", np.eye(dates), roots).reshape(count, 2 * dates, -1)
        loadings = np.dstack(
            [noise, np.broadcast_to(design * np.sqrt(variances.ravel()), (count, 2 * dates, 6))]
        )
        return log_weights + log_normal(
            (series[1:] - OWN_LAG * series[:-1]).ravel()[None], factors_of(loadings)
        )
    if weights is None:
        return log_weights + log_normal(series[1:] - series[:-1] @ lags - constants[:, None], roots)
    mean, effects = np.tile(series[0], (count, 1)), np.zeros((count, 2, 2 * dates))
    means, loadings = [], []
    for date in range(dates):
        mean, effects = constants + np.einsum("di,dij->dj", mean, lags), lags.mT @ effects
        effects[:, :, 2 * date : 2 * date + 2] = roots[:, date]
        means.append(mean)
        loadings.append(effects)
    factors = factors_of(weights @ np.hstack(loadings))
    return log_weights + log_normal((series[1:].ravel() - np.hstack(means)) @ weights.T, factors)


def primiceri(series, training, drifts, count, rng):
    """Of two series with one lag and no constant."""
    x, y = series[:-1], series[1:]
    rows = np.linalg.inv(x[:training].T @ x[:training])
    phi = rows @ x[:training].T @ y[:training]
    errors = y[:training] - x[:training] @ phi
    sigma, dates = errors.T @ errors / training, len(y) - training
    slope = sigma[0, 1] / sigma[0, 0]
    variances = np.array([sigma[0, 0], sigma[1, 1] - slope * sigma[0, 1]])

    def walk(start, spread, start_variance, drift, df):
        steps = inverse_wishart_roots(drift**2 * df * spread, df, count, rng)
        first = rng.multivariate_normal(start, start_variance * spread, (count, 1))
        return first + np.cumsum(rng.standard_normal((count, dates, len(start))) @ steps.mT, axis=1)

    phis = walk(phi.T.ravel(), np.kron(sigma, rows), 4, drifts[0], training).reshape(count, dates, 2, 2)
    slopes = walk([slope], np.array([[variances[1] / (training * variances[0])]]), 4, drifts[1], 2)[..., 0]
    deviations = np.exp(np.clip(walk(np.log(variances), np.eye(2), 1, drifts[2], 3), -100, 100) / 2)
    shocks = y[training:] - np.einsum("dtik,tk->dti", phis, x[training:])
    shocks[..., 1] -= slopes * shocks[..., 0]
    return np.sum(-((shocks / deviations) ** 2 + np.log(2 * np.pi)) / 2 - np.log(deviations), axis=(1, 2))
