import json
import re
import tomllib
from pathlib import Path
from pydoc import locate

from hypothesis import given, settings
from hypothesis import strategies as st
from pygments import token

from bvarlang.editor.textmate import grammar
from bvarlang.language.commands import COMMANDS
from bvarlang.language.options import OPTIONS
from bvarlang.syntax.highlighting import BvarLexer

ROOT = Path(__file__).parents[2]


def kinds(text):
    return {word: kind for _, kind, word in BvarLexer().get_tokens_unprocessed(text)}


def test_each_part_of_a_line_has_its_kind():
    found = kinds(
        "var y; bvar_irf(first_obs = 1984Q1, bvar_prior = sims, label = 'a%b') 4; % no\nx = log(y');"
    )
    assert found["var"] in token.Keyword and found["y"] is token.Name
    assert found["1984Q1"] is token.Literal.Date and found["4"] is token.Number
    assert found["sims"] is token.Name.Constant and found["log"] is token.Name.Builtin
    assert found["'a%b'"] is token.String and found["% no"] in token.Comment


def test_every_command_and_option_is_known():
    assert all(kinds(f"{name} 4;")[name] is token.Keyword for name in COMMANDS)
    assert all(kinds(f"({name} = 1)")[name] is token.Name.Attribute for name in OPTIONS)


@settings(max_examples=50, derandomize=True)
@given(st.text("bvar_irf '\"%/*@#{}$\n1Q.;(="))
def test_no_text_is_lost(text):
    assert "".join(word for _, _, word in BvarLexer().get_tokens_unprocessed(text)) == text


def test_the_entry_point_names_the_lexer():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert locate(project["entry-points"]["pygments.lexers"]["bvarlang"].replace(":", ".")) is BvarLexer


def test_the_extensions_grammar_is_current():
    """To renew it: python -m bvarlang.editor.textmate > editors/vscode/syntaxes/bvar.tmLanguage.json"""
    extension = ROOT / "editors/vscode"
    (listed,) = json.loads((extension / "package.json").read_text())["contributes"]["grammars"]
    assert (extension / listed["path"]).read_text() == grammar()
    patterns = [each["match"] for each in json.loads(grammar())["patterns"] if "match" in each]
    assert all(any(re.fullmatch(pattern, name) for pattern in patterns) for name in COMMANDS)
