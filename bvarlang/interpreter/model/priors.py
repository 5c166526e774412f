"""The prior that the options in force describe."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from bvarlang.common.errors import counted, did_you_mean, listed
from bvarlang.interpreter.call import Call
from bvarlang.interpreter.model.restricted import read_exclusions
from bvarlang.interpreter.model.rows.window import training_rows
from bvarlang.interpreter.options.settings import shown
from bvarlang.language.options import OPTIONS
from bvarlang.numerics.priors.conjugate.minnesota import Minnesota
from bvarlang.numerics.priors.conjugate.sims import Sims
from bvarlang.numerics.priors.posterior import Prior

_PREFIX = "bvar_prior_"
# What was probably meant by an option of another prior. Papers call the Minnesota prior's tightness λ.
_MEANT = {
    "bvar_prior_lambda": ("bvar_prior_tightness", "For the tightness λ of the Minnesota prior"),
    "bvar_prior_tau": ("bvar_prior_tightness", "For the overall tightness, where smaller is tighter"),
    "bvar_prior_decay": ("bvar_prior_lag_decay", "For the decay with the lag"),
    "bvar_prior_mu": ("bvar_prior_soc", "For the sum of coefficients, where smaller is tighter"),
    "bvar_prior_tightness": ("bvar_prior_tau", "For the overall tightness, where larger is tighter"),
    "bvar_prior_lag_decay": ("bvar_prior_decay", "For the decay with the lag"),
    "bvar_prior_soc": ("bvar_prior_mu", "For the sum of coefficients, where larger is tighter"),
    "bvar_prior_dio": ("bvar_prior_lambda", "For the dummy initial observation, where larger is tighter"),
}


class _Reader:
    """Reads a prior's options by their short names, and remembers which it read."""

    def __init__(self, call: Call) -> None:
        self.call = call
        self.read: dict[str, Any] = {}

    def __call__(self, short: str) -> Any:
        name, count = _PREFIX + short, len(self.call.state.varobs)
        self.read[name] = value = self.call.option(name)
        if isinstance(value, tuple) and len(value) != count:
            message = f"{name} has {counted(len(value), 'value')}, but varobs has {counted(count, 'series')}"
            raise self.call.fault(message, "Give one for each series, in varobs order.", name)
        return value


def _sims(read: _Reader) -> Prior:
    settings = [read(short) for short in ("tau", "decay", "lambda", "mu", "omega", "flat")]
    read("train")
    return Sims(*settings, *([read("constant_variance")] if read.call.option("exogenous") else []))


def _litterman(read: _Reader, *persistence: str) -> Minnesota:
    values = {
        short: read(short) for short in ("tightness", "lag_decay", "own_lag", "psi", "constant_variance")
    }
    if isinstance(values["psi"], float):
        values["psi"] = (values["psi"],) * len(read.call.state.varobs)
    return Minnesota(**values, **{short: read(short) for short in persistence})


def _minnesota(read: _Reader) -> Prior:
    read("hierarchical")
    return _litterman(read, "soc", "dio")


def _hierarchical(read: _Reader) -> Prior:
    from bvarlang.numerics.priors.hyperparameters.hierarchical import HYPERPRIORS, Hierarchical

    call, names = read.call, hyperparameters(read.call)
    if fixed := [name for name in names if OPTIONS[name].field not in HYPERPRIORS]:
        message = f"{listed(fixed)} has no hyperprior, so it cannot be hierarchical"
        able = listed(_PREFIX + name for name in HYPERPRIORS)
        remedy = f"Only {able} of bvar_prior = minnesota can be; bvar_optimize tunes the others."
        raise call.fault(message, remedy, "hyperparameters")
    base = _litterman(read, "soc", "dio")
    read("hierarchical")
    read.read.update(dict.fromkeys(names))  # their values in force play no part
    return Hierarchical(base, tuple(OPTIONS[name].field for name in names))


def _independent(read: _Reader) -> Prior:
    from bvarlang.numerics.priors.independent.prior import Independent

    if variance := read("variance"):
        return Independent(
            Minnesota(own_lag=read("own_lag")), variance=variance, exclusions=read_exclusions(read.call)
        )
    return Independent(_litterman(read), read("cross"), exclusions=read_exclusions(read.call))


def _diffuse(read: _Reader) -> Prior:
    from bvarlang.numerics.priors.conjugate.diffuse import Diffuse

    return Diffuse(read("flat"))


