"""Shows that the tests of the samplers can fail, by planting one error at a time.

    python tests/plant_errors.py            every error
    python tests/plant_errors.py gaps       those whose name, file or test holds this word

The errors are listed in files named `planted_errors.toml`, beside the tests that should catch them:

    [[error]]
    name = "the Metropolis step always accepts"
    file = "numerics/volatility/log_variance.py"    # within the package
    right = "log_ratios > threshold"                # text that occurs once in that file
    wrong = "log_ratios > -np.inf"
    test = "test_log_variance.py"                   # relative to the list; it may end in ::test_name

A `file` or `test` at the top of a list holds for each error that names none. An error is planted in memory,
so no file changes. It counts as caught only if the test passes without it and fails an assertion with it.
A crash is no detection.
"""

import importlib.machinery
import multiprocessing
import os
import sys
import tomllib
from pathlib import Path

import pytest

TESTS = Path(__file__).resolve().parent
PACKAGE = TESTS.parent / "bvarlang"
VERDICTS = PASSED, CAUGHT, CRASHED = range(10, 13)  # exit codes of a trial


def listed_errors():
    errors = []
    for path in sorted(TESTS.rglob("planted_errors.toml")):
        shared = tomllib.loads(path.read_text(encoding="utf-8"))
        for row in shared.pop("error"):
            error = shared | row
            errors.append(error | {"test": str(path.parent / error["test"])})
    return errors


def occurrences(error):
    return (PACKAGE / error["file"]).read_text(encoding="utf-8").count(error["right"])


def plant(error):
    """Makes Python compile the wrong text when it imports the file."""
    path, loader = PACKAGE / error["file"], importlib.machinery.SourceFileLoader
    source, get_code = (
        path.read_text(encoding="utf-8").replace(error["right"], error["wrong"]),
        loader.get_code,
    )

    def get_planted_code(self, name):
        return compile(source, self.path, "exec") if Path(self.path) == path else get_code(self, name)

    loader.get_code = get_planted_code


class Failures(list):
    """A pytest plugin that notes, for each failure, whether an assertion raised it."""

    def pytest_exception_interact(self, call):
        self.append(
            call.when == "call" and call.excinfo.errisinstance((AssertionError, pytest.fail.Exception))
        )
        if self[-1] and Path(call.excinfo.traceback[-1].path).is_relative_to(PACKAGE):
            self[-1] = False  # an assertion in the package itself is a crash


def trial(test, error):
    from hypothesis import Phase, settings

    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.path.insert(0, str(PACKAGE.parent))
    if error:
        plant(error)
    settings.register_profile("default", phases=[Phase.explicit, Phase.generate])  # no need to shrink
    settings.load_profile("default")
    failures = Failures()
    options = ["-x", "-m", "", "--tb=no", "--assert=plain", "-p", "no:cacheprovider"]
    options += ["-o", "addopts=--import-mode=importlib"]  # the usual ones ask for xdist, which is not loaded
    status = pytest.main([test, *options], plugins=[failures])
    sys.exit(PASSED if status == 0 else CAUGHT if any(failures) else CRASHED)


def verdict_of(test, error=None):
    """Runs the test in a process of its own."""
    method = "fork" if sys.platform == "linux" else "spawn"
    process = multiprocessing.get_context(method).Process(target=trial, args=(test, error))
    process.start()
    process.join()
    return process.exitcode


def main(words):
    os.environ.update(OPENBLAS_NUM_THREADS="1", PYTEST_DISABLE_PLUGIN_AUTOLOAD="1")
    for library in ("hypothesis.strategies", "scipy.stats"):  # once, for all the trials
        importlib.import_module(library)
    errors = [
        each
        for each in listed_errors()
        if all(w in each["name"] + each["file"] + each["test"] for w in words)
    ]
    sound = {test: verdict_of(test) == PASSED for test in {error["test"] for error in errors}}
    caught = 0
    for error in errors:
        if occurrences(error) != 1:
            outcome = f"ITS TEXT OCCURS {occurrences(error)} TIMES"
        elif not sound[error["test"]]:
            outcome = "ITS TEST FAILS WITHOUT IT"
        else:
            outcome = {PASSED: "MISSED", CAUGHT: "caught"}.get(verdict_of(error["test"], error), "CRASHED")
        caught += outcome == "caught"
        print(f"{outcome:8} {error['file']}: {error['name']}", flush=True)
    print(f"{caught} of {len(errors)} planted errors were caught.")
    return 0 if errors and caught == len(errors) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
