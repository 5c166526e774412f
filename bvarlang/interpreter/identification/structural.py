"""The identification schemes of the structural form: heteroskedasticity, and structural."""

from __future__ import annotations

from dataclasses import replace
from itertools import combinations

import numpy as np

from bvarlang.common.errors import BvarError, counted
from bvarlang.common.outcome import Axis, Table, numbered
from bvarlang.interpreter.bands import printed_statistics
from bvarlang.interpreter.call import Call, percent
from bvarlang.interpreter.identification.scheme import Scheme, each_changed
from bvarlang.interpreter.identification.sign_lines import SignLines, shock_names, signed_impacts
from bvarlang.interpreter.model.specification import Specification, specify
from bvarlang.interpreter.model.structural import identified
from bvarlang.interpreter.summaries import described, struct
from bvarlang.numerics.dynamics import long_run_responses, responses
from bvarlang.numerics.identification.forms import LONG_RUN, Coefficient, Form, ImpulseResponse
from bvarlang.numerics.identification.restrictions import Bound
from bvarlang.numerics.linalg import invert_lower
from bvarlang.numerics.parameters import Parameters, one_model
from bvarlang.numerics.priors.posterior import Estimate
from bvarlang.numerics.regimes.impact import (
    Zeros,
    alike_variances,
    exact_impacts,
    local_maxima,
    log_fit,
    named_after_variables,
)
from bvarlang.numerics.regimes.likelihood import MaximumLikelihood, StructuralBootstrap, schwarz_gain
from bvarlang.numerics.regimes.model import StructuralModel
from bvarlang.numerics.regimes.steps import REGIME
from bvarlang.numerics.regimes.variation import IMPACT, TRANSITION, VARIANCES, impact_of, with_impact
from bvarlang.numerics.volatility.scales import SCALES
from bvarlang.syntax.nodes import NarrativeBlock, SignBlock

_SIGNIFICANCE = 0.05
_MANY_FAILURES = 0.05  # of the bootstrap's replications
_OR_SIGNS = "use identification = sign"


class Heteroskedasticity(Scheme):
    named_after_variables = True

    def __init__(self, call: Call) -> None:
        if not {"breaks", "markov"} & set(call.option("volatility")):
            message = (
                "identification = heteroskedasticity needs regimes in which the shocks' variances differ"
            )
            remedy = "Add volatility = breaks with break_dates, or volatility = markov."
            raise call.fault(message, remedy, "identification")
        self.model = specify(call)
        self.shocks = self.model.variables
        call.found.facts["Shocks"] = (
            "identified by the changes in their variances; each is named after a variable that it explains"
        )

    def identify(self) -> Estimate:
        estimate, model = self.model.estimate(), self.model
        naming = named_shocks(estimate)
        fit = maximum_likelihood(model)
        ratios = add_variances(model, estimate, naming, self.shocks)
        model.call.found.fields["heteroskedasticity"] = {"variances": ratios, **self._tests(estimate, naming)}
        if fit:
            model.call.found.fields["heteroskedasticity"]["log_likelihood"] = fit.log_likelihood
        return each_changed(estimate, lambda each: with_impact(each, impact_of(each) @ naming))

    def _tests(self, estimate: Estimate, naming: np.ndarray) -> dict[str, np.ndarray]:
        model, draws, point = self.model, estimate.draws.latent, estimate.point.latent
        assert draws and point
        variances, path = point.get(VARIANCES)[0] @ np.abs(naming), draws.get(REGIME)
        counts = np.bincount(path.ravel(), minlength=len(variances)) / len(path)
        shocks = estimate.point.residuals(model.sample)[0] @ np.linalg.inv(point.get(IMPACT)[0]).T
        squares = (shocks / point.get(SCALES)[0]) ** 2 @ np.abs(naming)
        p_values = alike_variances(variances, counts, np.mean(squares**2, axis=0) / squares.mean(axis=0) ** 2)
        if TRANSITION in point.values:
            own = shocks / point.get(SCALES)[0] * np.sqrt(point.get(VARIANCES)[0, point.get(REGIME)[0]])
            if schwarz_gain(own, point.get(VARIANCES)[0], point.get(TRANSITION)[0]) < 0:
                model.call.warn(
                    "by Schwarz's criterion a VAR without regimes fits these data better. The regimes may be "
                    "chance, and then no shock can be told apart from another. Identify them in another way."
                )
        alike = [
            f"{self.shocks[one]} and {self.shocks[other]} (p = {p_values[one, other]:.2f})"
            for one, other in combinations(range(len(self.shocks)), 2)
            if p_values[one, other] > _SIGNIFICANCE
        ]
        if alike:
            model.call.warn(
                f"the variance ratios of these shocks cannot be told apart at the 5% level: "
                f"{'; '.join(alike[:10])}{'; and more' * (len(alike) > 10)}. Such shocks are weakly "
                "identified, and the responses may be those to any mixture of them. "
                "Add a regime, or identify them in another way."
            )
        return {"equal_ratios_p_value": p_values}