def _primiceri(read: _Reader) -> Prior:
    from bvarlang.interpreter.model.drifting import primiceri_prior

    read.read.update(
        bvar_prior_drift=read.call.option("bvar_prior_drift"), bvar_prior_train=training_rows(read.call)
    )
    return primiceri_prior(read.call)


def _ols(read: _Reader) -> Prior:
    from bvarlang.numerics.priors.least_squares.bootstrap import LeastSquares

    return LeastSquares(read.call.option("bootstrap"), read_exclusions(read.call))


_BUILDERS: dict[str, Callable[[_Reader], Prior]] = {
    "sims": _sims,
    "minnesota": _minnesota,
    "hierarchical": _hierarchical,
    "diffuse": _diffuse,
    "independent": _independent,
    "primiceri": _primiceri,
    "ols": _ols,
}


def _prior_kind(call: Call) -> str:
    """`bvar_prior`, or "hierarchical"."""
    name, flag = call.option("bvar_prior"), call.setting("bvar_prior_hierarchical")
    # Under sims the flag is ignored, unless it comes with hyperparameters: then it is a fault.
    asked = flag and flag.command == call.state.commands and name == "sims" and call.option("hyperparameters")
    return (
        "hierarchical" if (name == "minnesota" or asked) and call.option("bvar_prior_hierarchical") else name
    )


def choose_prior(call: Call) -> Prior:
    name, read = call.option("bvar_prior"), _Reader(call)
    prior = _BUILDERS[_prior_kind(call)](read)
    _warn_of_ignored(call, name, prior, set(read.read))
    stated = {short.removeprefix(_PREFIX): value for short, value in read.read.items()}
    hidden = {"constant_variance"} if stated.get("constant_variance") == 1e7 else set()
    parts = [
        short if value is True else f"{short} = {shown(value)}"
        for short, value in stated.items()
        if short not in hidden and value is not None and (value or OPTIONS[_PREFIX + short].default)
    ]
    if prior.hyperparameters:
        parts[-1] += f" over {listed(name.removeprefix(_PREFIX) for name in hyperparameters(call))}"
    label = name if prior.is_bayesian else "none: least squares"
    call.found.facts["Prior"] = label + f" ({', '.join(parts)})" * bool(parts)
    return prior


def _warn_of_ignored(call: Call, name: str, prior: Prior, read: set[str]) -> None:
    """Warn of options that this prior ignores. Those set before the last command may have served another."""
    for option, setting in call.state.settings.entries.items():
        idle = not setting.value or (setting.value == OPTIONS[option].default and not setting.in_command)
        if setting.command != call.state.commands or option == "bvar_prior" or idle:
            continue
        if name not in (priors := OPTIONS[option].priors):
            why = f"under bvar_prior = {name}: it belongs to {listed(priors)}"
            if option in _MEANT and name in OPTIONS[_MEANT[option][0]].priors:
                meant, purpose = _MEANT[option]
                why += f". {purpose}, write {meant}."
        elif option.startswith(_PREFIX) and option not in read:
            why = "without exogenous series" if prior.mirrors_dynare else "once bvar_prior_variance is set"
        else:
            continue
        call.warn(f"{option} is ignored {why}", setting.position)


def hyperparameters(call: Call) -> tuple[str, ...]:
    """The options to tune, or to integrate over, in the table's order."""
    prior = call.option("bvar_prior")
    tunable = [name for name, spec in OPTIONS.items() if spec.field and prior in spec.priors]
    if prior == "sims" and not call.option("exogenous"):
        tunable.remove("bvar_prior_constant_variance")
    if prior == "independent" and call.option("bvar_prior_variance"):  # the textbook form has none
        tunable = []
    named = [name.lower() for name in call.option("hyperparameters")] or tunable[:1]
    for name in named:
        if name not in tunable:
            choices = (
                f"Choose among {listed(tunable)}."
                if tunable
                else "It has no options to tune: write hyperparameters = ()."
            )
            remedy = (
                choices
                if name in OPTIONS
                else did_you_mean(_PREFIX + name.removeprefix(_PREFIX), tunable, choices)
            )
            message = f"hyperparameters names {name}, which is no continuous option of the {prior} prior"
            raise call.fault(message, remedy, "hyperparameters")
    return tuple(name for name in tunable if name in named)
