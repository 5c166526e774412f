"""What is said of Dynare's statements that are not run."""

from __future__ import annotations

from bvarlang.common.errors import Message, Notify, listed
from bvarlang.syntax.keywords import OTHER_VAR_STATEMENTS, STICKY_OPTIONS
from bvarlang.syntax.nodes import Command, Declaration, DsgeStatement, Program


def note_passed_over(program: Program, tell: Notify) -> None:
    foreign = [
        each
        for each in program.statements
        if isinstance(each, DsgeStatement) or (isinstance(each, Declaration) and each.keyword != "var")
    ]
    if dsge := [each for each in foreign if each.keyword not in OTHER_VAR_STATEMENTS]:
        keywords = dict.fromkeys(each.keyword for each in dsge)
        text = f"passed over, as no part of a BVAR: {listed(keywords, most=60)}"
        sticky = [name for name in STICKY_OPTIONS if name in keywords]
        if sticky and any(isinstance(each, Command) for each in program.statements):
            text += f". The data and graph options of {listed(sticky)} stay in force."
        tell(Message("notice", text, dsge[0].position))
    if other_vars := [each for each in foreign if each.keyword in OTHER_VAR_STATEMENTS]:
        names = listed(dict.fromkeys(each.keyword for each in other_vars))
        text = (
            f"bvarlang does not run Dynare's other VAR commands, so no result comes from {names}. "
            "Here bvar_sign_restrictions identifies shocks, and the option volatility lets their size change."
        )
        tell(Message("warning", text, other_vars[0].position))
