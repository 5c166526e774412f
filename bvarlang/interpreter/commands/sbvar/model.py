"""The model that Dynare's svar_identification, markov_switching and svar describe, and their options."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bvarlang.common.errors import BvarError, Position, counted, did_you_mean, listed
from bvarlang.common.periods import Frequency, Period
from bvarlang.common.records import dataclass
from bvarlang.data.dates.calendar import Calendar
from bvarlang.interpreter import memory
from bvarlang.interpreter.call import Call
from bvarlang.interpreter.model.rows.reading import observe
from bvarlang.interpreter.model.rows.window import Window
from bvarlang.interpreter.options.assignments import written_value
from bvarlang.interpreter.options.settings import Setting, Settings, shown
from bvarlang.language import sbvar as tables
from bvarlang.language.kinds import Flag, Mismatch
from bvarlang.numerics.linalg import DependentColumn, full_rank_factor
from bvarlang.numerics.regimes.form import StructuralForm, equation_basis
from bvarlang.numerics.regimes.markov import MarkovChain, neighbour_chain
from bvarlang.numerics.regimes.posterior import unidentified_rotations
from bvarlang.numerics.regimes.sims_zha import SimsZha
from bvarlang.numerics.sample import Sample
from bvarlang.syntax.nodes import DsgeStatement, Option
from bvarlang.syntax.sbvar import Identification

_MOST_JOINT_REGIMES = 64
_OF_THE_FILE = ("datafile", "xls_sheet", "xls_range")


class Written:
    """The options of one statement, checked, with the defaults of the others."""

    def __init__(self, keyword: str, options: Sequence[Option], position: Position) -> None:
        self.keyword, self.position, self.idle = keyword, position, []
        self.given: dict[str, Any] = {}
        self.places: dict[str, Position] = {}
        known, idle = tables.OPTIONS[keyword], tables.WITHOUT_EFFECT.get(keyword, ("", ""))[0].split()
        for option in options:
            name, value = (
                tables.SYNONYMS.get(option.name, option.name),
                option.value and written_value(option.value),
            )
            if self.places.setdefault(name, option.position) != option.position:
                raise BvarError(
                    f"{name} is given twice in one statement", option.position, "Keep one of them."
                )
            if name in known:
                self.given[name] = self._converted(name, value)
            elif name in idle:
                self.idle.append(name)
            elif name not in tables.UNSUPPORTED:
                others = f"Its options are {listed(known, most=30)}." if known else "It takes none."
                raise self.fault(
                    f"{keyword} has no option {name}", did_you_mean(name, [*known, *idle], others), name
                )
            elif value != (name == "indxestima"):
                message = f"the option {name} of {keyword} is not supported, and would change the results"
                raise self.fault(message, tables.UNSUPPORTED[name], name)

    def _converted(self, name: str, value: Any) -> Any:
        kind = tables.OPTIONS[self.keyword][name].kind
        if value is None and not isinstance(kind, Flag):
            raise self.fault(f"{name} needs a value", f"Write {name} = VALUE, with {kind.describe()}.", name)
        try:
            return kind.convert(1.0 if value is None else value)
        except Mismatch as mismatch:
            raise self.fault(
                f"{name} takes {kind.describe()}, not {shown(value)}", str(mismatch), name
            ) from None

    def __getitem__(self, name: str) -> Any:
        return self.given.get(name, tables.OPTIONS[self.keyword][name].default)

    def get(self, name: str) -> Any:
        """None if this statement has no such option."""
        return self[name] if name in tables.OPTIONS[self.keyword] else None

    def required(self, name: str, example: str) -> Any:
        if self[name] is None:
            raise self.fault(f"{self.keyword} needs the option {name}", f"Add it, as in {name} = {example}.")
        return self[name]

    def fault(self, message: str, remedy: str, name: str = "") -> BvarError:
        return BvarError(message, self.places.get(name, self.position), remedy)


def read_options(call: Call) -> Written:
    options = Written(call.command.name, call.command.options, call.command.position)
    if options.idle:
        call.notice(
            f"passed over: {listed(options.idle)}. Such options {tables.WITHOUT_EFFECT[options.keyword][1]}"
        )
    return options


def with_settings(call: Call, **values: object) -> Call:
    """The same call, with these in the place of the options of the bvar commands, which do not bear on it."""
    entries = {
        name: Setting(value, call.command.position, call.state.commands) for name, value in values.items()
    }
    return replace(call, state=replace(call.state, settings=Settings(entries)))


@dataclass(frozen=True, eq=False)
class Model:
    window: Window
    sample: Sample
    form: StructuralForm
    facts: dict[str, str]

    @property
    def variables(self) -> tuple[str, ...]:
        return self.window.observed.variables


def read_model(call: Call, options: Written, switches: bool) -> Model:
    """sbvar takes no notice of the Markov chains."""
    statements = [each for each in call.state.model_statements if isinstance(each, DsgeStatement)]
    block = _identification(call, options, statements)
    longest = max((term.lag for each in block.restrictions for term in each.terms), default=0)
    call.lags = lags = options["nlags"] or max(1, longest * (not switches))
    if longest > lags:
        message = f"svar_identification restricts lag {longest}, and the model has {counted(lags, 'lag')}"
        raise options.fault(message, f"Set nlags = {longest}, or more.", "nlags")
    window = _window(call, options)
    sample, variables = window.sample(lags), window.observed.variables
    chains, variances, coefficients = _switching(call, statements if switches else [], len(variables))
    memory.require(
        call, 12 * (coefficients.max(axis=0) + 1).sum() * sample.rows.shape[1] * (sample.k + sample.length)
    )
    bases = _bases(block, variables, lags)
    if switches and call.environment.match_dynare and not bases[:, : sample.n].any(axis=2).all():
        call.warn(
            "--match-dynare: restrictions on the first lag bind A+ less A0, as in Dynare, and not A+ itself"
        )
        bases[:, : sample.n, sample.k :] = -bases[:, sample.k :, sample.k :]
    # Dynare tightens an equation's prior by the number of joint regimes in which it stays the same.
    weights = len(np.unique(coefficients, axis=0)) / (coefficients.max(axis=0) + 1)
    prior_rows = np.sqrt(weights)[:, None, None] * _prior_rows(options, window, sample)
    form = StructuralForm(
        bases, prior_rows, variances, coefficients, chains, 0, options["alpha"], options["beta"]
    )
    if (lacking := unidentified_rotations(form)) is None:
        message = "under these restrictions A0 is singular, so the equations do not determine the variables"
        raise BvarError(message, block.position, "Let each variable into at least one equation of its own.")
    if lacking:
        call.warn(
            "the restrictions do not identify the shocks: they lack "
            f"{counted(lacking, 'independent restriction')}. "
            "A0 and the responses are then one of many that fit the data equally well. Add exclusions."
        )
    return Model(window, sample, form, _facts(options, window, form))


def _facts(options: Written, window: Window, form: StructuralForm) -> dict[str, str]:
    observed, lags = window.observed, window.start
    prior = f"Sims and Zha, with the hyperparameters {shown(options['coefficients_prior_hyperparameters'])}"
    facts = {
        "Data": f"{listed(observed.variables)} from {observed.source}",
        "Sample": (
            f"{observed.dates(window.start, window.stop)}, {counted(window.stop - lags, 'observation')}"
        ),
        "Model": (
            f"{counted(lags, 'lag')}; each equation, and its shock, is named after the variable in its place"
        ),
        "Prior": "none: maximum likelihood" if options.get("no_bayesian_prior") else prior,
    }
    parts = []
    for what, regimes in (("variances", form.variance_regimes), ("coefficients", form.coefficient_regimes)):
        if moving := [name for name, own in zip(observed.variables, regimes.T, strict=True) if own.any()]:
            parts.append(f"the {what} of {listed(moving)}")
    if parts:
        sizes = " × ".join(str(chain.regimes) for chain in form.chains)
        order = ", numbered with the first chain slowest" * (len(form.chains) > 1)
        facts["Regimes"] = f"{sizes}{order}; they move {', and '.join(parts)}"
    return facts


# The data


def _window(call: Call, options: Written) -> Window:
    """Row 1 is the initial period, whatever dates the file has."""
    if "datafile" in options.given:
        for name in _OF_THE_FILE:
            call.set_option(name, options[name])  # as in Dynare, the file stays in force for other commands
    of_the_file = {name: call.option(name) for name in (*_OF_THE_FILE, "missing_value")}
    if of_the_file["datafile"] is None and call.environment.frame is None:
        options.required("datafile", "us_macro")
    observed, per_year = observe(with_settings(call, **of_the_file)), options["freq"]
    for name in ("initial_subperiod", "final_subperiod"):
        if (options[name] or 0) > per_year:
            message = f"{name} = {options[name]}, and a year has {per_year} periods"
            raise options.fault(message, "For monthly data, set freq = 12.", name)
    first = options.required("initial_year", "1959") * per_year + options["initial_subperiod"] - 1
    calendar, own = _calendar(first, per_year), observed.dataset.calendar
    if own.dated and own.label(0) != calendar.label(0):
        call.warn(
            f"{observed.source} starts in {own.label(0)}, but initial_year, initial_subperiod and freq say "
            f"{calendar.label(0)}. As in Dynare they only label the first row, and skip no observation, so "
            "the dates in these results, and final_year, are not those of the file."
        )
    observed, stop = (
        replace(observed, dataset=replace(observed.dataset, calendar=calendar)),
        observed.dataset.rows,
    )
    if options["final_year"]:
        stop = options["final_year"] * per_year + (options["final_subperiod"] or per_year) - first
        if stop > observed.dataset.rows:
            last = calendar.label(observed.dataset.rows - 1)
            message = f"the sample would end in {calendar.label(stop - 1)}, and the data end in {last}"
            raise options.fault(
                message, "Lower final_year or final_subperiod, or leave them out.", "final_year"
            )
    elif options["final_subperiod"]:
        options.required("final_year", calendar.label(stop - 1)[:4])
    if stop < 2 * call.lags + 3:
        message = f"{counted(max(stop, 0), 'observation')} are too few for {counted(call.lags, 'lag')}"
        raise options.fault(message, "Lower nlags, or raise final_year.", "nlags")
    for row, column in np.argwhere(~np.isfinite(observed.columns(observed.variables, 0, stop)))[:1].tolist():
        message = (
            f"{observed.variables[column]} has no finite value in {observed.date(row)} of {observed.source}"
        )
        remedy = (
            f"{options.keyword} needs complete data. The bvar commands take missing values, with "
            "gaps = estimate."
        )
        raise options.fault(message, remedy, "datafile")
    return Window(observed, call.lags, stop, 0, True, False)


def _calendar(first: int, per_year: int) -> Calendar:
    year, part = divmod(first, per_year)
    period = Period.parse(f"{year:04}{'Q' if per_year == 4 else 'M'}{part + 1}")
    assert period and period.frequency != Frequency.UNDATED
    return Calendar.starting_in(period)


def _prior_rows(options: Written, window: Window, sample: Sample) -> np.ndarray:
    values, observed = options["coefficients_prior_hyperparameters"], window.observed
    if not all(values[:3]):
        message = (
            "the first three of coefficients_prior_hyperparameters are standard deviations, and "
            "must be above 0"
        )
        raise options.fault(
            message, "The default is [1 1 0.1 1.2 1 1].", "coefficients_prior_hyperparameters"
        )
    try:
        if options.get("no_bayesian_prior"):
            return 0 * full_rank_factor(sample.rows)
        return full_rank_factor(
            np.vstack(replace(SimsZha(*values), monthly=options["freq"] == 12).rows(sample))
        )
    except DependentColumn:
        message = (
            f"the model of {listed(observed.variables)} is singular over "
            f"{observed.dates(window.start, window.stop)}"
        )
        remedy = (
            "Look for a series that is constant or an exact trend, for too many lags, or for "
            "extreme hyperparameters."
        )
        raise options.fault(message, remedy) from None


# The restrictions


def _identification(call: Call, options: Written, statements: Sequence[DsgeStatement]) -> Identification:
    blocks = [each for each in statements if isinstance(each, Identification)]
    if named := options.get("restriction_fname"):
        if named.lower() not in ("upper_cholesky", "lower_cholesky"):
            message = f"restriction_fname = {named} names a MATLAB function, which is not run"
            remedy = (
                "Write upper_cholesky or lower_cholesky, or put the restrictions in a "
                "svar_identification block."
            )
            raise options.fault(message, remedy, "restriction_fname")
        block = blocks[-1] if blocks else Identification("", (), options.position, (), "", False)
        return replace(block, triangle=named.lower())
    if not blocks:
        remedy = "Add a block before this line, such as: svar_identification; lower_cholesky; end;"
        raise options.fault(f"{options.keyword} needs restrictions that identify the shocks", remedy)
    if blocks[-1].triangle and blocks[-1].restrictions:
        call.notice(
            f"{blocks[-1].triangle} and the other restrictions all hold. Dynare 5.3 drops "
            f"{blocks[-1].triangle} here"
        )
    return blocks[-1]


def _bases(block: Identification, variables: Sequence[str], lags: int) -> np.ndarray:
    n, k = len(variables), len(variables) * lags + 1
    on_lagged: list[list[np.ndarray]] = [[np.eye(k)[-1]] * block.excludes_constants for _ in variables]
    # In Dynare's lower_cholesky the first equation holds only the first variable.
    barred = {"lower_cholesky": np.tri(n, k=-1).T, "upper_cholesky": np.tri(n, k=-1)}.get(
        block.triangle, np.zeros((n, n))
    )
    on_current = [list(np.diag(row)) for row in barred]
    for equation, terms, position in block.restrictions:
        if not 1 <= equation <= n:
            raise BvarError(f"there is no equation {equation}", position, f"varobs gives equations 1 to {n}.")
        if len({term.lag == 0 for term in terms}) > 1:
            remedy = "Lag 0 is A0, and the others are A+. Restrict each in a line of its own."
            raise BvarError("one restriction cannot tie lag 0 to a later lag", position, remedy)
        is_current = not terms or terms[0].lag == 0
        row = np.zeros(n if is_current else k)
        for weight, word, lag in terms:
            if word.text not in variables:
                remedy = did_you_mean(word.text, variables, f"Choose among {listed(variables)}.")
                raise BvarError(f"{word.text} is not in varobs", word.position, remedy)
            row[max(lag - 1, 0) * n + variables.index(word.text)] += weight
        if not (row.any() and np.isfinite(row).all()):
            raise BvarError("this line restricts no coefficient", position, "Check its terms.")
        (on_current if is_current else on_lagged)[equation - 1].append(row)
    pairs = zip(on_lagged, on_current, strict=True)
    return np.array([equation_basis(np.reshape(f, (-1, k)), np.reshape(a, (-1, n))) for f, a in pairs])


# The Markov chains


def _switching(
    call: Call, statements: Sequence[DsgeStatement], n: int
) -> tuple[tuple[MarkovChain, ...], np.ndarray, np.ndarray]:
    """The chains, and each equation's regimes of variance and of coefficients in every joint regime."""
    chains: dict[int, MarkovChain] = {}
    moved: dict[int, np.ndarray] = {}  # for each chain, (variances and coefficients, equations)
    for each in statements:
        if each.keyword == "markov_switching":
            options = Written(each.keyword, each.options, each.position)
            number = options.required("chain", "1")
            chains[number], moved[number] = _chain(options), np.zeros((2, n), dtype=bool)
    for each in statements:
        if each.keyword == "svar":
            options = Written(each.keyword, each.options, each.position)
            if (number := options.required("chain", "1")) not in chains:
                remedy = (
                    f"Declare it: markov_switching(chain = {number}, number_of_regimes = 2, duration = 10);"
                )
                raise options.fault(f"there is no Markov chain {number}", remedy, "chain")
            if options["variances"] == options["coefficients"]:
                raise options.fault(
                    "svar takes either variances or coefficients", "For both, write two svar lines."
                )
            equations = np.array(options["equations"] or range(1, n + 1))
            if equations.max() > n:
                raise options.fault(
                    f"there is no equation {equations.max()}", f"varobs gives 1 to {n}.", "equations"
                )
            moved[number][int(options["coefficients"]), equations - 1] = True
    if idle := [str(number) for number in chains if chains[number].regimes > 1 and not moved[number].any()]:
        call.warn(f"no svar line says what Markov chain {listed(idle)} moves, so its regimes are all alike")
    numbers = [number for number in sorted(chains) if chains[number].regimes > 1]
    sizes = [chains[number].regimes for number in numbers]
    if (count := int(np.prod(sizes, dtype=float))) > _MOST_JOINT_REGIMES:
        message = (
            f"the Markov chains have {count:,} joint regimes, and at most {_MOST_JOINT_REGIMES} "
            "can be estimated"
        )
        raise call.fault(message, "Use fewer chains or regimes.")
    own = np.zeros((2, count, n), dtype=int)
    for number, size, regimes in zip(
        numbers, sizes, np.indices(sizes).reshape(len(sizes), count), strict=True
    ):
        own = np.where(moved[number][:, None], own * size + regimes[:, None], own)
    return tuple(chains[number] for number in numbers), own[0], own[1]


