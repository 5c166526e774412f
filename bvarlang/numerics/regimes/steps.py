"""The Gibbs steps of the structural form: its equations and their precisions, and the regimes.

Where no other steps run, a state can hold several chains side by side, along a first axis of its values.
In a small model NumPy's overhead is most of a sweep, so four chains then take little longer than one.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from bvarlang.numerics.regimes.form import (
    EquationConditionals,
    StructuralForm,
    Structure,
    draw_impact_columns,
    draw_rotation,
)
from bvarlang.numerics.regimes.markov import RegimeFilter, of_one_chain
from bvarlang.numerics.sampler.chain import ChainState, PrecisionPrior, Step
from bvarlang.numerics.sampler.multiple_try import multiple_try

# Among the state's values. The regime of each observation is among its paths, and names the scales.
EQUATIONS, PRECISIONS, REGIME = "structural equations", "shock precisions", "regime"


def transition_name(chain: int) -> str:
    return f"transition {chain + 1}"


def structure_in(form: StructuralForm, values: Mapping[str, np.ndarray]) -> Structure:
    """From a state's values, or from kept draws."""
    transitions = tuple(values[transition_name(at)] for at in range(len(form.chains)))
    return Structure(values[EQUATIONS], values[PRECISIONS], transitions)


def set_structure(state: ChainState, form: StructuralForm, structure: Structure) -> None:
    """Φ and the root become those of the first regime. That root is the impact matrix, and no triangle."""
    state.values.update({transition_name(at): each for at, each in enumerate(structure.transitions)})
    set_equations(state, form, structure.equations, structure.precisions)


def set_equations(
    state: ChainState, form: StructuralForm, equations: np.ndarray, precisions: np.ndarray
) -> None:
    state.values[EQUATIONS], state.values[PRECISIONS] = equations, precisions
    if equations.ndim > 2:  # chains side by side, whose reduced form no step reads
        return
    first = equations[form.blocks[0]]
    impact = np.linalg.inv(first[:, form.k :])
    state.root = impact / np.sqrt(precisions[0])
    if form.k:
        state.set_coefficients(-(impact @ first[:, : form.k]).T)


def _rows(state: ChainState, form: StructuralForm) -> np.ndarray:
    """A form without regressors leaves Φ to another step, and works on the residuals."""
    return state.rows if form.k else state.residuals


