"""What is said of Dynare's statements that are not run."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bvarlang.errors import Message, Notify, listed
from bvarlang.syntax.keywords import STICKY_OPTIONS
from bvarlang.syntax.nodes import Command, Declaration, DsgeStatement, Program

if TYPE_CHECKING:
    pass


def note_passed_over(program: Program, tell: Notify) -> None:
    foreign = [
        each
        for each in program.statements
        if isinstance(each, DsgeStatement) or (isinstance(each, Declaration) and each.keyword != "var")
    ]
    if foreign:
        keywords = dict.fromkeys(each.keyword for each in foreign)
        text = f"passed over, as no part of a BVAR: {listed(keywords, most=60)}"
        sticky = [name for name in STICKY_OPTIONS if name in keywords]
        if sticky and any(isinstance(each, Command) for each in program.statements):
            text += f". The data and graph options of {listed(sticky)} stay in force."
        tell(Message("notice", text, foreign[0].position))
