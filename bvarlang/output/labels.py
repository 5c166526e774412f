"""Users' text as it is shown: on one line, with long names in place of short ones."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence

# Control characters, and those that XML or UTF-8 cannot hold.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


def one_line(text: str) -> str:
    return text if text.isprintable() else _UNPRINTABLE.sub(" ", text)


def shown_labels(labels: Sequence[str], long_names: Mapping[str, str]) -> tuple[str, ...]:
    """The labels' long names. Where two would read alike, each keeps its own name too."""
    names = [long_names.get(label) or label for label in labels]
    uses = Counter(names)
    return tuple(
        one_line(name if uses[name] == 1 or name == label else f"{name} ({label})")
        for name, label in zip(names, labels, strict=True)
    )


def distinct(name: str, taken: set[str], longest: int = 200) -> str:
    """`name`, or else `name_2`, `name_3`, ..., cut to `longest`. It is added to `taken`, in lower case."""
    candidate, number = name[:longest], 1
    while candidate.lower() in taken:
        number += 1
        candidate = f"{name[: longest - len(str(number)) - 1]}_{number}"
    taken.add(candidate.lower())
    return candidate