def _chain(options: Written) -> MarkovChain:
    regimes, durations = options.required("number_of_regimes", "2"), options.required("duration", "10")
    if len(durations) not in (1, regimes):
        message = (
            f"duration has {counted(len(durations), 'value')}, and the chain has {counted(regimes, 'regime')}"
        )
        raise options.fault(message, "Give one for all regimes, or one for each.", "duration")
    numbers, form = options["restrictions"], "Write [[FROM, TO, PROBABILITY], ...], with regimes from 1."
    triples = [numbers[at : at + 3] for at in range(0, len(numbers), 3)]
    if len(numbers) % 3 or any(
        not {left, entered} <= {*range(1, regimes + 1)} for left, entered, _ in triples
    ):
        raise options.fault(
            "restrictions names a transition that this chain does not have", form, "restrictions"
        )
    fixed = [(int(left) - 1, int(entered) - 1, probability) for left, entered, probability in triples]
    chain = neighbour_chain(np.broadcast_to(durations, regimes).tolist(), fixed)
    if len({each[:2] for each in fixed}) < len(fixed) or not np.allclose(
        chain.transition(chain.concentration).sum(axis=1), 1
    ):
        message = "under these restrictions the probabilities of leaving some regime cannot add up to 1"
        raise options.fault(message, f"{form} Give each transition once.", "restrictions")
    return chain
