"""Cones {q: S q ≥ 0}, one for each draw, and the extremes of c'q over their unit vectors.

Where c'q can be positive, its maximum is the length of the projection of c on the cone. Elsewhere the
maximum lies on one of the cone's edges. Both are exact, so no search can stop at a local maximum.
"""

from __future__ import annotations

import math

import numpy as np

from bvarlang.numerics.linalg import unit_rows

_VIOLATION = 1e-10  # of a unit normal times the projection of a unit vector
_RANK = 1e-10
_RIDGE = 1e-14


class Projector:
    """Projects vectors on cones by Lawson and Hanson's (1974) non-negative least squares.

    All problems advance together, and each starts from the constraints that bound its last solution. The
    responses of neighbouring periods are alike, so most take one step. A loop over SciPy's `nnls` is
    several times slower.
    """

    def __init__(self, normals: np.ndarray, each: int, active: np.ndarray | None = None) -> None:
        """`normals` is (cones, m, d), with unit rows. Each cone takes `each` vectors at a time.

        `active` may come from the projector of similar cones.
        """
        cones, self.unused, d = normals.shape
        self.normals = np.concatenate([normals, np.zeros((cones, 1, d))], axis=1)
        self.cone = np.repeat(np.arange(cones), each)
        # The binding constraints, in d slots.
        self.active = np.full((cones * each, d), self.unused) if active is None else active
        self.weights = np.zeros((cones * each, d))  # their multipliers

    def project(self, vectors: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        """(cones, each, d), for unit vectors of that shape. Those that are not `wanted` give 0."""
        flat, open_ = vectors.reshape(self.weights.shape), np.flatnonzero(wanted)
        found = np.zeros(flat.shape)
        for _ in range(3 * self.unused + 10):
            if not open_.size:
                break
            found[open_], solved = self._step(open_, flat[open_])
            open_ = open_[~solved]
        for problem in open_:  # rounding can make nearly parallel constraints take turns for ever
            from scipy.optimize import lsq_linear

            normals = self.normals[self.cone[problem], :-1].T
            weights = lsq_linear(normals, -flat[problem], (0, np.inf), method="bvls").x
            found[problem] = flat[problem] + normals @ weights
        return found.reshape(vectors.shape)

    def project_last_axis(self) -> np.ndarray:
        """(cones, d): project (0, ..., 0, 1). That gives (u, 1) times t, for the shortest u in the cone."""
        cones, d = self.weights.shape
        return self.project(np.broadcast_to(np.eye(d)[-1], (cones, 1, d)), np.ones(cones, dtype=bool))[:, 0]

    def _step(self, problems: np.ndarray, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Project on the face that the active constraints define. Then drop one, add one, or stop."""
        active, cone, every = self.active[problems], self.cone[problems], np.arange(len(problems))
        rows, is_free = self.normals[cone[:, None], active], active == self.unused
        gram, slots = rows @ rows.mT, np.arange(active.shape[1])
        gram[:, slots, slots] += is_free + _RIDGE
        target = -np.linalg.solve(gram, rows @ vectors[:, :, None])[:, :, 0]
        projection = vectors + np.einsum("ps,psi->pi", target, rows)

        weights, negative = self.weights[problems], target < 0
        reach = np.divide(weights, weights - target, out=np.full(target.shape, np.inf), where=negative)
        blocking, drops = reach.argmin(axis=1), negative.any(axis=1)
        weights += np.minimum(reach[every, blocking], 1)[:, None] * (target - weights)
        active[drops, blocking[drops]], weights[drops, blocking[drops]] = self.unused, 0

        slack = np.einsum("pmi,pi->pm", self.normals[cone], projection)
        slack[every[:, None], active] = 0
        worst = slack.argmin(axis=1)
        adds = ~drops & (slack[every, worst] < -_VIOLATION) & is_free.any(axis=1)
        active[adds, is_free.argmax(axis=1)[adds]] = worst[adds]
        self.active[problems], self.weights[problems] = active, np.maximum(weights, 0)
        return projection, ~(drops | adds)


def most_edges(constraints: int, dimension: int) -> int:
    """The most edges that such a cone can have, by McMullen's upper bound theorem."""
    d = min(constraints, dimension) - 1
    if d < 1:
        return 1
    return math.comb(constraints - (d + 1) // 2, d // 2) + math.comb(constraints - d // 2 - 1, (d - 1) // 2)


def cone_generators(normals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which cones have an interior, and for those, unit vectors (cones, count, d) that generate them.

    These are the edges and, both ways, the directions that no constraint bears on. Some are repeated, so
    that all cones have as many.
    """
    cones, m, d = normals.shape
    if not m:
        return np.ones(cones, dtype=bool), np.broadcast_to(
            np.vstack([np.eye(d), -np.eye(d)]), (cones, 2 * d, d)
        )
    left, sizes, right = np.linalg.svd(normals, full_matrices=m < d)
    rank = int((sizes > _RANK).sum(axis=1).max(initial=1))
    # In these coordinates the cone is pointed, and its normals are spread as evenly as they can be.
    spread = unit_rows(left[:, :, :rank])
    inside = _interior_points(spread)
    has_interior = (spread @ inside[:, :, None] > 0).all(axis=(1, 2))
    found = [_edges(*each) for each in zip(spread[has_interior], inside[has_interior], strict=True)]
    count, right = max(map(len, found), default=1), right[has_interior]
    edges = np.array([np.resize(each, (count, rank)) for each in found]).reshape(-1, count, rank)
    edges = unit_rows(edges / np.maximum(sizes[has_interior, None, :rank], _RANK) @ right[:, :rank])
    return has_interior, np.concatenate([edges, right[:, rank:], -right[:, rank:]], axis=1)


def _interior_points(normals: np.ndarray) -> np.ndarray:
    """Project (0, 1) on the cone {(q, t): S q ≥ t}. If t can be positive, q is as far inside as can be."""
    cones, m, d = normals.shape
    lifted = unit_rows(np.concatenate([normals, np.full((cones, m, 1), -1.0)], axis=2))
    return Projector(lifted, 1).project_last_axis()[:, :d]


def _edges(normals: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """The edges of a pointed cone are the facets of a cross-section of its dual."""
    from scipy.spatial import ConvexHull, QhullError

    m, d = normals.shape
    if m == d:
        return np.linalg.pinv(normals).T
    if d == 1:
        return inside[None]
    across = np.linalg.qr(inside[:, None], mode="complete")[0]
    across[:, 0] = inside / np.linalg.norm(inside)
    turned = normals @ across
    points = turned[:, 1:] / turned[:, :1]
    if d == 2:
        facets = np.array([[1, -points.max()], [-1, points.min()]])
    else:
        try:
            facets = ConvexHull(points).equations
        except QhullError:  # points that lie in one plane but for rounding are shaken apart
            facets = ConvexHull(points, qhull_options="QJ").equations
    return -np.roll(facets, 1, axis=1) @ across.T
