"""identification = sign: samples the draws that meet the restrictions, and reports on the search."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from string import digits

import numpy as np

from bvarlang.common.errors import BvarError, Position, counted, listed, nearest
from bvarlang.interpreter.call import Call, percent
from bvarlang.interpreter.identification.by_lines import ByLines
from bvarlang.interpreter.identification.implications import Implications
from bvarlang.interpreter.identification.narrative_lines import read_narrative
from bvarlang.interpreter.identification.sign_lines import can_both_hold
from bvarlang.language.conditions import HAS_ZEROS
from bvarlang.numerics.identification.forms import Form
from bvarlang.numerics.identification.median_target import nearest_to_median
from bvarlang.numerics.identification.restrictions import (
    Bound,
    Contribution,
    Restriction,
    Restrictions,
    in_fixed_order,
)
from bvarlang.numerics.identification.signs import (
    DISTINCT_SHARE,
    Acceptance,
    Hopeless,
    sample_restricted,
)
from bvarlang.numerics.identification.zeros import depend_on_units
from bvarlang.numerics.priors.posterior import Estimate, Posterior
from bvarlang.syntax.nodes import NarrativeBlock, NarrativeLine, SignBlock, SignLine

_LINES_BLAMED = 5
_UNLIKE_UNITS = 10  # the ratio of the residuals' standard deviations
_MISSPELT = 0.8  # how alike two names must be for one to be a slip

Pattern = dict[tuple[Form, ...], Bound]  # one shock's bounds, by what they bound


class Signs(ByLines):
    is_set_identified = True

    def __init__(self, call: Call) -> None:
        lines = block.lines if (block := call.state.block(SignBlock)) else ()
        story = told.lines if (told := call.state.block(NarrativeBlock)) else ()
        if not (lines or story):
            remedy = "Add a block before this line: bvar_sign_restrictions; VARIABLE(PERIODS), SHOCK, +; end;"
            raise call.fault("identification = sign needs restrictions", remedy, "identification")
        super().__init__(call, lines, story)
        for objective in self.read.objectives.values():
            remedy = "Set identification = exact, or bound the share, as in share(y, 40), SHOCK, [0.5, 1];"
            raise BvarError("identification = sign takes no max_share", objective.line.position, remedy)
        _check_narrative_names(call, lines, story)
        self.implications = self._placed()
        self.places = self._in_order_of_search(story)
        self.restrictions = Restrictions(
            len(self.shocks),
            in_fixed_order([each for each in self.places if isinstance(each, Bound)]),
            tuple(sorted(each for each in self.places if isinstance(each, Contribution))),
        )
        self.unit_free = bool(self.restrictions.zeros) and call.option("unit_free")
        call.traits.update([HAS_ZEROS] if self.restrictions.zeros else [])
        self.periods = max(call.option("irf"), 1)
        self.model.require_memory(5 * self.model.sample.k * self.model.sample.n)
        kinds = {"sign": lines, "zero": self.restrictions.zeros, "narrative": story}
        used = listed(kind for kind, restrictions in kinds.items() if restrictions)
        call.found.facts["Shocks"] = f"{listed(self.shocks)}, by {used} restrictions"

    def _placed(self) -> Implications:
        """Order the shocks for the search: those with most zeros first, then those with most signs."""
        implications = Implications(self.read, self.read.merged())
        bounds = Counter(each.shock for each in implications.bounds if not each.is_zero)
        ranks = [
            (-len(implications.independent(shock)), -bounds[shock], name, shock)
            for shock, name in enumerate(self.shocks)
        ]
        for *_, shock in sorted(ranks):
            implications.place(shock, implications.probe.any_among(implications.directions(shock)))
        return implications

    def _in_order_of_search(self, story: Sequence[NarrativeLine]) -> dict[Restriction, Position]:
        """Every restriction that the search must meet, with its line."""
        stated = {bound: line.position for bound, line in self.implications.bounds.items()}
        signs, contributions = read_narrative(self.model, story, self.shocks, stated)
        places: dict[Restriction, Position] = {
            bound: stated[bound] for bound in self.implications.remaining()
        }
        places.update([*signs.items(), *contributions.items()])
        _warn_if_ambiguous(self.model.call, self.shocks, [*stated, *signs], [*contributions])
        return {
            each._replace(shock=self.implications.order.index(each.shock)): at for each, at in places.items()
        }

    def identify(self) -> Estimate:
        model, environment = self.model, self.model.call.environment
        posterior, key = model.posterior(), (model.key, self.restrictions, self.unit_free)
        units = self._units(posterior) if depend_on_units(self.restrictions.zeros) else None
        # The first command's horizon stays, or one with another `irf` would report another rotation.
        periods = environment.latest("point's periods", key, lambda: self.periods)
        estimate, acceptance = environment.latest(
            "draws", key, lambda: self._sample(posterior, units, periods)
        )
        model.state_draws(estimate)
        self._report(acceptance, periods)
        return self._as_written(estimate)

    def _units(self, posterior: Posterior) -> np.ndarray | None:
        """The units in which zeros are weighted under unit_free, or None for the data's own."""
        with self.model.explaining_faults():
            deviations = posterior.point().deviations[0]
        if self.unit_free:
            return deviations
        if (ratio := deviations.max() / deviations.min()) > _UNLIKE_UNITS:
            largest, smallest = (
                self.model.variables[at] for at in (deviations.argmax(), deviations.argmin())
            )
            self.model.call.warn(
                f"results under zeros depend on the units of the series, and the residual of {largest} is "
                f"{ratio:,.0f} times that of {smallest}. Set unit_free for results that do not."
            )
        return None

    def _sample(
        self, posterior: Posterior, units: np.ndarray | None, periods: int
    ) -> tuple[Estimate, Acceptance]:
        model = self.model
        try:
            with model.explaining_faults(), model.call.progress("rotating") as report:
                sampling = replace(model.sampling, report=report)
                draws, acceptance = sample_restricted(posterior, self.restrictions, sampling, units)
        except Hopeless as hopeless:
            raise self._hopeless(hopeless) from None
        return Estimate(draws, nearest_to_median(draws, periods), acceptance.unstable), acceptance

    def _hopeless(self, hopeless: Hopeless) -> BvarError:
        shares: dict[Position, float] = {}
        for each, share in sorted(hopeless.rejections.items(), key=lambda item: -item[1]):
            shares.setdefault(self.places[each], share)
        found = f"about 1 rotation in {1 / hopeless.rate:,.0f}" if hopeless.accepted else "no rotation so far"
        message = (
            f"{found} meets the restrictions, so bvar_replic = {self.model.sampling.draws} is out of reach"
        )
        remedy = (
            "Lower bvar_replic, or loosen" if hopeless.accepted else "Drop or loosen"
        ) + " the restrictions that reject the most of the draws that come nearest:"
        lines = [
            f"  {at.file}:{at.line} rejects {percent(share)}: {at.text.strip()}"
            for at, share in shares.items()
        ]
        return self.model.call.fault(message, "\n".join([remedy, *lines[:_LINES_BLAMED]]))

    def _report(self, acceptance: Acceptance, periods: int) -> None:
        call, draws, worth = self.model.call, self.model.sampling.draws, acceptance.worth
        effective, distinct = min(worth.effective, draws), min(worth.distinct, draws)  # no more are kept
        call.found.fields["sign_restrictions"] = {
            "acceptance_rate": acceptance.rate,
            "effective_draws": effective,
            "distinct_draws": distinct,
        }
        text = (
            f"{percent(acceptance.rate)} accepted; importance weights leave {effective:,.0f} effective draws"
        )
        if acceptance.accepted > draws:
            text += f" from {acceptance.accepted:,}"
        if distinct < effective / 2:
            text += f", or {distinct:,.0f} if those that share their coefficients count as one"
        if (of_chain := call.found.fields.get("mcmc", {}).get("effective_sample_size", draws)) < distinct:
            text += f", but the Markov chain behind them is worth only {of_chain:,.0f}"
        call.found.facts["Rotations"] = text
        call.found.facts["Point"] = f"the draw nearest the median responses over {counted(periods, 'period')}"
        if distinct < DISTINCT_SHARE * draws:
            if worth.unrepeated > 2 * distinct:
                why = "few of the chain's draws of the coefficients admit a rotation"
            elif worth.effective > 2 * distinct:
                why = "many share their coefficients"
            else:
                why = "their weights are so uneven"
            call.warn(
                f"few distinct draws carry the result: the {acceptance.accepted:,} accepted ones are worth "
                f"about {distinct:,.0f} distinct effective draws, less than a quarter of bvar_replic, "
                f"as {why}. Raise bvar_replic before you trust the bands."
            )


