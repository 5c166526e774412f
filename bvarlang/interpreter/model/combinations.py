"""Which choices exclude each other. The docs print this table.

A command or option that needs more, as a marginal likelihood needs a proper prior, says so itself.
"""

from __future__ import annotations

from collections.abc import Mapping

from bvarlang.common.records import dataclass
from bvarlang.interpreter.call import Call
from bvarlang.syntax.nodes import ExclusionBlock, SteadyBlock

GAPS, STEADY_STATE, EXCLUSIONS = "gaps = estimate", "bvar_steady_state", "bvar_exclusions"
SIMS, MINNESOTA, DIFFUSE, OLS, PRIMICERI = (
    f"bvar_prior = {name}" for name in ("sims", "minnesota", "diffuse", "ols", "primiceri")
)
PANDEMIC, STUDENT, COMMON, INDIVIDUAL, CONSTANT = (
    f"volatility = {name}" for name in ("pandemic", "student", "common", "individual", "constant")
)
BREAKS, MARKOV = _REGIMES = "volatility = breaks", "volatility = markov"
ESTIMATED_PANDEMIC = "an estimated pandemic"
EXCLUSION_OF_ALL = "an exclusion of all"
DECOMPOSITIONS, COUNTERFACTUALS, SCENARIOS = (
    "decompositions",
    "counterfactuals",
    "scenarios",
)
_STOCHASTIC = (STUDENT, COMMON, INDIVIDUAL)


@dataclass(frozen=True)
class Conflict:
    choice: str
    rivals: tuple[str, ...]
    remedy: str


# fmt: off
CONFLICTS = (
    Conflict(CONSTANT, (PANDEMIC, *_STOCHASTIC, *_REGIMES), "Take constant out of the list."),
    Conflict(INDIVIDUAL, (COMMON,), "Keep one: individual lets the series' volatilities move together too."),
    Conflict(INDIVIDUAL, _REGIMES, "Keep one: each gives every shock a volatility of its own."),
    Conflict(BREAKS, (MARKOV,), "Keep one: either you give the dates of the regimes, or they are estimated."),
    Conflict(PRIMICERI, (PANDEMIC, *_STOCHASTIC, *_REGIMES, GAPS, STEADY_STATE, EXCLUSIONS),
             "It has a volatility of its own, and needs complete data. "
             "bvar_prior = independent with volatility = individual takes all of these."),
    Conflict(PRIMICERI, (DECOMPOSITIONS, COUNTERFACTUALS, SCENARIOS),
             "They need constant coefficients: use bvar_prior = independent with volatility = individual."),
    Conflict(INDIVIDUAL, (SIMS, MINNESOTA, DIFFUSE, OLS),
             "It needs bvar_prior = independent. Under sims, minnesota or diffuse, use volatility = common."),
    Conflict(OLS, (STUDENT, COMMON, GAPS, STEADY_STATE),
             "That takes a sampler: use bvar_prior = diffuse, or minnesota."),
    Conflict(OLS, (ESTIMATED_PANDEMIC,),
             "Give pandemic_scales and pandemic_decay, or use bvar_prior = diffuse, which estimates them."),
    Conflict(STEADY_STATE, (SIMS,), "Use bvar_prior = minnesota, independent or diffuse."),
    Conflict(STEADY_STATE, ("bvar_prior_soc", "bvar_prior_dio"),
             "Those dummies favour unit roots, which have no steady state. Set them to 0."),
    Conflict(STEADY_STATE, ("prefilter", "noconstant", EXCLUSION_OF_ALL),
             "The steady state takes the place of the constant. Keep one of the two."),
    Conflict(EXCLUSIONS, (SIMS, MINNESOTA, DIFFUSE),
             "That prior treats all equations alike: use bvar_prior = independent, or ols."),
)
# fmt: on


def choices_in_force(call: Call) -> dict[str, str]:
    """Each with the option that made it, if one did."""
    prior, volatilities = call.option("bvar_prior"), call.option("volatility")
    choices = {f"bvar_prior = {prior}": "bvar_prior", f"gaps = {call.option('gaps')}": "gaps"}
    choices.update({f"volatility = {name}": "volatility" for name in volatilities})
    choices.update({name: name for name in ("prefilter", "noconstant") if call.option(name)})
    if PANDEMIC in choices and None in (call.option("pandemic_scales"), call.option("pandemic_decay")):
        choices[ESTIMATED_PANDEMIC] = "volatility"
    if MINNESOTA in choices:
        tuned = call.option("hyperparameters") if call.option("bvar_prior_hierarchical") else ()
        dummies = ("bvar_prior_soc", "bvar_prior_dio")
        choices.update({name: name for name in dummies if call.option(name) or name in map(str.lower, tuned)})
    if call.state.block(SteadyBlock):
        choices[STEADY_STATE] = ""
    if block := call.state.block(ExclusionBlock):
        choices[EXCLUSIONS] = ""
        if any(line.says_all for line in block.lines) and "all" not in (
            word.text for word in call.state.varobs
        ):
            choices[EXCLUSION_OF_ALL] = ""
    return choices


def refuse_conflicts(call: Call, choices: Mapping[str, str]) -> None:
    for conflict in CONFLICTS:
        for rival in conflict.rivals if conflict.choice in choices else ():
            if rival in choices:
                first, second = (
                    call.command.name if choices[name] == call.command.name else name
                    for name in (conflict.choice, rival)
                )
                remedy = conflict.remedy
                if blocks := [name for name in (first, second) if name in (STEADY_STATE, EXCLUSIONS)]:
                    remedy += f" An empty block, `{blocks[0]}; end;`, clears the earlier one."
                option = next(
                    (choices[name] for name in (conflict.choice, rival) if call.setting(choices[name])), ""
                )
                raise call.fault(f"{first} does not go with {second}", remedy, option)
