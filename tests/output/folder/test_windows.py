"""What differs on Windows, with stand-ins for its system calls."""

import ctypes
import errno
import os
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

import pytest
from output.folder.test_folder import PLAIN, files_in, save
from output.made_up import forecast, record

from bvarlang.cli import actions
from bvarlang.cli.arguments import execute
from bvarlang.common.errors import BvarError, Message
from bvarlang.interpreter import memory
from bvarlang.output.console.screen import Terminal
from bvarlang.output.folder import contents, lock, staging
from bvarlang.output.folder.loading import load_record


@pytest.fixture(params=[True, False], ids=["Windows", "here"])
def system(request, monkeypatch):
    if request.param:
        for module in (lock, staging):
            monkeypatch.setattr(module, "on_windows", lambda: True)


@pytest.fixture(params=[True, False], ids=["readable", "unreadable"])
def held(request, monkeypatch):
    """The files that a spreadsheet has open. They cannot be moved or replaced, and perhaps not be read."""
    paths = set()

    def refusing(original):
        def call(*arguments, **settings):
            if paths.intersection(arguments):
                raise PermissionError(errno.EACCES, "The file is being used by another process")
            return original(*arguments, **settings)

        return call

    for name in ("replace", "rename", "unlink", *(() if request.param else ("open",))):
        monkeypatch.setattr(Path, name, refusing(getattr(Path, name)))
    return paths


@pytest.fixture
def network_drive(monkeypatch):
    def refuse(handle, operation):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)


def test_a_second_run_waits_where_the_file_system_has_no_locks(tmp_path, network_drive):
    test_a_second_run_waits_for_the_first(tmp_path, None)


def test_a_lock_file_that_is_never_given_up_is_named(tmp_path, network_drive, monkeypatch):
    monkeypatch.setattr(lock, "_LONGEST_WAIT_FOR_A_FILE", 0.1)
    with staging.staged(tmp_path), pytest.raises(BvarError, match="delete .*bvarlang-lock"):
        contents.check_writable(tmp_path)


def test_a_second_run_waits_for_the_first(tmp_path, system):
    folder = tmp_path / "out"
    second = threading.Thread(target=save, args=(folder, record(seed=2)))
    with staging.staged(folder) as stage:
        stage.write("first.txt", b"first")
        second.start()
        second.join(0.3)
        assert second.is_alive() and not (folder / "results.json").exists()
        stage.commit(lambda: None)
    second.join()
    assert set(files_in(folder)) == PLAIN and load_record(folder).seed == 2


def test_a_run_that_waited_for_a_check_still_has_its_folder(tmp_path):
    folder = tmp_path / "out"
    second = threading.Thread(target=save, args=(folder,))
    with staging.staged(folder):
        second.start()
        second.join(0.2)
    second.join()
    assert set(files_in(folder)) == PLAIN


def test_the_lock_leaves_nothing_behind(tmp_path, system):
    contents.check_writable(tmp_path / "out")
    assert not list(tmp_path.iterdir())


def test_a_run_is_saved_beside_an_open_file_until_that_is_closed(tmp_path, system, held):
    save(tmp_path, tables=["csv"])
    before = files_in(tmp_path)
    held.update({tmp_path / "tables/forecast.csv", tmp_path / "results.json"})
    for _ in range(2):
        (warning,) = save(tmp_path, record(forecast(3), seed=8), tables=["csv"])
        assert "another program has open" in warning
        assert "tables/forecast.csv is saved as tables/forecast_bvarlang.csv" in warning
        assert load_record(tmp_path).seed == 8
    held.clear()
    assert (tmp_path / "tables/forecast.csv").read_bytes() == before["tables/forecast.csv"]
    assert save(tmp_path, tables=["csv"]) == []
    assert files_in(tmp_path) == before


def test_an_open_file_of_the_earlier_run_is_named_and_not_taken_for_the_new_runs(tmp_path, system, held):
    save(tmp_path)
    held.add(tmp_path / "bvar_forecast/simulations.mat")
    (warning,) = save(tmp_path, record(forecast()))
    assert "an earlier run's results: bvar_forecast/simulations.mat" in warning
    held.clear()
    assert load_record(tmp_path).outcomes[0].simulations is None
    assert save(tmp_path, record(forecast())) == []
    assert not (tmp_path / "bvar_forecast").exists()


class ClosedPipe:
    def __init__(self, number):
        self.number = number

    def write(self, text):
        raise OSError(self.number, os.strerror(self.number))

    def isatty(self):
        return False


def test_a_closed_pipe_does_not_stop_the_run_but_a_full_disk_does(monkeypatch):
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, ClosedPipe(errno.EINVAL))
    Terminal(quiet=False).outcome(forecast())
    Terminal(quiet=False).message(Message("warning", "unread"))
    monkeypatch.setattr(sys, "stdout", ClosedPipe(errno.ENOSPC))
    with pytest.raises(OSError, match="space"):
        Terminal(quiet=False).write("lost")


@pytest.mark.parametrize(("folder", "quote"), [("my course", '"'), ("R&D", '"'), ("course", "")])
def test_a_hint_can_be_pasted_into_cmd(tmp_path, monkeypatch, capsys, folder, quote):
    monkeypatch.setattr(actions, "on_windows", lambda: True)
    monkeypatch.chdir(tmp_path)
    assert execute(["examples", folder]) == 0
    first = Path(folder, "01_first_forecast.mod")
    assert capsys.readouterr().out.endswith(f"bvarlang run {quote}{first}{quote}\n")


def test_the_free_memory_is_asked_of_windows(monkeypatch):
    def fill(pointer):
        """By the offsets of MEMORYSTATUSEX, which has 64 bytes."""
        assert ctypes.cast(pointer, ctypes.POINTER(ctypes.c_uint32))[0] == 64
        words = ctypes.cast(pointer, ctypes.POINTER(ctypes.c_uint64))
        for at, megabytes in enumerate((16, 5, 20, 9, 900, 800), 1):
            words[at] = megabytes * 10**6
        return 1

    system = SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=fill))
    monkeypatch.setattr(ctypes, "windll", system, raising=False)
    monkeypatch.setattr(memory, "sys", SimpleNamespace(platform="win32"))
    assert memory.free_bytes() == 5e6
