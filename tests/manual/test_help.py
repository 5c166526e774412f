"""Every entry of the help has an example, and the examples are right."""

import re

import pytest
from support import EXAMPLES

from bvarlang.editor.diagnostics import Checker
from bvarlang.language.kinds import choices_of
from bvarlang.language.options import OPTIONS
from bvarlang.manual.entries import entry, entry_names
from bvarlang.manual.help import help_text
from bvarlang.manual.topics import TOPICS

HEAD = "var y p r; varobs y p r; options_.datafile = 'us_macro';\n"
CHECKER = Checker(EXAMPLES / "help.mod")


def faults(text):
    return [each.message for each in CHECKER.of_text(HEAD + text) if each.severity == "error"]


def test_every_name_and_value_has_an_entry_with_an_example():
    values = [word for spec in OPTIONS.values() for word in choices_of(spec.kind)]
    for name in [*entry_names(), *values, "draws", "horizon", "responses"]:
        assert re.search(r"\nExample\n  \S", help_text(name)), name


@pytest.mark.parametrize("name", TOPICS)
def test_the_example_of_a_value_or_idea_passes_a_check(name):
    assert faults(entry(name).example) == []


@pytest.mark.parametrize("name", OPTIONS)
def test_the_example_of_an_option_sets_it_to_a_value_that_it_takes(name):
    example = entry(name).example
    assert name in example
    assert not [
        fault for fault in faults(example) if re.search("no option| takes |not belong|needs a value", fault)
    ]
