"""The Gibbs steps of the structural form: its equations and their precisions, and the regimes."""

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
        path, precisions = state.paths[REGIME], state.values[PRECISIONS]
        by_others = np.asarray(state.scales_without(REGIME)) ** -2.0
        counts = np.bincount(path, minlength=form.regimes)
        weights = conditionals.weights(precisions)[:, path] * by_others.T
        equations = self._draw_equations(state, conditionals.roots(rows, weights), counts, rng)
        disturbances = rows @ equations.T
        if self._rotates:
            rotation = draw_rotation(disturbances, weights.T, rng)
            equations, disturbances = rotation @ equations, disturbances @ rotation.T
        prior_squares = form.prior_squares(equations)
        if form.is_estimated.any():
            by_block = (path == np.arange(form.regimes)[:, None]) @ (disturbances**2 * by_others)
            squares = form.by_own_regime(by_block[np.arange(form.regimes)[:, None], form.blocks])
            observations = form.by_own_regime(counts[:, None])
            drawn = rng.standard_gamma(form.shape + observations / 2) / (form.rate + squares / 2)
            precisions = np.where(form.is_estimated, drawn, 1.0)
            growth = self._growth(prior_squares, precisions, observations[0], squares[0], rng)
            precisions = np.where(form.is_estimated, drawn / growth, 1.0)
            equations = equations * np.sqrt(growth)[form.equation_of, None]
            prior_squares = prior_squares * growth[form.equation_of]
        set_equations(state, form, equations, precisions)
        state.precision_prior = PrecisionPrior(self.dimensions.sum() / 2, prior_squares.sum() / 2)

    def _draw_equations(
        self, state: ChainState, roots: np.ndarray, counts: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        form, k, conditionals = self.form, self.form.k, self.conditionals(state)
        powers = conditionals.powers(counts)
        if form.switches_coefficients:
            equations, accepted = conditionals.draw(state.values[EQUATIONS][:, k:], roots, powers, rng)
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
        dimensions, squares = (
            np.bincount(form.equation_of, each) for each in (self.dimensions, prior_squares)
        )
        if form.first_precision_is_one:
            dimensions, squares = dimensions + first_observations, squares + first_squares
        shapes = form.shape * form.is_estimated.sum(axis=0)
        rates = form.rate * (precisions * form.is_estimated).sum(axis=0)

        def log_density(points: np.ndarray) -> np.ndarray:
            log_g = points[..., 0]
            g = np.exp(log_g)
            return (dimensions / 2 - shapes) * log_g - squares / 2 * g - rates / g

        spread = 1.5 / np.sqrt(np.maximum(dimensions, 0) / 2 + shapes + 0.5)
        return np.exp(multiple_try(log_density, np.zeros((form.n, 1)), spread[:, None], rng, tries=8)[:, 0])


class RegimeStep(Step):
    """The whole path of the joint regime, and then each chain's transition matrix."""

    def __init__(self, form: StructuralForm) -> None:
        self.form = form

    def draw(self, state: ChainState, rng: np.random.Generator) -> None:
        form, structure = self.form, structure_in(self.form, state.values)
        squares = (
            form.disturbances(structure.equations, _rows(state, form) / state.scales_without(REGIME)) ** 2
        )
        log_densities = form.log_densities(squares, structure)
        path = RegimeFilter(log_densities[None], structure.transition[None]).draw_paths(rng)[0]
        state.paths[REGIME] = path[1:]
        moves = np.bincount(path[:-1] * form.regimes + path[1:], minlength=form.regimes**2)
        sizes = [chain.regimes for chain in form.chains]
        for at, chain in enumerate(form.chains):
            own = of_one_chain(moves.reshape(form.regimes, -1), sizes, at)
            state.values[transition_name(at)] = chain.draw(own, rng)
