"""What the MATLAB lines of a model file see of the interpreter, and may change in it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from bvarlang.common.errors import BvarError, Message, Position
from bvarlang.common.records import dataclass
from bvarlang.common.unknowns import Pending, Unknown, UnknownOptions
from bvarlang.interpreter.dynare.implied_rows import implied_count
from bvarlang.interpreter.dynare.model_struct import Field, model_fields
from bvarlang.interpreter.executor import Executor
from bvarlang.interpreter.options import assignments
from bvarlang.interpreter.options.settings import Setting
from bvarlang.interpreter.state import DEFAULT_SEED, DataFolders, State
from bvarlang.language.options import OPTIONS, OptionSpec
from bvarlang.syntax import nodes
from bvarlang.syntax.nodes import Statement, Word


@dataclass(frozen=True)
class MatlabHost:
    """The evaluator's `Host`, where each method is described."""

    executor: Executor

    @property
    def state(self) -> State:
        return self.executor.state

    def execute(self, statement: Statement) -> None:
        self.executor.execute(statement)

    def foresee(self, statements: Sequence[Statement]) -> None:
        shaping = (each for each in statements if isinstance(each, nodes.Declaration | nodes.DsgeStatement))
        self.state.model_statements.update(dict.fromkeys(shaping))

    def doubt_options(self, doubt: Unknown | Pending, position: Position) -> None:
        if isinstance(doubt, Unknown):
            remedy = "Move the line below the BVAR commands, or remove it if they do not need it."
            doubt = UnknownOptions(_with_cause(doubt, position), position, remedy=remedy)
        for spec in OPTIONS.values():
            if not spec.shared_name:  # under such a name, a file's own code means a field of its own
                self.state.settings.entries[spec.name] = Setting(doubt, position, -1)

    def set_folders(self, folders: DataFolders) -> None:
        self.state.data_folders = folders

    def note_uncertain_command(self) -> None:
        self.state.has_skipped_commands = True

    def set_option(self, field: str, value: object, position: Position) -> None:
        if field == "bvar" and isinstance(value, dict | Unknown | Pending):
            for name, inner in value.items() if isinstance(value, dict) else [("conf_sig", value)]:
                self.set_option(f"bvar.{name}", inner, position)
        elif field == "varobs":
            self._set_varobs(assignments.plain(value), position)
        elif field == "conf_sig":
            text = "options_.conf_sig has no effect on a BVAR, as in Dynare. Set options_.bvar.conf_sig."
            self.notify(Message("warning", text, position))
            self.state.other_options[field] = value
        elif field in self.state.other_options and field not in OPTIONS:  # so it is no misspelling of ours
            self.state.other_options[field] = value
        elif ours := assignments.spec_of_field(field, position):
            self._set_field(ours, value, position)
        else:
            self.state.other_options = _with_field(self.state.other_options, field.split("."), value)

    def _set_field(self, spec: OptionSpec, value: object, position: Position) -> None:
        state = self.state
        try:
            checked = assignments.field_value(spec, value, position)
        except BvarError as fault:  # a DSGE command may take it: it is a fault once a BVAR needs it
            checked = fault
        if spec.shared_name and isinstance(checked, BvarError | Unknown):
            why = checked.message if isinstance(checked, BvarError) else checked.reason
            self.notify(Message("warning", f"options_.{spec.name} has no effect on a BVAR: {why}", position))
            state.other_options = {**state.other_options, spec.name: value}
        else:
            state.other_options = {name: it for name, it in state.other_options.items() if name != spec.name}
            state.set_option(spec.name, checked, position)

    def _set_varobs(self, value: object, position: Position) -> None:
        names = value if isinstance(value, tuple) else (value,)
        if all(isinstance(name, str) for name in names):
            self.executor.observe(
                nodes.Varobs(tuple(Word(name.strip(), position) for name in names), position)
            )
        elif isinstance(value, Unknown | Pending):
            self.state.varobs_doubt = value
        else:
            self.state.varobs_doubt = Unknown(
                "it is given something other than a cell array of names", position
            )

    def option_struct(self) -> Mapping[str, object]:
        state = self.state
        struct = assignments.option_struct(state.settings, state.other_options)
        if implied := state.implied_rows:
            if implied.settings and state.settings.peek("first_obs") is None:
                struct["first_obs"] = 1.0
            if state.settings.peek("nobs") is None and state.settings.peek("last_obs") is None:
                count = implied_count(state, self.executor.environment)
                unread = Unknown("the data of this line cannot be read", implied.position)
                struct["nobs"] = float(count) if count else unread
        varobs = state.varobs_doubt or [word.text for word in state.varobs]
        return {**struct, "varobs": varobs} if varobs else struct

    def model_struct(self) -> Mapping[str, Field]:
        return model_fields(self.executor.environment.name, self.state.model_statements)

    def result_struct(self) -> Mapping[str, object] | Pending:
        estimated_since = self.executor.checking and self.state.commands > len(self.state.outcomes)
        return Pending() if estimated_since else self.state.bvar

    def set_seed(self, seed: int | Unknown | Pending | None, position: Position) -> None:
        self.state.seed = DEFAULT_SEED if seed is None else seed

    def write(self, text: str) -> None:
        if not self.executor.checking:
            self.executor.environment.screen.write(text)

    def notify(self, message: Message) -> None:
        self.executor.tell(message)


def _with_cause(doubt: Unknown, position: Position) -> str:
    if (doubt.position.file, doubt.position.line) == (position.file, position.line):
        return doubt.reason
    return f"{doubt.reason}, at {doubt.position.file}:{doubt.position.line}"


def _with_field(struct: object, path: list[str], value: object) -> dict[str, object]:
    fields = struct if isinstance(struct, dict) else {}
    first, *inner = path
    return {**fields, first: _with_field(fields.get(first), inner, value) if inner else value}
