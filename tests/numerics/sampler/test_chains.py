import os
import signal
import subprocess
import sys
import time
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from numerics.priors.oracles import assert_mean, sample_of, sampling, us

from bvarlang.numerics.priors.conjugate.minnesota import Minnesota
from bvarlang.numerics.priors.hyperparameters.hierarchical import Hierarchical
from bvarlang.numerics.processes import in_processes
from bvarlang.numerics.sampler.chain import Step
from bvarlang.numerics.sampler.gibbs import GibbsPosterior, first_state
from bvarlang.numerics.sampler.quantities import PERIOD, Quantity
from bvarlang.numerics.sampler.settings import TooFewKept, unreported
from bvarlang.numerics.var_model import VarModel
from bvarlang.numerics.volatility.common import Common

SAMPLE = sample_of(us("pie r")[:60], 1)


@pytest.fixture(autouse=True)
def helpers_can_import_these_jobs(monkeypatch, pytestconfig):
    monkeypatch.syspath_prepend(pytestconfig.rootpath)


def wait_for_company(folder, job, report):
    """No job ends before two processes have begun one, so a helper must take part."""
    (folder / str(os.getpid())).touch()
    deadline = time.monotonic() + 60
    while len(list(folder.iterdir())) < 2 and time.monotonic() < deadline:
        report(0.0, None)
        time.sleep(0.01)
    return job(report)


def fail_elsewhere(parent, how, report):
    if os.getpid() != parent:
        if how == "dies":
            os._exit(1)
        raise TooFewKept(1, 2)
    return how


def test_the_draws_do_not_depend_on_the_number_of_cores(monkeypatch, tmp_path):
    model, settings = VarModel(Minnesota(), (Common(),)), replace(sampling(50, burn_in=10), chains=3)
    monkeypatch.setenv("BVARLANG_THREADS", "1")
    alone = model.posterior(SAMPLE, settings)
    monkeypatch.setenv("BVARLANG_THREADS", "2")
    monkeypatch.setattr(
        "bvarlang.numerics.processes.in_processes",
        lambda jobs, report: in_processes([partial(wait_for_company, tmp_path, job) for job in jobs], report),
    )
    shared = model.posterior(SAMPLE, settings)
    assert len(list(tmp_path.iterdir())) == 2 and len(shared.kept) == 50
    for name, draws in alone.sampled.kept.items():
        np.testing.assert_array_equal(shared.sampled.kept[name], draws)
    assert len(np.unique(shared.kept.phi[:, 0, 0])) == 50


def test_a_helper_that_dies_loses_no_job_and_one_that_fails_is_heard(monkeypatch, tmp_path_factory):
    monkeypatch.setenv("BVARLANG_THREADS", "2")

    def run(how):
        job = partial(
            wait_for_company, tmp_path_factory.mktemp(how), partial(fail_elsewhere, os.getpid(), how)
        )
        return in_processes([job, job], unreported)

    assert run("dies") == ["dies", "dies"]
    with pytest.raises(TooFewKept):
        run("raises")


@pytest.mark.skipif(sys.platform == "win32", reason="it sends signals")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_no_process_outlives_the_run(tmp_path, stop):
    (tmp_path / "pids").mkdir()
    (tmp_path / "endless.py").write_text(
        "import os, pathlib, time\n"
        "def job(report):\n"
        "    pathlib.Path('pids', str(os.getpid())).touch()\n"
        "    for _ in range(6000):\n"
        "        report(0.0, None); time.sleep(0.01)\n"
    )
    script = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "import endless; from bvarlang.numerics.processes import in_processes\n"
        "in_processes([endless.job] * 2, lambda *_: None)"
    )
    environment = {**os.environ, "BVARLANG_THREADS": "2", "PYTHONPATH": os.pathsep.join(sys.path)}
    parent = subprocess.Popen(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, stderr=subprocess.DEVNULL
    )

    def helpers():
        return [each.name for each in (tmp_path / "pids").iterdir() if each.name != str(parent.pid)]

    def is_running(pid):
        state = subprocess.run(["ps", "-o", "stat=", "-p", pid], capture_output=True, text=True, check=False)
        return state.stdout.strip()[:1] not in ("", "Z")

    deadline = time.monotonic() + 40
    while not helpers() and time.monotonic() < deadline:
        time.sleep(0.02)
    (helper,) = helpers()
    assert is_running(helper)
    parent.send_signal(getattr(signal, stop))
    parent.wait(15)
    while stop == "SIGKILL" and is_running(helper) and time.monotonic() < deadline:
        time.sleep(0.02)
    assert not is_running(helper)


class Coin(Step):
    """A made-up hidden quantity, of which nothing else knows.

    It never leaves the level at which it starts.
    """

    def quantities(self):
        return [Quantity("side", (PERIOD,), states=2, group="sides"), Quantity("level", group="levels")]

    def start(self, state):
        self.offset = 0.0

    def disperse(self, state, rng):
        self.offset = 5 + rng.random()

    def draw(self, state, rng):
        state.paths["side"] = (
            rng.random(state.sample.length) < np.linspace(0, 1, state.sample.length)
        ).astype(int)
        state.values.update(level=self.offset + rng.standard_normal(), private=np.zeros(3))
        state.record_acceptance("level", not state.warming_up and rng.random() < 0.25)


def with_coin(chains):
    steps, state = [*Minnesota().steps(SAMPLE), Coin()], first_state(SAMPLE, SAMPLE.k, None)
    return GibbsPosterior(steps, state, None, replace(sampling(600, burn_in=300), chains=chains))


def test_a_new_step_is_kept_judged_and_centred_by_its_declaration():
    posterior = with_coin(chains=1)
    assert set(posterior.kept.latent.values) == {"side", "level"}
    assert set(posterior.chain.groups) == {"coefficients", "covariances", "sides", "levels"}
    assert posterior.sampled.acceptance["level"] == pytest.approx(0.25, abs=0.06)
    sides = posterior.point().latent.get("side")[0]
    assert (sides[:20] == 0).all() and (sides[-20:] == 1).all() and posterior.chain.r_hat < 1.05


def test_dispersed_starts_reveal_what_one_chain_hides(monkeypatch):
    monkeypatch.setenv("BVARLANG_THREADS", "1")
    chain = with_coin(chains=2).chain
    assert chain.r_hat > 1.5 and chain.least_settled.quantity.name == "level"


def test_several_metropolis_chains_sample_the_same_posterior():
    model = VarModel(Hierarchical(Minnesota(), ("tightness",)))
    one, four = (
        model.posterior(SAMPLE, replace(sampling(3001, burn_in=50), chains=chains)) for chains in (1, 4)
    )
    assert len(four.chain.traces) == 3001 and four.chain.chains == 4 and four.chain.r_hat < 1.01
    assert_mean(four.chain.traces, one.chain.traces.mean(axis=0), four.chain.effective_draws / 2)


def test_scipys_blas_is_held_to_one_thread_even_if_it_loads_later():
    script = """
import numpy, threadpoolctl
from bvarlang.numerics.parallel import one_blas_thread
def threads():
    return {each["num_threads"] for each in threadpoolctl.threadpool_info() if each["user_api"] == "blas"}
threadpoolctl.threadpool_limits(3, "blas")
with one_blas_thread():
    import scipy.linalg
    assert threads() == {1}, threads()
assert threads() == {3}, threads()
"""
    environment = {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}
    subprocess.run([sys.executable, "-c", script], env=environment, check=True)