def maximum_likelihood(model: Specification) -> MaximumLikelihood | None:
    """The estimate, if the model has no prior. It warns if its bootstrap often failed."""
    if model.prior.is_bayesian or not isinstance(bootstrap := model.posterior().plain, StructuralBootstrap):
        return None
    if bootstrap.failed > _MANY_FAILURES:
        model.call.warn(
            f"in {percent(bootstrap.failed)} of the bootstrap's replications the likelihood had "
            "no maximum, and "
            "others took their place, so the bands may be too narrow. Use fewer regimes or lags, or a prior."
        )
    return bootstrap.estimate


def named_shocks(estimate: Estimate) -> np.ndarray:
    """The signed permutation that names the shocks after the variables, at Point in the first regime."""
    assert estimate.point.latent
    return named_after_variables(estimate.point.latent.get(IMPACT)[0])


def add_variances(
    model: Specification, estimate: Estimate, naming: np.ndarray, shocks: tuple[str, ...]
) -> dict[str, object]:
    """STAT.SHOCK: 1, and then the shock's variance in each later regime over that in the first."""
    assert estimate.draws.latent and estimate.point.latent
    drawn, at_point = (
        each.get(VARIANCES) @ np.abs(naming) for each in (estimate.draws.latent, estimate.point.latent)
    )
    regimes, call = numbered("regime", range(1, drawn.shape[1] + 1)), model.call
    call.found.arrays["shock_variances"] = array = described(
        call, drawn, at_point, Axis("shock", shocks), regimes
    )
    selection = {"regime": regimes.labels[1:], "statistic": printed_statistics(call)}
    title = "Variance of each shock, relative to the first regime"
    call.found.side_tables.append(Table("shock_variances", title, "statistic", selection))
    return struct(array)


