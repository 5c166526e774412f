"""Reads a saved run back from its folder: results.json, and the draws that belong to it."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from bvarlang.common.errors import BvarError
from bvarlang.common.outcome import Record
from bvarlang.output.folder.draw_files import with_saved_draws
from bvarlang.output.folder.manifest import Manifest
from bvarlang.output.folder.results_json import RESULTS, read_record


def load_record(path: Path) -> Record:
    """`path` is an output folder, which gives its latest run, or a results file."""
    folder = path.parent if path.is_file() else path
    manifest = Manifest.read(folder)  # first: if a run is saved meanwhile, its draws will not match
    latest = manifest.place(RESULTS)
    file = path if path.is_file() else folder / latest
    record = read_record(file)
    # A save that was killed leaves two fingerprints, and files of both runs.
    if file.name != latest or len(set(manifest.files.get(latest, ()))) != 1:
        return record
    try:
        outcomes = with_saved_draws(record.outcomes, partial(_sound_file, folder, manifest))
    except MemoryError:
        remedy = f"Close other programs, or load a copy of {latest} that stands alone, without the draws."
        raise BvarError(f"the draws in {folder} do not fit in the free memory", remedy=remedy) from None
    return replace(record, outcomes=outcomes)


def _sound_file(folder: Path, manifest: Manifest, name: str) -> Path | None:
    """The latest run's file, unless it was changed: draws that are not that run's would mislead."""
    place = manifest.place(name)
    with suppress(OSError):
        if place not in manifest.outdated and manifest.intact_mark(folder, place):
            return folder / place
    return None