# Restrictions that can be sampled, but are probably not what was meant


def _check_narrative_names(call: Call, signs: Sequence[SignLine], story: Sequence[NarrativeLine]) -> None:
    """Catch a misspelt name in a narrative line, which would otherwise define a new shock."""
    signed = sorted({line.shock.text for line in signs})
    unsigned = {line.shock.text: line.shock for line in reversed(story) if line.shock.text not in signed}
    for name, word in unsigned.items() if signed else ():
        candidates = [each for each in signed if each.rstrip(digits) != name.rstrip(digits)]
        if likely := nearest(name, candidates, _MISSPELT):
            remedy = f"Did you mean {likely}? If it is another shock, give it a less similar name."
            raise BvarError(f"the shock {name} has no sign restrictions", word.position, remedy)
        call.warn(f"the shock {name} has narrative restrictions only", word.position)


def _warn_if_ambiguous(
    call: Call, shocks: Sequence[str], bounds: Sequence[Bound], contributions: Sequence[Contribution]
) -> None:
    """Warn of a shock that could as well be its own negative, or another shock."""
    patterns: list[Pattern] = [{} for _ in shocks]
    for bound in bounds:
        patterns[bound.shock][bound.forms] = bound
    for name, pattern in zip(shocks, patterns, strict=True):
        if _of_negative(pattern) == pattern:
            call.warn(
                f"nothing fixes the sign of the shock {name}, so its responses centre on 0. Add a + or -."
            )
    # Only one shock can be the largest or the smallest in an episode.
    marked = {each.shock for each in contributions if each.comparison != "negligible"}
    for one, other in combinations([shock for shock in range(len(shocks)) if shock not in marked], 2):
        if _could_be_one(patterns[one], patterns[other]):
            call.warn(
                f"the restrictions cannot tell {shocks[one]} from {shocks[other]}: "
                "one shock, or its negative, can meet both sets. "
                "Give them the same sign on one response and opposite signs on another."
            )


def _of_negative(pattern: Pattern) -> Pattern:
    """The restrictions that the negative of this shock meets."""
    return {
        cell: each._replace(lower=-each.upper, upper=-each.lower) if each.is_odd else each
        for cell, each in pattern.items()
    }


def _could_be_one(one: Pattern, other: Pattern) -> bool:
    if {cell for cell in one if one[cell].is_zero} != {cell for cell in other if other[cell].is_zero}:
        return False
    return any(
        all(can_both_hold(one[cell], rival[cell]) for cell in one.keys() & rival)
        for rival in (other, _of_negative(other))
    )
