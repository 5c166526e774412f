"""The grammar of the VS Code extension. `python -m bvarlang.editor.textmate` prints it."""

from __future__ import annotations

import json

from bvarlang.syntax.highlighting import COMMENTS_OF_SEVERAL_LINES, RULES


def grammar() -> str:
    comments = [
        {"name": "comment.block.bvar", "begin": begin, "end": end} for begin, end in COMMENTS_OF_SEVERAL_LINES
    ]
    rules = [{"name": f"{rule.scope}.bvar", "match": rule.pattern} for rule in RULES]
    return (
        json.dumps({"name": "bvarlang", "scopeName": "source.bvar", "patterns": comments + rules}, indent=2)
        + "\n"
    )


if __name__ == "__main__":
    print(grammar(), end="")
