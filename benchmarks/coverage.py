"""How often each bootstrap's 90% band holds the true response: python -m benchmarks.coverage"""

from __future__ import annotations

import numpy as np

from bvarlang.numerics.dynamics import responses
from bvarlang.numerics.parameters import Parameters, one_model
from bvarlang.numerics.priors.least_squares.bootstrap import LeastSquares
from bvarlang.numerics.priors.posterior import collect
from bvarlang.numerics.sample import Sample
from bvarlang.numerics.sampler.settings import SamplerSettings, Stream
from bvarlang.numerics.var_model import VarModel

_SAMPLES, _ROWS, _REPLICATIONS = 400, 100, 500
_DISCARDED = 200  # rows, so that a sample starts from the model's own distribution
_PERIODS = (1, 4, 8, 16)  # 1 is the impact
_LEVELS = (0.05, 0.95)
_TRUTH = one_model(
    np.array([[0.95, 0.5], [0.0, 0.5], [0.0, 0.0]]), np.linalg.cholesky([[1.0, 0.3], [0.3, 1.0]]), lags=1
)


def _sample(rng: np.random.Generator) -> Sample:
    series = rng.standard_normal((_DISCARDED + 1 + _ROWS, 2)) @ _TRUTH.impact[0]
    for row in range(1, len(series)):
        series[row] += series[row - 1] @ _TRUTH.lag_coefficients[0]
    return Sample(series[_DISCARDED:], np.ones((_ROWS, 1)), lags=1)


def _responses(models: Parameters) -> np.ndarray:
    """(draws, periods): of the second series to the first Cholesky shock."""
    paths = list(responses(models, models.impact, max(_PERIODS)))
    return np.column_stack([paths[period - 1][:, 0, 1] for period in _PERIODS])


def _band(prior: LeastSquares, sample: Sample, seed: int) -> np.ndarray:
    sampling = SamplerSettings(_REPLICATIONS, Stream(seed))
    estimate = collect(VarModel(prior).posterior(sample, sampling), sampling)
    band = np.quantile(_responses(estimate.draws), _LEVELS, axis=0)
    return 2 * _responses(estimate.point) - band[::-1] if prior.reflects_bands else band


def main() -> None:
    rng, truth = np.random.default_rng(0), _responses(_TRUTH)[0]
    samples = [_sample(rng) for _ in range(_SAMPLES)]
    print("| `bootstrap` |", " | ".join(f"period {period}" for period in _PERIODS), "|")
    print("|---|" + "--:|" * len(_PERIODS))
    for name in ("percentile", "hall", "kilian"):
        bands = np.array([_band(LeastSquares(name), sample, seed) for seed, sample in enumerate(samples)])
        covered = np.mean((bands[:, 0] <= truth) & (truth <= bands[:, 1]), axis=0)
        print(f"| `{name}` |", " | ".join(f"{share:.0%}" for share in covered), "|")


if __name__ == "__main__":
    main()
