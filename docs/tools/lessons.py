"""Reads the lessons into their parts, for the site and for the tests.

A lesson is one model file. Its opening comment holds a title and the idea, and its closing comment holds
"What to look for" and "Exercises". The answers are in examples/answers.md.
"""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

EXAMPLES = Path(__file__).parents[2] / "examples"
PARTS = re.compile(
    r"// (?P<title>.+)\n//\n(?P<idea>(?://.*\n)+)\n(?P<model>(?s:.+))\n\n"
    r"// What to look for\n(?P<look>(?://.*\n)+)\n// Exercises.*\n(?P<exercises>(?://.*\n)+)"
)


class Exercise(NamedTuple):
    question: str
    answer: str


class Lesson(NamedTuple):
    name: str
    number: int
    title: str
    idea: str
    model: str
    what_to_look_for: str
    exercises: list[Exercise]


def read_lessons() -> list[Lesson]:
    return [read_lesson(path) for path in sorted(EXAMPLES.glob("[0-9]*.mod"))]


def read_lesson(path: Path) -> Lesson:
    parts = PARTS.fullmatch(path.read_text(encoding="utf-8"))
    if not parts:
        raise ValueError(f"{path.name} is not laid out as a lesson: see 01_first_forecast.mod")
    number = int(path.name[:2])
    questions = re.split(r"(?m)^\d+\. ", _prose(parts["exercises"]))[1:]
    answers = re.findall(
        rf"(?ms)^### Exercise {number}\.\d+\n(.*?)(?=^##|\Z)",
        (EXAMPLES / "answers.md").read_text(encoding="utf-8"),
    )
    exercises = [
        Exercise(" ".join(question.split()), answer.strip())
        for question, answer in zip(questions, answers, strict=True)
    ]
    idea, look = _prose(parts["idea"]), _prose(parts["look"])
    return Lesson(path.stem, number, parts["title"], idea, parts["model"], look, exercises)


def _prose(comment: str) -> str:
    return re.sub(r"(?m)^// ?", "", comment).strip()
