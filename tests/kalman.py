"""A VAR with missing values and mixed frequency, written out plainly: as a state space, and as one normal."""

import numpy as np

WEIGHTS = {"mean": [1 / 3] * 3, "sum": [1] * 3, "last": [1], "growth": [1 / 3, 2 / 3, 1, 2 / 3, 1 / 3]}


def smoothed(phi, sigma, initial, seen, weights):
    """E[y_t | all data] for each row of `seen`, by the Kalman filter and Durbin and Koopman's smoother.

    `initial` holds the known lags, oldest first. Series i is seen as `weights[i]` times its last rows.
    `sigma` is one covariance, or one for each row.
    """
    (lags, n), depth = initial.shape, max(len(initial), *map(len, weights))
    transition = np.eye(n * depth, k=-n)
    transition[:n, : n * lags] = phi[: n * lags].T
    design = np.zeros((n, n * depth))
    for at, each in enumerate(weights):
        design[at, at::n][: len(each)] = each[::-1]
    state, variance, steps = np.zeros(n * depth), np.zeros((n * depth, n * depth)), []
    state[: n * lags] = initial[::-1].ravel()
    for row, noise in zip(seen, np.broadcast_to(sigma, (len(seen), n, n)), strict=True):
        state, variance = transition @ state, transition @ variance @ transition.T
        state[:n] += phi[n * lags]
        variance[:n, :n] += noise
        z = design[~np.isnan(row)]
        error, precision = row[~np.isnan(row)] - z @ state, np.linalg.inv(z @ variance @ z.T)
        gain = variance @ z.T @ precision
        steps.append((state, variance, z.T @ precision @ error, transition @ (np.eye(n * depth) - gain @ z)))
        state, variance = state + gain @ error, variance - gain @ z @ variance
    means, later = [], np.zeros(n * depth)
    for state, variance, weighted_error, carried in reversed(steps):
        later = weighted_error + carried.T @ later
        means.append((state + variance @ later)[:n])
    return np.array(means[::-1])


def joint_normal(phi, roots, initial):
    """The mean (rows, n) of the rows that follow `initial`, and their loadings (rows, n, shocks)."""
    lags, n = initial.shape
    means, loadings = list(initial), [np.zeros((n, len(roots) * n))] * lags
    for row, root in enumerate(roots):
        by_lag = [phi[lag * n : (lag + 1) * n].T for lag in range(lags)]
        means.append(phi[n * lags] + sum(each @ means[-1 - lag] for lag, each in enumerate(by_lag)))
        loadings.append(sum(each @ loadings[-1 - lag] for lag, each in enumerate(by_lag)))
        loadings[-1][:, row * n : (row + 1) * n] = root
    return np.array(means[lags:]), np.array(loadings[lags:])
