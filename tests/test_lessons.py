"""Each lesson runs, and then the answers to its exercises, which must give the figures that they state."""

import re
import warnings

import pytest
from lessons import EXAMPLES, read_lesson

import bvarlang

TAUGHT_WARNINGS = {
    "14": ["they dominate the estimate: 2020Q2 alone holds 73%"],
    "11.1": ["this scenario is far from"],
    "13.1": ["2020Q2"],
    "21.1": ["cannot be told apart"],
}


def cell(result, column, table=None, **labels):
    rows = result.table(table)
    for name, label in labels.items():
        rows = rows[rows[name].astype(str) == str(label)]
    return rows[column].item()


def band(result, **labels):
    """The edges of the result's one band."""
    edges = [name for name in result.table() if re.fullmatch(r"(Lower|Upper)_\d+", name)]
    return [cell(result, edge, **labels) for edge in edges]


def width(result, **labels):
    lower, upper = band(result, **labels)
    return upper - lower


def response(result, variable, shock, period=1):
    return cell(result, "Median", variable=variable, shock=shock, period=period)


def evidence(result, lags):
    return cell(result, "log density", lags=lags)


# The bold figures of each answer, from the results of all commands so far. The answer's own is c[-1].
FIGURES = {
    "1.1": lambda c: band(c[-1], variable="r", period="2010Q1"),
    "1.2": lambda c: [cell(c[-1], "Median", variable="u", period="2008Q4")],
    "2.1": lambda c: [evidence(c[-1], 4), evidence(c[-1], 3), evidence(c[1], 3)],
    "3.1": lambda c: [evidence(c[at], 2) for at in (-1, 0, 2)],
    "3.2": lambda c: [evidence(c[-1], 2)],
    "4.1": lambda c: [evidence(c[1], 4), evidence(c[-1], 4)],
    "5.1": lambda c: [response(c[-1], "pie", "r"), response(c[-1], "u", "r")],
    "5.2": lambda c: [response(c[-1], "r", "r")],
    "6.1": lambda c: [cell(c[-1], "Mean", variable="u", shock="u", period=4)],
    "6.2": lambda c: [response(c[-1], "dy", "u", period) for period in (1, 40)],
    "7.1": lambda c: band(c[-1], variable="growth", period=1),
    "8.1": lambda c: [cell(c[-1], "Median", period="1980Q4")],
    "8.2": lambda c: [width(c[at], variable="r", period=1) for at in (-1, 1, 0)],
    "9.1": lambda c: [response(c[-1], "output", "monetary"), *band(c[-1], variable="output", period=1)],
    "10.1": lambda c: [
        cell(c[-1], column, variable="growth", period="2009Q2") for column in ("counterfactual", "Lower_60")
    ],
    "10.2": lambda c: [cell(c[-1], "Lower_60", variable="growth", period="2009Q2")],
    "11.1": lambda c: [c[-1].table("shocks").iloc[0, -1]],
    "12.1": lambda c: [cell(c[-1], "relative_rmse", variable=name, horizon=1) for name in ("pie", "u", "r")],
    "13.1": lambda c: [width(each, variable="growth", period="2026Q2") for each in c],
    "14.1": lambda c: [cell(c[-1], "Median", "volatility_parameters", parameter="s1")],
    "15.1": lambda c: [cell(c[-1], "Mean", variable="fall", period="2026Q2")],
    "16.1": lambda c: [response(c[-1], "growth", "growth")],
    "17.1": lambda c: [response(c[-1], "r", "r")],
    "18.1": lambda c: [evidence(c[5], 4), evidence(c[-1], 4)],
    "19.1": lambda c: [
        cell(c[-1], "Median", "difference_quarterly", variable="growth", period=quarter)
        for quarter in ("2026Q2", "2026Q3")
    ],
    "20.1": lambda c: [response(c[at], "pie", "r", 12) for at in (-1, 0)],
    "21.1": lambda c: [
        cell(c[-1], "Median", "shock_variances", shock=name, regime=2) for name in ("pie", "r")
    ],
}


def instrument_finds_the_truth(commands):
    for variable, truth in (("output", -0.5), ("prices", -0.25)):
        lower, upper = band(commands[0], variable=variable, period=1)
        assert lower <= truth <= upper


def scaling_undoes_the_pandemic(commands):
    impacts = [response(each, "u", "y") for each in commands[:3]]
    assert impacts == pytest.approx([-0.14, -0.51, -0.14], abs=0.01)


CLAIMS = {9: instrument_finds_the_truth, 14: scaling_undoes_the_pandemic}


def run(model, text, name):
    """With no warning but those that the lesson or exercise teaches."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.filterwarnings("ignore", ".* will take about ")  # that depends on the machine
        results = model.execute(text)
    said, taught = [str(each.message) for each in caught], TAUGHT_WARNINGS.get(name, [])
    assert len(said) == len(taught), (name, said)
    assert all(words in line for words, line in zip(taught, said, strict=True)), (name, said)
    return results


def to_its_last_digit(figure):
    return pytest.approx(float(figure), abs=10.0 ** -len(figure.partition(".")[2]))


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("[0-9]*.mod")), ids=lambda path: path.stem)
def test_a_lesson_and_its_answers(path, tmp_path):
    lesson, model = read_lesson(path), bvarlang.Interpreter(folder=EXAMPLES)
    assert lesson.exercises and path.name in (EXAMPLES / "README.md").read_text(encoding="utf-8")

    results = run(model, path.read_text(encoding="utf-8"), str(lesson.number))
    with warnings.catch_warnings(action="error", category=UserWarning):
        results.save(tmp_path)
    assert (tmp_path / "report.html").exists() and list(tmp_path.glob("graphs/*.png"))
    assert all(len(result.table()) for result in bvarlang.load(tmp_path).commands)
    if lesson.number in CLAIMS:
        CLAIMS[lesson.number](results.commands)

    for number, exercise in enumerate(lesson.exercises, 1):
        name = f"{lesson.number}.{number}"
        (lines,) = re.findall(r"```bvar\n(.*?)```", exercise.answer, re.S)
        stated = re.findall(r"\*\*(-?[\d.]+)\*\*", exercise.answer)
        found = FIGURES[name](run(model, lines, name).commands)
        assert found == [to_its_last_digit(figure) for figure in stated], name