class StructuralZeros(Scheme):
    """Where the zeros restrict Σ the model estimates the shocks. Else each draw is solved for them."""

    keeps_signs = True

    def __init__(self, call: Call) -> None:
        if (block := call.state.block(SignBlock)) is None:
            remedy = (
                "Add a block before this line: bvar_sign_restrictions; coeff(VARIABLE), SHOCK, 0; ... end;"
            )
            raise call.fault("identification = structural needs zeros", remedy, "identification")
        if story := call.state.block(NarrativeBlock):
            message = "identification = structural takes no narrative restrictions: it has no draw to reject"
            remedy = f"Clear them with an empty block (bvar_narrative_restrictions; end;), or {_OR_SIGNS}."
            raise BvarError(message, story.lines[0].position, remedy)
        self.shocks = shock_names(
            [line.shock for line in block.lines], len(call.state.varobs) or len(block.lines)
        )
        self.model = model = specify(call)
        read = SignLines(model, block.lines, self.shocks)
        self.restricted, self.zeros = tuple(read.marked), [bound for bound in read.merged() if bound.is_zero]
        self.signs = _stated_signs(read)
        self.is_estimated = isinstance(model.var_model, StructuralModel) and bool(model.var_model.zeros)
        self.verdict = identified(call, self._zeros_in(_any_model(model)), block)
        if not self.is_estimated and self.zeros and (self.verdict.extra or model.var_model.is_structural):
            why = "with regimes" if model.var_model.is_structural else "with more zeros than the shocks need"
            message = f"{why}, the zeros must all be on impacts or coefficients of the variables"
            raise BvarError(
                message, block.position, "Keep just enough zeros, and use identification = exact."
            )
        extra = self.verdict.extra
        words = f"{counted(extra, 'zero')} more than they need" if extra else "just enough zeros"
        call.found.facts["Shocks"] = f"structural form, identified by {words}"
        if not self.verdict.is_global:
            call.warn(
                "these zeros are known to identify the shocks only locally: they fail the rank condition of "
                "Rubio-Ramírez, Waggoner and Zha (2010), so other shocks may fit the data equally well."
            )

    def _zeros_in(self, parameters: Parameters) -> Zeros:
        forms = [bound.form for bound in self.zeros]
        weights = np.broadcast_arrays(*(_weights(form, parameters) for form in forms))
        return Zeros(
            np.array([bound.shock for bound in self.zeros], dtype=int),
            np.array([form.kind == "Coefficient" for form in forms], dtype=bool),
            np.stack(weights, axis=1) if forms else np.empty((1, 0, parameters.n)),
        )

    def cannot_move(self, shock: int, variable: int) -> bool:
        return any(
            bound.shock == shock and bound.form.lone == ImpulseResponse(0, variable) for bound in self.zeros
        )

    def own_variables(self) -> list[int]:
        """That of a signed impact; else its namesake, or the variable in its place, if not excluded."""
        variables, signed, own = self.model.variables, signed_impacts(list(self.signs.values())), []
        for shock, name in enumerate(self.shocks):
            barred = {getattr(each.form.lone, "variable", None) for each in self.zeros if each.shock == shock}
            first = variables.index(name) if name in variables else shock
            candidates = [*range(first, len(variables)), *range(first)]
            own.append(signed.get(shock, next((at for at in candidates if at not in barred), first)))
        return own

    def identify(self) -> Estimate:
        model = self.model
        estimate = model.estimate()
        if self.is_estimated or model.var_model.is_structural:
            impacts = impact_of(estimate.draws), impact_of(estimate.point)
        else:
            estimate, impacts = self._solved(estimate)
        drawn, at_point = self._signed(estimate, *impacts)
        named = slice(len(self.shocks))
        draws, point = (
            with_impact(estimate.draws, drawn[..., named]),
            with_impact(estimate.point, at_point[..., named]),
        )
        estimate = replace(estimate, draws=draws, point=point)
        model.call.found.fields["structural"] = {**self._add_matrices(estimate), **self._add_test()}
        if isinstance(model.var_model, StructuralModel) and model.var_model.regimes(model.sample) > 1:
            naming = np.eye(model.sample.n)[:, named]
            model.call.found.fields["structural"]["variances"] = add_variances(
                model, estimate, naming, self.shocks
            )
        return estimate

    def _solved(self, estimate: Estimate) -> tuple[Estimate, tuple[np.ndarray, np.ndarray]]:
        call, point, draws = self.model.call, estimate.point, estimate.draws
        zeros, one = self._zeros_in(point), np.ones(1)
        if any(each.period == LONG_RUN for bound in self.zeros for each in bound.form.responses):
            self._warn_if_no_long_run(estimate)
        with self.model.explaining_faults():
            maxima = local_maxima(point.sigma, one, zeros)
            best = -np.log(point.root[0].diagonal()).sum()
            if not len(maxima) or log_fit(maxima[:1], point.sigma[None], one[None])[0] < best - 1e-9:
                message = "no impact matrix with these zeros gives the estimated covariance of the residuals"
                remedy = "A cyclic pattern can have no solution. Move a zero."
                raise call.fault(message, remedy, "identification")
            rotation, tries = invert_lower(point.root[0]) @ maxima[0], 8 * self.verdict.is_global
            impacts, found = exact_impacts(draws.root, rotation, self._zeros_in(draws), tries)
        if not found.any():
            raise call.fault(
                "no draw has an impact matrix with these zeros", "Move a zero.", "identification"
            )
        if not found.all():
            call.warn(
                f"{percent(1 - found.mean())} of the draws are dropped: no shocks with these zeros fit them"
            )
        return replace(estimate, draws=draws[found]), (impacts[found], maxima[:1])

    def _signed(
        self, estimate: Estimate, drawn: np.ndarray, at_point: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """A stated sign holds in every draw. Any other holds at Point, which the draws follow."""
        on_coefficients = bool(self.zeros) and all(bound.form.kind == "Coefficient" for bound in self.zeros)
        at_point, own = at_point.copy(), self.own_variables()
        size = np.linalg.inv(at_point[0]).T if on_coefficients else at_point[0].copy()
        at_point[0, :, : len(own)] *= np.where(size[own, range(len(own))] < 0, -1, 1)
        # The signs of Waggoner and Zha (2003).
        drawn = drawn * np.where(np.linalg.solve(at_point, drawn).diagonal(0, 1, 2) < 0, -1, 1)[:, None]
        for parameters, impact in ((estimate.draws, drawn), (estimate.point, at_point)):
            for shock, bound in self.signs.items():
                column = (np.linalg.inv(impact).mT if bound.form.kind == "Coefficient" else impact)[
                    :, :, shock
                ]
                impact[bound.sign * np.vecdot(_weights(bound.form, parameters), column) < 0, :, shock] *= -1
        return drawn, at_point

    def _add_matrices(self, estimate: Estimate) -> dict[str, dict[str, np.ndarray]]:
        """STAT: a matrix with a row for each variable and a column for each shock."""
        call, fields = self.model.call, {}
        axes = Axis("shock", self.shocks), Axis("variable", self.model.variables)
        on_coefficients = any(bound.form.kind == "Coefficient" for bound in self.zeros)
        for name, title, part, is_shown in (
            ("A0", "Coefficients of each shock's equation", "loadings", on_coefficients),
            ("impact", "Impact of each shock", "impact", not on_coefficients),
        ):
            drawn, at_point = (getattr(each, part).mT for each in (estimate.draws, estimate.point))
            kind = Coefficient if name == "A0" else lambda variable: ImpulseResponse(0, variable)
            free = np.ones(at_point.shape[1:])
            for bound in self.zeros:
                free[:, bound.shock] *= [bound.form.lone != kind(variable) for variable in range(len(free))]
            array = described(call, drawn * free + 0.0, at_point * free + 0.0, *axes)
            call.found.arrays[f"structural_{name}"] = array
            selection = {"statistic": printed_statistics(call)}
            call.found.side_tables.append(
                Table(f"structural_{name}", title, "statistic", selection, printed=is_shown)
            )
            fields[name] = dict(zip(array.axes[-1].labels, np.ascontiguousarray(array.values.T), strict=True))
        return fields

    def _add_test(self) -> dict[str, object]:
        """Under maximum likelihood, the likelihood-ratio test of the zeros that restrict Σ."""
        from scipy.special import chdtrc

        model, form, sample = self.model, self.model.var_model, self.model.sample
        if not (isinstance(form, StructuralModel) and (fit := maximum_likelihood(model))):
            return {}
        with model.explaining_faults():
            free = replace(form, zeros=()).maximum_likelihood(sample).log_likelihood
        restricted = fit.log_likelihood
        # With regimes the variances identify the shocks, so that every zero is an extra one.
        df = self.verdict.extra + (form.regimes(sample) > 1) * sample.n * (sample.n - 1) // 2
        if not df:
            if free - restricted > 1e-6:
                model.call.warn(
                    "no impact matrix with these zeros gives the covariance of the residuals exactly. "
                    "The most likely one lies where the zeros fail to identify the shocks, so move a zero."
                )
            return {"log_likelihood": restricted}
        statistic = max(0.0, 2 * (free - restricted))
        test = {"statistic": statistic, "df": float(df), "p_value": float(chdtrc(df, statistic))}
        model.call.found.facts["Test"] = (
            f"the likelihood ratio of the {counted(df, 'overidentifying zero')} is {statistic:.3f}, "
            f"with a p-value of {test['p_value']:.3f}"
        )
        return {"log_likelihood": restricted, "overidentification": test}


def _stated_signs(read: SignLines) -> dict[int, Bound]:
    if read.objectives:
        line = next(iter(read.objectives.values())).line
        raise BvarError(
            "identification = structural takes no max_share", line.position, "Use identification = exact."
        )
    signs: dict[int, Bound] = {}
    for bound, line in read.stated:
        if bound.is_zero:
            continue
        if not (bound.is_sign_alone and bound.form.is_linear):
            message = (
                "identification = structural takes only zeros, and the sign of a response or a coefficient"
            )
            raise BvarError(message, line.position, f"Write +, - or 0, or {_OR_SIGNS}.")
        if signs.setdefault(bound.shock, bound) != bound:
            message = f"{line.shock.text} has a second sign, and identification = structural takes one"
            raise BvarError(
                message, line.position, f"Keep the one that says which way it points, or {_OR_SIGNS}."
            )
    return signs


def _weights(form: Form, parameters: Parameters) -> np.ndarray:
    """(draws or 1, n): the form is these times a shock's impacts, or its equation's coefficients."""
    identity, total = np.eye(parameters.n)[None], np.zeros((1, parameters.n))
    for quantity, weight in form.terms:
        assert isinstance(quantity, ImpulseResponse | Coefficient)
        effects = identity
        if isinstance(quantity, ImpulseResponse) and quantity.period == LONG_RUN:
            effects = long_run_responses(parameters, identity)
        elif isinstance(quantity, ImpulseResponse) and quantity.period:
            *_, effects = responses(parameters, identity, quantity.period + 1)
        total = total + weight * effects[:, :, quantity.variable]
    return total


def _any_model(model: Specification) -> Parameters:
    """Random coefficients, at which later responses are related in no special way."""
    sample = model.sample
    phi = np.random.default_rng(0).standard_normal((sample.k, sample.n)) / (
        1.5 * (sample.n * sample.lags) ** 0.5
    )
    return one_model(phi, np.eye(sample.n), sample.lags)
