"""One of our commands, from its statement to its outcome: options, lags, the check, and the work."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from types import ModuleType

from bvarlang.common.errors import BvarError, Notify
from bvarlang.common.records import dataclass
from bvarlang.common.unknowns import Pending
from bvarlang.interpreter import unused
from bvarlang.interpreter.call import Call, percent
from bvarlang.interpreter.environment import Environment
from bvarlang.interpreter.options import assignments
from bvarlang.interpreter.options.settings import NotYetKnown, known, shown
from bvarlang.interpreter.state import State
from bvarlang.language.commands import AS_IN_DYNARE, COMMANDS, EVALUATIONS, FORECASTS
from bvarlang.syntax.nodes import Command, Number, Quoted, Word

_SIGNIFICANCE_LEVEL = 0.1  # or less


def command_module(name: str) -> ModuleType:
    return import_module(f"bvarlang.interpreter.commands.{name}")


def _warn_of_narrow_band(call: Call) -> None:
    """The name conf_sig suggests a significance level."""
    share = call.scope.option("conf_sig")
    if isinstance(share, float) and share <= _SIGNIFICANCE_LEVEL:
        call.warn(
            f"conf_sig is the probability inside a band, so these bands hold only {percent(share)}. "
            f"For a band of {percent(1 - share)}, write conf_sig = {1 - share:g}.",
            call.place_of("conf_sig"),
        )


@dataclass(frozen=True)
class Invocation:
    state: State
    environment: Environment
    tell: Notify
    variable: assignments.Variables
    fail: Callable[[BvarError], None]  # a check gathers faults, and goes on
    checking: bool

    def run(self, command: Command) -> None:
        state, spec = self.state, COMMANDS[command.name]
        call, is_finished = None, False
        try:
            if spec.arguments != AS_IN_DYNARE:  # whose options are their own, and do not stick
                self._set_options(command)
            call = Call(
                self._with_scheme(command),
                self._lags(command),
                state,
                self.environment,
                self.tell,
                self.checking,
            )
            job = command_module(spec.module).prepare(call)
            call.graph_formats()
            _warn_of_narrow_band(call)
            if not self.checking:
                job()
                self._publish(call)
            unused.note_use(call)
            is_finished = True
        except MemoryError:
            remedy = "Lower bvar_replic, the horizon, or the number of lags or series."
            raise BvarError(f"{command.name} ran out of memory", command.position, remedy) from None
        finally:
            if not is_finished:
                unused.count_all_as_used(state)
            if self.checking and any(option.name == "label" for option in command.options):
                from bvarlang.interpreter.commands.comparing.compare import outline

                state.planned.append(outline(command, state, call.shocks if call else ()))
            state.commands += 1
            state.settings.entries.pop("label", None)  # the one option that does not stick
            if self.checking and spec.ranks_lags:
                state.best = Pending()

    def _set_options(self, command: Command) -> None:
        faults = assignments.repeated(command.options)
        for option in command.options:
            try:
                value = assignments.option_value(option, self.variable, command.name)
            except BvarError as fault:
                faults.append(fault)
                value = Pending()  # so that the check does not blame later commands for it
            with suppress(KeyError):
                self.state.set_option(option.name, value, option.position, in_command=True)
        for each in faults:
            self.fail(each)
        if faults:
            raise NotYetKnown

    def _with_scheme(self, command: Command) -> Command:
        """`bvar_irf(4, schemes{i})` is a MATLAB call, so its scheme may be an expression."""
        if isinstance(word := command.scheme, Word) and (value := self.variable(word)) is not None:
            return replace(command, scheme=Quoted(shown(known(value, "the scheme")), word.position))
        return command

    def _lags(self, command: Command) -> int:
        word = command.lags
        if word is None:
            return 0
        value: object
        if isinstance(word, Number):
            value = word.value
        elif word.text.lower() == "best" and self.state.best:
            value = self.state.best
        elif (value := self.variable(word)) is None:
            best = word.text.lower() == "best"
            message = (
                "no earlier command has ranked the lags" if best else f"{word.text} is not a number of lags"
            )
            remedy = "Run bvar_density or bvar_optimize first." if best else "Write a whole number, or best."
            raise BvarError(message, word.position, remedy)
        # What holds for one lag is the most that a check can ask of any number.
        lags = 1.0 if isinstance(value, Pending) else assignments.plain(known(value, "the number of lags"))
        if not (isinstance(lags, float) and lags.is_integer() and lags >= 1):
            message = f"the number of lags is a whole number from 1, not {shown(lags)}"
            raise BvarError(message, word.position, "Quarterly data often take 4 lags, and monthly data 12.")
        return int(lags)

    def _publish(self, call: Call) -> None:
        state = self.state
        outcome = call.outcome()
        for at in reversed(range(len(state.outcomes))):
            if state.outcomes[at].command == outcome.command:  # only the latest draws of a command are kept
                state.outcomes[at] = state.outcomes[at].without_draws()
                break
        if outcome.label and call.spec.compared_as in (FORECASTS, EVALUATIONS):
            state.poolable[outcome.label, outcome.command] = replace(outcome, parameters=None)
        state.bvar.update(call.found.fields)
        state.outcomes.append(outcome)
        self.environment.screen.outcome(outcome)
