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
        text = f"passed over, because they are not part of a BVAR: {listed(keywords, most=60)}"
        sticky = [name for name in STICKY_OPTIONS if name in keywords]
        if sticky and any(isinstance(each, Command) for each in program.statements):
            text += f". The data and graph options of {listed(sticky)} stay in force."
        tell(Message("notice", text, dsge[0].position))
    described = [each for each in foreign if each.keyword in OTHER_VAR_STATEMENTS]
    ran = {each.name for each in program.statements if isinstance(each, Command)}
    for each in described if ran else ():
        if each.keyword == "svar_global_identification_check":
            tell(Message("notice", "sbvar and ms_estimation always check the identification", each.position))
        elif "ms_estimation" not in ran and not (each.keyword == "svar_identification" and "sbvar" in ran):
            takers = "sbvar and ms_estimation" if each.keyword == "svar_identification" else "ms_estimation"
            text = (
                f"this {each.keyword} is not used: it applies only to {takers}. For the bvar commands, "
                "bvar_sign_restrictions identifies the shocks, and volatility = markov lets their size "
                "change."
            )
            tell(Message("warning", text, each.position))