class StructureStep(Step):
    """A₀ with A₊ integrated out, then A₊, then the precisions."""

    def __init__(self, form: StructuralForm, impact_zeros: Sequence[np.ndarray] = ()) -> None:
        """`impact_zeros` has the restrictions on each column of the impact matrix, if A₀ has none."""
        self.form, self.impact_zeros = form, impact_zeros
        self._conditionals: EquationConditionals | None = None
        # Under the prior, the size of each equation is like the length of a normal vector of this dimension.
        self.dimensions = form.is_free.sum(axis=1) + form.power
        if impact_zeros:
            self.dimensions = self.dimensions + np.array([len(each) for each in impact_zeros])
        is_symmetric = form.is_free.all() and not (form.first_precision_is_one or impact_zeros)
        self._indicators = np.eye(form.regimes)
        self._of_equation = np.eye(form.n)[form.equation_of]  # sums over each equation's blocks
        self._shapes = form.shape * form.is_estimated.sum(axis=0)
        self._rotates = is_symmetric and form.n > 1 and not form.switches_coefficients

    def conditionals(self, state: ChainState) -> EquationConditionals:
        if self._conditionals is None:  # not in `start`: the rows are right only once every step has started
            self._conditionals = EquationConditionals(self.form, _rows(state, self.form))
        return self._conditionals

    def set_prior(self, state: ChainState, rows: np.ndarray) -> None:
        """New dummy observations for every equation, as when their hyperparameters have moved."""
        self.form = replace(self.form, prior_rows=np.tile(rows, (self.form.n, 1, 1)))
        self.conditionals(state).set_prior(self.form.prior_rows)
        squares = self.form.prior_squares(state.values[EQUATIONS])
        state.precision_prior = PrecisionPrior(self.dimensions.sum() / 2, squares.sum() / 2)

    def draw(self, state: ChainState, rng: np.random.Generator) -> None:
        form, rows, conditionals = self.form, _rows(state, self.form), self.conditionals(state)
        visits = self._indicators.take(state.paths[REGIME], axis=0)  # (T, joint regimes)
        counts, precisions = np.ones(len(rows)) @ visits, state.values[PRECISIONS]
        visits = (visits / state.scales_without(REGIME) ** 2).mT
        weights = conditionals.weights(precisions) @ visits
        equations = self._draw_equations(state, conditionals.roots(rows, weights), counts, rng)
        disturbances = rows @ equations.mT
        if self._rotates:
            rotation = draw_rotation(disturbances, weights.T, rng)
            equations, disturbances = rotation @ equations, disturbances @ rotation.T
        prior_squares = form.prior_squares(equations)
        if self._shapes.any():
            squares = form.by_own_regime(
                (visits @ disturbances**2)[..., np.arange(form.regimes)[:, None], form.blocks]
            )
            observations = form.by_own_regime(counts[..., None])
            drawn = rng.standard_gamma(form.shape + observations / 2) / (form.rate + squares / 2)
            growth = self._growth(prior_squares, drawn, observations[..., 0, :], squares[..., 0, :], rng)
            precisions = np.where(form.is_estimated, drawn / growth[..., None, :], 1.0)
            growth = growth @ self._of_equation.T
            equations, prior_squares = equations * np.sqrt(growth)[..., None], prior_squares * growth
        set_equations(state, form, equations, precisions)
        state.precision_prior = PrecisionPrior(self.dimensions.sum() / 2, prior_squares.sum() / 2)

    def _draw_equations(
        self, state: ChainState, roots: np.ndarray, counts: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        form, k, conditionals = self.form, self.form.k, self.conditionals(state)
        powers = conditionals.powers(counts)
        if form.switches_coefficients or roots.ndim > 3:
            equations, accepted = conditionals.draw(state.values[EQUATIONS][..., k:], roots, powers, rng)
            state.record_acceptance(EQUATIONS, accepted)
            return equations
        a = state.whitening / np.sqrt(state.values[PRECISIONS][0])[:, None]  # another step may have moved it
        if not self.impact_zeros:
            return conditionals.draw(a, roots, powers, rng)[0]
        inverses, noise = np.linalg.inv(roots[:, k:, k:]), rng.standard_normal(roots.shape[:2])
        # A density of A₀ is one of its inverse after multiplying by |det A₀|^2n.
        a = draw_impact_columns(a, inverses.mT @ inverses, powers[0] + 2 * form.n, self.impact_zeros, rng)
        noise[:, k:] = (inverses @ a[..., None])[..., 0]
        return (roots @ noise[..., None])[..., 0]

    def _growth(
        self,
        prior_squares: np.ndarray,
        precisions: np.ndarray,
        first_observations: np.ndarray,
        first_squares: np.ndarray,
        rng: np.random.Generator,
    ) -> np.ndarray:
        """g for each equation, which is multiplied by √g while its estimated precisions are divided by g.

        Only the priors and a regime whose precision is 1 notice that, so the other moves are slow to do it.
        """
        form = self.form
        dimensions, squares = self.dimensions @ self._of_equation, prior_squares @ self._of_equation
        rates, shapes = form.rate * (precisions * form.is_estimated).sum(axis=-2), self._shapes
        if form.first_precision_is_one:
            dimensions, squares = dimensions + first_observations, squares + first_squares

        def log_density(points: np.ndarray) -> np.ndarray:
            log_g = points.reshape(-1, *squares.shape)
            g = np.exp(log_g)
            return ((dimensions / 2 - shapes) * log_g - squares / 2 * g - rates / g).reshape(len(g), -1)

        spread = np.full(squares.shape, 1.5) / np.sqrt(np.maximum(dimensions, 0) / 2 + shapes + 0.5)
        log_g = multiple_try(log_density, np.zeros((squares.size, 1)), spread.reshape(-1, 1), rng, tries=8)
        return np.exp(log_g).reshape(squares.shape)


class RegimeStep(Step):
    """The whole path of the joint regime, and then each chain's transition matrix."""

    def __init__(self, form: StructuralForm) -> None:
        self.form = form

    def draw(self, state: ChainState, rng: np.random.Generator) -> None:
        form, structure = self.form, structure_in(self.form, state.values)
        squares = (
            form.disturbances(structure.equations, _rows(state, form) / state.scales_without(REGIME)) ** 2
        )
        log_densities, h = form.log_densities(squares, structure), form.regimes
        stack = log_densities.reshape(-1, *log_densities.shape[-2:]), structure.transition.reshape(-1, h, h)
        path = RegimeFilter(*stack).draw_paths(rng).reshape(*log_densities.shape[:-2], -1)
        state.paths[REGIME], visits = path[..., 1:], np.eye(h).take(path, axis=0)
        moves, sizes = visits[..., :-1, :].mT @ visits[..., 1:, :], [chain.regimes for chain in form.chains]
        for at, chain in enumerate(form.chains):
            state.values[transition_name(at)] = chain.draw(of_one_chain(moves, sizes, at), rng)
