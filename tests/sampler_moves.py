"""Tools for sharp tests of single moves of a sampler. None of these tests depends on the luck of a chain."""

import numpy as np
import pytest


class ScriptedGenerator:
    """Gives these standard normal numbers in order, and this exponential one. Other numbers are random."""

    def __init__(self, normals=(), exponential=None, seed=0):
        self.normals, self.exponential = list(normals), exponential
        self._random = np.random.default_rng(seed)

    def standard_normal(self, size):
        count = int(np.prod(size))
        taken, self.normals = self.normals[:count], self.normals[count:]
        return np.reshape(np.append(taken, self._random.standard_normal(count - len(taken))), size)

    def standard_exponential(self, size=None):
        return self.exponential if size is None else np.full(size, self.exponential)

    def __getattr__(self, name):
        return getattr(self._random, name)


def log_jacobian(function, point, step=1e-6):
    """The log of the absolute determinant of the Jacobian of a map of vectors, by central differences."""
    columns = [function(point + change) - function(point - change) for change in step * np.eye(len(point))]
    return np.linalg.slogdet(np.array(columns) / (2 * step))[1]


def assert_draws_from_normal(draw, log_density, size):
    """`draw(rng)` must turn `size` standard normal numbers into a draw from this normal density.

    The log density must then fall short of its peak by half the sum of their squares.
    """
    peak = log_density(draw(ScriptedGenerator(np.zeros(size))))
    for noise in np.random.default_rng(0).standard_normal((4, size)):
        assert log_density(draw(ScriptedGenerator(noise))) - peak == pytest.approx(
            -noise @ noise / 2, rel=1e-6
        )


def assert_move_has_target(monkeypatch, module, move, log_density, point):
    """`move(point)` moves a vector by `multiple_try`, whose target must be `log_density` times the Jacobian.

    The moves must also form a group, in which a second move adds its coordinates to those of the first.
    """
    gains = []

    def moved(start, by):
        def choose(target, current, *_):
            chosen = current + by * np.cos(np.arange(current.size)).reshape(current.shape)
            gains.append(np.sum(np.diff(target(np.stack([current, chosen])), axis=0)))
            return chosen

        monkeypatch.setattr(module, "multiple_try", choose)
        return move(start.copy())

    for by in (0.3, -0.2):
        end, gain = moved(point, by), gains[-1]
        jacobian = log_jacobian(lambda start, by=by: moved(start, by), point)
        assert gain == pytest.approx(log_density(end) - log_density(point) + jacobian, abs=1e-5)
        assert moved(moved(point, by / 2), by / 2) == pytest.approx(end)
        assert end != pytest.approx(point)
