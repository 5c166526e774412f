"""The extremes over a cone, against a search through all its faces, and the robust credible region."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import null_space
from scipy.optimize import linprog

from bvarlang.numerics.identification.cones import Projector, cone_generators, most_edges
from bvarlang.numerics.identification.identified_sets import robust_credible_region
from bvarlang.numerics.linalg import unit_rows


def largest_by_faces(normals, vector):
    """Every set of constraints is tried as the binding one (Gafarov, Meier and Montiel Olea 2018)."""
    (m, d), values = normals.shape, []
    for count in range(min(m, d - 1) + 1):
        for binding in combinations(range(m), count):
            basis = null_space(normals[list(binding)]) if count else np.eye(d)
            best = unit_rows(basis @ (basis.T @ vector))
            values += [vector @ each for each in (best, -best) if np.all(normals @ each > -1e-9)]
    return max(values)


@settings(max_examples=25)
@given(st.integers(1, 5), st.integers(1, 7), st.sampled_from([0.01, 1.0, 30.0]), st.integers(0, 1000))
def test_the_largest_value_is_the_projection_or_lies_on_an_edge(d, m, spread, seed):
    rng = np.random.default_rng(seed)
    normals = unit_rows(rng.standard_normal((3, 1, d)) + spread * rng.standard_normal((3, m, d)))
    has_interior, generators = cone_generators(normals)
    assert has_interior.tolist() == [
        linprog(np.zeros(d), -each, -np.ones(m), bounds=(None, None)).status == 0 for each in normals
    ]
    normals, projector = normals[has_interior], Projector(normals[has_interior], 2)
    assert generators.shape[1] <= most_edges(m, d) + 2 * max(d - m, 0)
    for _ in range(2):  # the second starts from the first's solution
        vectors = unit_rows(rng.standard_normal((len(normals), 2, d)))
        on_edges = (generators @ vectors.mT).max(axis=1)
        lengths = np.linalg.norm(projector.project(vectors, on_edges > 1e-9), axis=2)
        expected = [
            largest_by_faces(cone, it) for cone, own in zip(normals, vectors, strict=True) for it in own
        ]
        assert np.where(on_edges > 1e-9, lengths, on_edges).ravel() == pytest.approx(expected, abs=1e-7)


@settings(max_examples=20)
@given(st.integers(1, 25), st.floats(0.05, 0.99), st.integers(0, 1000))
def test_the_robust_region_is_the_shortest_that_holds_enough_whole_sets(count, coverage, seed):
    lower, upper = np.sort(np.random.default_rng(seed).standard_normal((2, count)), axis=0)
    enough = [(a, b) for a in lower for b in upper if np.mean((a <= lower) & (upper <= b)) >= coverage]
    assert robust_credible_region(lower, upper, coverage) == min(enough, key=lambda ends: ends[1] - ends[0])
