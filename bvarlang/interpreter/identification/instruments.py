"""identification = iv: reads and checks the instruments, and reports their strength and their tests."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from bvarlang.common.errors import BvarError, counted, listed
from bvarlang.common.outcome import Axis, Labelled, Table
from bvarlang.interpreter.call import Call, percent
from bvarlang.interpreter.identification.scheme import REST, Scheme, Specify, observed_rows, outside_values
from bvarlang.interpreter.model.names import index_of
from bvarlang.interpreter.model.specification import Specification, specify
from bvarlang.numerics.identification import instrument_tests as tests
from bvarlang.numerics.identification.instruments import BlockBootstrap, Proxies
from bvarlang.numerics.linalg import unit_rows
from bvarlang.numerics.parameters import Parameters
from bvarlang.numerics.priors.least_squares.bootstrap import Bootstrap
from bvarlang.numerics.priors.posterior import Estimate
from bvarlang.numerics.sample import collinear_columns
from bvarlang.syntax.nodes import InstrumentBlock, InstrumentLine

WEAK_F = 10
_CORRELATED = 0.25
_COLLINEAR = 1e-8
_FEW_DATES = 30  # on which an instrument has a value
_FEW_EVENTS = 10  # on which it differs from its usual value
_FEWEST_SHARED_DATES = 5
_SIGNIFICANT = 0.01  # a p-value below this gets a warning

_TESTS = {
    "predictability": "the lags do not predict the instrument",
    "invertibility": "the instrument does not Granger-cause the series",
    "overidentification": "the instruments imply the same impacts",
}


class Instruments(Scheme):
    def __init__(self, call: Call, specify: Specify = specify) -> None:
        block = call.state.block(InstrumentBlock)
        if block is None:
            remedy = "Add a block before this line: bvar_instruments; SHOCK, VARIABLE, INSTRUMENT; end;"
            raise call.fault("identification = iv needs instruments", remedy, "identification")
        self.lines = lines = block.lines
        self.model = model = specify(call, [line.instrument for line in lines])
        self.shocks = tuple(dict.fromkeys(line.shock.text for line in lines))
        self.names = tuple(line.instrument.text for line in lines)
        self._check_lines()
        self.proxies = Proxies(
            np.column_stack([outside_values(model, line.instrument, "instrument") for line in lines]),
            tuple(self.shocks.index(line.shock.text) for line in lines),
            tuple(
                index_of(self.line_of(shock).variable, model.variables) for shock in range(len(self.shocks))
            ),
            call.option("joint_instruments") and len(self.shocks) > 1,
        )
        for line, values in zip(lines, self.proxies.values.T, strict=True):
            self._check_values(line, values)
        for shock in range(len(self.shocks)):
            self._keep_shared_dates(shock)
            self._check_rank(self.proxies.identifying(shock))
        if self.proxies.joint:
            self._check_variables_differ()
            described = f"{listed(self.shocks)}, by the instruments {listed(self.names)} together"
        else:
            described = listed(f"{name} by {self.named(shock)}" for shock, name in enumerate(self.shocks))
        call.found.facts["Shocks"] = described

    def line_of(self, shock: int) -> InstrumentLine:
        """The first line for this shock."""
        return next(line for line in self.lines if line.shock.text == self.shocks[shock])

    def named(self, shock: int) -> str:
        """Such as "the instrument z"."""
        names = [self.names[at] for at in self.proxies.of_shock(shock)]
        return f"the instrument{'s' * (len(names) > 1)} {listed(names)}"

    def values_of(self, shock: int) -> np.ndarray:
        return self.proxies.values[:, self.proxies.of_shock(shock)]

    @cached_property
    def regression(self) -> list[np.ndarray]:
        """X and Y as they were observed, with NaN for missing values."""
        return np.hsplit(observed_rows(self.model), [-len(self.model.variables)])

    @property
    def has_rest(self) -> bool:
        # Instrumented one by one, even n shocks need not be orthogonal, nor add up to the residual.
        return super().has_rest if self.proxies.joint else len(self.model.variables) > 1

    def own_variables(self) -> list[int | None]:
        return list(self.proxies.raised)

    # Checks

    def _check_lines(self) -> None:
        for at, line in enumerate(self.lines):
            shock = self.shocks.index(line.shock.text)
            if self.names[at] in self.names[:at]:
                message = f"the instrument {self.names[at]} is named twice"
                raise BvarError(message, line.position, "Give each instrument one line.")
            if (first := self.line_of(shock)).variable.text != line.variable.text:
                message = (
                    f"the shock {line.shock.text} is named twice with different variables, "
                    f"{first.variable.text} and {line.variable.text}"
                )
                remedy = "Name the same variable on all its lines, or give the second shock another name."
                raise BvarError(message, line.position, remedy)
            if shock >= len(self.model.variables):
                remedy = "Remove a shock, or add a series."
                raise BvarError("there are more shocks than series", line.position, remedy)

    def _check_values(self, line: InstrumentLine, values: np.ndarray) -> None:
        name, present = line.instrument.text, values[~np.isnan(values)]
        if tests.repeats_regressors(self.regression[0], values):
            message = (
                f"the instrument {name} is a regressor of the VAR, or a combination of its regressors, "
                "so it is uncorrelated with every residual"
            )
            remedy = (
                "Use a series from outside the model: neither a lag of a variable nor an exogenous series."
            )
            raise BvarError(message, line.position, remedy)
        events = len(present) - np.unique(present, return_counts=True)[1].max()
        squares = (present - present.mean()) ** 2
        if len(present) < _FEW_DATES:
            doubt = f"has values on only {len(present)} dates of the sample"
        elif events < _FEW_EVENTS:
            doubt = f"has the same value on all but {counted(events, 'date')} of the sample"
        elif (share := squares.max() / squares.sum()) > 0.5:
            date = self.model.observed.date(
                self.model.window.start + np.flatnonzero(~np.isnan(values))[squares.argmax()]
            )
            doubt = f"has {percent(share)} of its variance on one date, {date}"
        else:
            return
        self.model.call.warn(
            f"the instrument {name} {doubt}. So few observations cannot separate {line.shock.text} from the "
            "other shocks of those dates: the bands are too narrow, and the robust F is not reliable. "
            "For single events, use bvar_narrative_restrictions.",
            line.position,
        )

    def _keep_shared_dates(self, shock: int) -> None:
        missing = np.isnan(self.values_of(shock))
        if (lacking := missing.any(axis=1)).sum() == missing.sum(axis=0).min():
            return
        text = f"{self.named(shock)} have {counted(int((~lacking).sum()), 'date')} in common"
        self.proxies.values[np.ix_(lacking, self.proxies.of_shock(shock))] = np.nan
        if (~lacking).sum() < _FEWEST_SHARED_DATES + missing.shape[1]:
            remedy = "Keep one of them, or join them into one series in bvar_data."
            raise BvarError(f"{text}, which is too few", self.line_of(shock).position, remedy)
        self.model.call.notice(f"{text}, and only those dates identify {self.shocks[shock]}")

    def _check_rank(self, used: list[int]) -> None:
        values = self.proxies.values[:, used]
        if alike := collinear_columns(np.nan_to_num(values - np.nanmean(values, axis=0)), _COLLINEAR):
            names = listed(self.names[used[at]] for at in alike)
            message = f"the instruments {names} are collinear" if alike[1:] else f"{names} is constant"
            remedy = "Each instrument must add something to the others on their dates. Remove a line."
            raise BvarError(message, self.lines[used[alike[-1]]].position, remedy)

    def _check_variables_differ(self) -> None:
        for shock, variable in enumerate(raised := self.proxies.raised):
            if variable in raised[:shock]:
                line = self.line_of(shock)
                message = (
                    f"{line.variable.text} is instrumented twice, which joint_instruments cannot tell apart"
                )
                raise BvarError(message, line.position, "Give each shock a variable of its own.")

    # Estimation

    def choose_standard_deviation(self) -> None:
        """Under own_sample it comes from the instruments' own dates, as in Gertler and Karadi."""
        if self.model.call.option("instrument_covariance") != "own_sample":
            return
        x, y = self.regression
        inflations = []
        for shock, name in enumerate(self.shocks):
            dates = int(
                np.isfinite(self.proxies.values[:, self.proxies.identifying(shock)]).all(axis=1).sum()
            )
            if dates <= x.shape[1] + 2 * y.shape[1]:
                message = (
                    f"{name} is instrumented on {dates} dates, which are too few for "
                    f"instrument_covariance = own_sample with {counted(x.shape[1], 'regressor')}"
                )
                remedy = "Use fewer lags, or set instrument_covariance = full_sample."
                raise self.model.call.fault(message, remedy, "instrument_covariance")
            inflations.append(dates / (dates - x.shape[1]))
        self.proxies = replace(self.proxies, own_sample=tuple(inflations))
        self.model.call.found.facts["Shocks"] += "; the standard deviation is that of the instrumented dates"

    def identify(self) -> Estimate:
        model, proxies, posterior = self.model, self.proxies, self.model.posterior()
        if isinstance(posterior.plain, Bootstrap):
            blocks = BlockBootstrap(posterior.plain, proxies)
            choices = proxies.shock_of, proxies.raised, proxies.joint, proxies.own_sample
            estimate = model.call.environment.latest(
                "draws",
                (model.key, proxies.values.tobytes(), choices),
                lambda: model.draw_from(posterior.adjusting(blocks)),
            )
            model.state_draws(estimate)
            model.call.found.facts["Draws"] += f"; moving blocks of {blocks.block_length} observations"
        else:
            estimate = model.estimate()
            estimate = replace(estimate, draws=proxies.in_draws(estimate.draws, model.sample, model.sampling))
        point = proxies.at_point(estimate.point, model.sample)
        self.report(point.standardised(model.sample)[0] @ point.root[0].T, needs_invertibility=True)
        self._warn_if_correlated(point)
        return replace(estimate, point=point)

    # What is reported

    def report(self, residuals: np.ndarray, needs_invertibility: bool) -> None:
        """The first stage of each shock, from the residuals (T, n) divided by their scales, and its tests."""
        found, numbers = self.model.call.found, range(len(self.shocks))
        strengths, facts = zip(*(self._first_stage(shock, residuals) for shock in numbers), strict=True)
        found.facts["First stage"] = "; ".join(facts)
        if self.proxies.joint:
            found.facts["First stage"] += ". Each F is that of one shock's instruments alone"
        verdicts = [self._tests(shock, needs_invertibility) for shock in numbers]
        found.fields["instruments"] = {
            name: strength | {test: verdict._asdict() for test, verdict in own.items()}
            for name, strength, own in zip(self.shocks, strengths, verdicts, strict=True)
        }
        made = [test for test in _TESTS if any(own[test].df for own in verdicts)]
        if made:
            axes = (
                Axis("shock", self.shocks),
                Axis("null hypothesis", tuple(_TESTS[test] for test in made)),
                Axis("statistic", tests.Verdict._fields),
            )
            values = np.array([[own[test] for test in made] for own in verdicts], dtype=float)
            found.arrays["instrument_tests"] = Labelled(values, axes)
            title = "Tests of the instruments; a small p-value is evidence against the null hypothesis"
            found.side_tables.append(Table("instrument_tests", title, "statistic"))

    def _first_stage(self, shock: int, residuals: np.ndarray) -> tuple[dict[str, object], str]:
        values, name = self.values_of(shock), self.shocks[shock]
        ordinary, robust = tests.first_stage(residuals[:, self.proxies.raised[shock]], values)
        if not robust >= WEAK_F:
            call = self.model.call
            if self.proxies.joint:
                advice = "This F is that of one instrument alone. All together may be stronger or weaker."
            elif "robust_bands" in call.own_options and call.option("robust_bands"):
                advice = "Rely on the robust bands."
            else:
                advice = "In bvar_irf and bvar_lp, the option robust_bands gives bands that allow for this."
            call.warn(
                f"{self.named(shock)} {'is' if values.shape[1] == 1 else 'are'} "
                "weak: the robust first-stage F "
                f"is {robust:.2f}, below {WEAK_F}. The responses to {name} and "
                "their usual bands may mislead. " + advice,
                self.line_of(shock).position,
            )
        dates = np.count_nonzero(~np.isnan(values[:, 0] + residuals[:, 0]))
        fact = f"{name}: F = {ordinary:.2f}, robust F = {robust:.2f}, over {dates} observations"
        return {"first_stage_F": ordinary, "robust_F": robust}, fact

    def _tests(self, shock: int, needs_invertibility: bool) -> dict[str, tests.Verdict]:
        (x, y), call, proxies = self.regression, self.model.call, self.proxies
        values, name, at = self.values_of(shock), self.shocks[shock], self.line_of(shock).position
        raised = list(proxies.raised) if proxies.joint else [proxies.raised[shock]]
        if (scales := known_scales(self.model)) is not None:
            x, y = x / scales, y / scales
        predictable = tests.predictability(x, y.shape[1] * call.lags, values)
        invertible = tests.invertibility(x, y, values, call.lags)
        agreeing = tests.overidentification(x, y, proxies.values[:, proxies.identifying(shock)], raised)
        if needs_invertibility and invertible.p_value < _SIGNIFICANT:
            call.warn(
                f"past values of {self.named(shock)} help to predict the series "
                f"(p = {invertible.p_value:.2g}), "
                f"so the VAR's residuals may not reveal the shock {name}. Add series or lags, or compare "
                "with bvar_lp, which does not assume that they do.",
                at,
            )
        if agreeing.p_value < _SIGNIFICANT:
            call.warn(
                f"the instruments for {name} imply different impacts (p = "
                f"{agreeing.p_value:.2g}), so at least "
                "one of them is correlated with another shock. Try them one at a time.",
                at,
            )
        return dict(zip(_TESTS, (predictable, invertible, agreeing), strict=True))

    def _warn_if_correlated(self, point: Parameters) -> None:
        assert point.rotation is not None
        rotation = unit_rows(point.rotation[0])
        correlations = np.triu(rotation @ rotation.T, 1) * (not self.proxies.joint)
        for one, other in np.argwhere(np.abs(correlations) > _CORRELATED).tolist():
            self.model.call.warn(
                f"the shocks {self.shocks[one]} and {self.shocks[other]} have a correlation of "
                f"{correlations[one, other]:.2f}, so the instruments do not separate them one by one. "
                f"Decompositions count what they share twice, and take it off `{REST}`. "
                "Set joint_instruments to identify them together."
            )


def known_scales(model: Specification) -> np.ndarray | None:
    """(T, 1): the sizes of the residuals, if the user gave them. Least squares then weighs by them."""
    if not model.var_model.volatilities:
        return None
    scales = model.var_model.scaled(model.sample).scales
    return None if scales is None else scales[:, None]
