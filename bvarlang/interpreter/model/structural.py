"""The regimes and the zeros that make a model structural, read from the options and blocks."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from bvarlang.common.errors import BvarError, counted, listed
from bvarlang.interpreter.call import Call
from bvarlang.interpreter.model.rows.window import Window
from bvarlang.language.conditions import RESTRICTS_SIGMA
from bvarlang.numerics.regimes.impact import Identification, Zeros, identification_by
from bvarlang.numerics.regimes.model import StructuralModel, Zero
from bvarlang.numerics.var_model import VarModel
from bvarlang.syntax.nodes import Combination, Date, Measure, Number, Quantity, Response, SignBlock, SignLine

_OR_EXACT = "use identification = exact"


def structural_model(call: Call, window: Window, reduced_form: VarModel) -> VarModel:
    """The model with any regimes, and with the zeros of identification = structural if they bear on Σ."""
    volatilities, parts = call.option("volatility"), (reduced_form.prior, reduced_form.volatilities)
    breaks = _break_rows(call, window) if "breaks" in volatilities else ()
    regimes = _markov_regimes(call, window) if "markov" in volatilities else 0
    if breaks or regimes:
        dates = listed(map(window.observed.date, breaks))
        words = f"breaks in {dates}" if breaks else f"{regimes} Markov regimes, numbered from the calmest up"
        others = f"; times {earlier}" if (earlier := call.found.facts.get("Volatility")) else ""
        call.found.facts["Volatility"] = f"{words}; each shock has its own variance in each regime{others}"
        if "at" in call.own_options and call.option("at") is None:
            call.found.facts["Date"] = (
                "the parameters are those of the first regime; the option at chooses another"
            )
    zeros = _restricting_zeros(call, window.observed.variables, reduced_form, bool(breaks or regimes))
    if not (breaks or regimes or zeros):
        return reduced_form
    if "hyperparameters" in call.own_options:
        message = f"{call.command.name} needs a marginal likelihood in closed form, which regimes do not have"
        remedy = "Tune the prior with volatility = constant, or use bvar_prior_hierarchical with the regimes."
        raise call.fault(message, remedy, "volatility")
    model = StructuralModel(*parts, reduced_form.steady_state, breaks, regimes, zeros)
    if call.spec.ranks_lags and model.prior.shrinks:
        _require_marginal_likelihood(call, window, model)
    return model


def _require_marginal_likelihood(call: Call, window: Window, model: StructuralModel) -> None:
    structure = "regimes" if model.breaks or model.markov_regimes else "zeros that restrict Σ"
    lacking = {
        f"both {structure} and missing values": window.sample(call.lags).gaps,
        f"both {structure} and volatility = common": "common" in call.option("volatility"),
        "both zeros that restrict Σ and a hierarchical prior": model.zeros and model.prior.hyperparameters,
        "zeros on impacts that restrict Σ": not all(zero.on_coefficient for zero in model.zeros),
    }
    if what := next((words for words, holds in lacking.items() if holds), None):
        remedy = "Compare such models with bvar_evaluate. Under bvar_prior = ols, bvar_irf tests extra zeros."
        raise call.fault(f"{call.command.name} does not go with a model that has {what}", remedy)


def _break_rows(call: Call, window: Window) -> tuple[int, ...]:
    observed, position, dates = window.observed, call.place_of("break_dates"), call.option("break_dates")
    if not dates:
        example = observed.dataset.calendar.as_option((window.start + window.stop) // 2)
        remedy = f"Give the first date of each new regime, as in break_dates = ({example})."
        raise call.fault("volatility = breaks needs break_dates", remedy, "volatility")
    nodes = (Date(each, position) if isinstance(each, str) else Number(each, position) for each in dates)
    rows = list(map(observed.dataset.calendar.row, nodes))
    for date, row in zip(dates, rows, strict=True):
        if not window.start < row < window.stop:
            message = f"the break in {date} leaves no observation of the sample on one side of it"
            possible = observed.dates(window.start + 1, window.stop)
            remedy = f"A date is the first of its regime. Choose one in {possible}."
            raise call.fault(message, remedy, "break_dates")
    if twice := [one for one, other in pairwise(sorted(rows)) if one == other]:
        raise call.fault(f"break_dates names {observed.date(twice[0])} twice", "Keep one.", "break_dates")
    needed = len(observed.variables) + len(window.regressor_names(call.lags))
    for start, stop in pairwise([window.start, *sorted(rows), window.stop]):
        if stop - start < needed and call.option("bvar_prior") == "ols":
            message = (
                f"the regime of {observed.dates(start, stop)} has {counted(stop - start, 'observation')}, "
                f"and maximum likelihood needs {needed}: with fewer, one equation can fit them exactly"
            )
            raise call.fault(message, "Use fewer breaks or lags, or bvar_prior = minnesota.", "break_dates")
    return tuple(sorted(rows))


def _markov_regimes(call: Call, window: Window) -> int:
    regimes, length, n = call.option("regimes"), window.stop - window.start, len(window.observed.variables)
    if length < regimes * 2 * (n + 1):
        message = (
            f"{counted(length, 'observation')} of {counted(n, 'series')} are too few for {regimes} regimes"
        )
        raise call.fault(message, "Lower regimes, or lengthen the sample.", "regimes")
    return regimes


def _shocks_of(lines: Sequence[SignLine]) -> list[str]:
    return list(dict.fromkeys(line.shock.text for line in lines))


def _restricting_zeros(
    call: Call, variables: Sequence[str], model: VarModel, has_regimes: bool
) -> tuple[Zero, ...]:
    """Zeros that only choose a rotation of each posterior draw leave the model as it is."""
    block, is_tuned = call.state.block(SignBlock), "hyperparameters" in call.own_options
    if call.scope.value("identification") != "structural" or block is None or is_tuned:
        return ()
    shocks, zeros = _shocks_of(block.lines), []
    for line in block.lines:
        if line.restriction in ("0", (0, 0)):
            if (form := _linear_form(line.left, variables)) is None or len(shocks) > len(variables):
                return ()  # about later responses, or at fault: the identification scheme sees to it
            zeros.append(Zero(shocks.index(line.shock.text), form[0], tuple(form[1].tolist())))
    pattern = StructuralModel(model.prior, zeros=tuple(zeros)).restrictions(len(variables))
    extra = identified(call, pattern, block).extra
    if model.prior.is_bayesian and not (extra or has_regimes) or not zeros:
        return ()
    if model.prior.drifts or any(each.draws_covariance for each in model.volatilities):
        choice = "bvar_prior = primiceri" if model.prior.drifts else "volatility = individual"
        message = (
            f"{counted(extra, 'zero')} more than the shocks need would restrict Σ, which {choice} lets drift"
        )
        raise BvarError(
            message, block.position, "Remove the extra zeros, or use volatility = markov or common."
        )
    if model.prior.is_bayesian and pattern.on_coefficient.any() and not pattern.on_coefficient.all():
        message = (
            "zeros that restrict Σ must all be on impacts, or all on coefficients, unless bvar_prior = ols"
        )
        remedy = f"Keep one kind, or use bvar_prior = ols. With just enough zeros you can also {_OR_EXACT}."
        raise BvarError(message, block.position, remedy)
    call.traits.add(RESTRICTS_SIGMA)
    call.found.facts["Zeros"] = f"{len(zeros)} in bvar_sign_restrictions, imposed in the estimation"
    return tuple(zeros)


def _linear_form(node: Quantity, variables: Sequence[str]) -> tuple[bool, np.ndarray] | None:
    """Whether it is about coefficients, and its weights, if it is a weighted sum of those or of impacts."""
    if isinstance(node, Measure) and node.as_response and node.as_response.variable.text in variables:
        node = node.as_response
    match node:
        case Response(name, spans) if name.text in variables:
            is_impact = all(
                getattr(end, "value", 0) == 1 for span in spans for end in (span.first, span.last)
            )
            return (False, np.eye(len(variables))[variables.index(name.text)]) if is_impact else None
        case Measure("coeff", name) if name.text in variables:
            return True, np.eye(len(variables))[variables.index(name.text)]
        case Combination("-", (operand,)):
            form, factor = _linear_form(operand, variables), -1.0
        case Combination("*", (Number(factor), operand)) | Combination("*", (operand, Number(factor))):
            form = _linear_form(operand, variables)
        case Combination("/", (operand, Number(divisor))) if divisor:
            form, factor = _linear_form(operand, variables), 1 / divisor
        case Combination("+" | "-" as operator, (left, right)):
            one, other = _linear_form(left, variables), _linear_form(right, variables)
            if not (one and other and one[0] == other[0]):
                return None
            form, factor = (one[0], one[1] + (other[1] if operator == "+" else -other[1])), 1.0
        case _:
            return None
    return (form[0], factor * form[1]) if form and factor and np.isfinite(factor) and form[1].any() else None


def identified(call: Call, zeros: Zeros, block: SignBlock) -> Identification:
    """What the zeros achieve. It is an error if they do not identify all the shocks."""
    n = zeros.weights.shape[2]
    if (found := identification_by(zeros)) is None:
        message = "these zeros do not identify the shocks: they leave too few that can move all the series"
        raise BvarError(
            message, block.position, "No invertible impact matrix has this pattern. Remove a zero."
        )
    if found.lacking:
        needed, count = n * (n - 1) // 2, len(zeros)
        message = f"too few zeros to identify the shocks: {n} series need {needed}, and there are {count}"
        if count >= needed:
            message = (
                "the zeros are enough in number, but do not identify the shocks: some can be mixed without "
                f"breaking any. That takes {counted(found.lacking, 'more independent zero')}"
            )
        remedy = (
            "Give each shock a pattern of its own. To identify only some of the shocks, "
            f"{_OR_EXACT} or sign; with regimes, identification = heteroskedasticity needs no zeros."
        )
        raise BvarError(message, block.position, remedy)
    return found
