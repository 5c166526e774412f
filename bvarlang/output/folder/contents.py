"""The output folder: which files a run leaves there, and under what names."""

from __future__ import annotations

import errno
import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bvarlang.common.errors import BvarError, Message, Notify, Progress, listed, no_progress
from bvarlang.common.outcome import Outcome, Record, distinct
from bvarlang.output.folder.draw_files import draw_files
from bvarlang.output.folder.manifest import Manifest
from bvarlang.output.folder.mat_writer import mat_blocks
from bvarlang.output.folder.results_json import RESULTS, record_blocks
from bvarlang.output.folder.staging import Stage, staged
from bvarlang.output.labels import one_line

SIMULATED = "simulated"  # the array that is saved as a data file, and the name of that file by default


def check_writable(folder: Path) -> None:
    """Raise now, before the work, what `save` would raise for want of permission. Leaves nothing behind."""
    with _as_fault(folder), staged(folder):
        used = {"Output", *(name.rpartition("/")[0] for name in Manifest.read(folder).files)}
        for path in (folder / name for name in sorted(used)):
            if path.is_dir() and not os.access(path, os.W_OK | os.X_OK):
                raise PermissionError(errno.EACCES, f"{path} is read-only")


def save(
    record: Record,
    folder: Path,
    notify: Notify,
    *,
    graphs: bool = True,
    tables: Sequence[str] = (),
    progress: Progress = no_progress,
    saved: Callable[[], object] = lambda: None,
) -> None:
    """Write a run's files in place of the previous run's. `tables` may name csv, xlsx and latex.

    `saved` is called once they are in place, before Ctrl-C can stop the run again.
    """
    with _as_fault(folder), staged(folder) as stage:
        _stage_mat_files(stage, record)
        _stage_simulated_data(stage, record)
        if graphs and any(outcome.graph_formats for outcome in record.outcomes):
            _stage_graphs(stage, record, notify, progress)
        for stem, outcome in _stems(record):
            is_handed_over = any(table.handed_over for table in outcome.tables)
            if formats := (*tables, *("xlsx", "latex") * is_handed_over):
                _stage_tables(stage, stem, outcome, formats)
        stage.write_later(RESULTS, record_blocks(record))  # last, so that it is new only once all else is
        stage.commit(saved)
    for warning in _warnings(folder, stage):
        notify(Message("warning", warning))


def _stage_mat_files(stage: Stage, record: Record) -> None:
    structs = {"oo_": record.oo_, "options_": record.options, "M_": record.model}
    results = ("Output", f"{_file_name(record.name)}_results.mat", structs)
    for folder, name, variables in sorted([results, *draw_files(record.outcomes)], key=_size, reverse=True):
        stage.write_later(f"{_file_name(folder)}/{name}", mat_blocks(variables))


def _stage_simulated_data(stage: Stage, record: Record) -> None:
    simulations = {each.label or SIMULATED: each for each in record.outcomes if SIMULATED in each.arrays}
    for name, outcome in simulations.items():
        from bvarlang.output.tables.sheet import flatten
        from bvarlang.output.tables.table_files import write_csv

        with stage.open(f"{_file_name(name)}.csv") as file:
            write_csv(file, flatten(outcome.arrays[SIMULATED], "variable", {}))


def _size(file: tuple[str, str, dict[str, Any]]) -> int:
    """The largest file takes longest, so it begins first."""
    return sum(getattr(variable, "size", 0) for variable in file[2].values())


def _stage_graphs(stage: Stage, record: Record, notify: Notify, progress: Progress) -> None:
    from bvarlang.output.graphs.figures import draw
    from bvarlang.output.graphs.panels import panel_count
    from bvarlang.output.report.html import report_html

    total = sum(
        panel_count(each, chart) for each in record.outcomes if each.graph_formats for chart in each.charts
    )
    pages: list[int] = []
    with progress("drawing graphs", total) as update:

        def drew(panels: int) -> None:
            pages.append(panels)
            update(sum(pages))

        drawings = [draw(outcome, outcome.graph_formats, drew) for outcome in record.outcomes]
    for (stem, outcome), drawing in zip(_stems(record), drawings, strict=True):
        for image in drawing.images:
            name = _part_name(stem, image.chart.name) + (f"_page{image.page}" if image.page else "")
            for kind in outcome.graph_formats:
                stage.write(f"graphs/{name}.{kind}", image.files[kind])
        for message in drawing.messages:
            notify(message)
    stage.write("report.html", report_html(record, drawings).encode(errors="replace"))


def _stage_tables(stage: Stage, stem: str, outcome: Outcome, formats: Sequence[str]) -> None:
    from bvarlang.output.tables.latex import latex_text
    from bvarlang.output.tables.sheet import sheet, whole_grid
    from bvarlang.output.tables.table_files import write_csv, write_xlsx

    taken: set[str] = set()
    tables = {distinct(table.array, taken): table for table in outcome.tables}
    grids = {name: whole_grid(outcome, table) for name, table in tables.items()}
    if "xlsx" in formats and grids:
        with stage.open(f"tables/{stem}.xlsx") as file:
            handed_over = (name for name, table in tables.items() if table.handed_over)
            write_xlsx(
                file,
                grids,
                {name: sheet(tables[name], grids[name], *grids[name].values.shape) for name in handed_over},
            )
    for name, grid in grids.items():
        if "csv" in formats:
            with stage.open(f"tables/{_part_name(stem, name)}.csv") as file:
                write_csv(file, grid)
        if "latex" in formats:
            text = latex_text(sheet(tables[name], grid, *grid.values.shape))
            stage.write(f"tables/{_part_name(stem, name)}.tex", text.encode())


def _stems(record: Record) -> Iterator[tuple[str, Outcome]]:
    """What each outcome's files begin with: `irf`, then `irf2` for the second bvar_irf."""
    seen: Counter[str] = Counter()
    for outcome in record.outcomes:
        command = _file_name(outcome.command.removeprefix("bvar_"))
        seen[command] += 1
        yield command + (str(seen[command]) if seen[command] > 1 else ""), outcome


def _part_name(stem: str, part: str) -> str:
    """`irf_cumulated`, but `irf` and not `irf_irf`."""
    command = stem.rstrip("0123456789")
    return stem if command.endswith(part) else f"{stem}_{_file_name(part.removeprefix(f'{command}_'))}"


def _file_name(text: str) -> str:
    """Text as one part of a path, on any system."""
    return re.sub(r'[<>:"/\\|?*]', "_", one_line(text))


def _warnings(folder: Path, stage: Stage) -> Iterator[str]:
    """Of the files that do not have their usual names, and those that are not this run's."""
    moves = {usual: f"{usual} is saved as {place}" for usual, place in stage.diverted.items()}
    if taken := [move for usual, move in moves.items() if usual not in stage.held]:
        yield (
            f"in {folder}, bvarlang left alone what it did not write or what has been changed since, so this "
            f"run's {listed(taken, most=6)}. "
            "Move the other files away, or choose another folder with -o, to get the usual names."
        )
    if stage.held:
        text = (
            f"in {folder}, what another program has open still holds an earlier run's results: "
            f"{listed(sorted(stage.held), most=6)}. "
        )
        if beside := [move for usual, move in moves.items() if usual in stage.held]:
            text += f"This run's {listed(beside, most=6)}. "
        yield text + "Close that program, and the next run puts the folder in order."


@contextmanager
def _as_fault(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause, remedy = error.strerror or str(error), "Choose another folder with -o DIR."
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            remedy = "Free some space, or choose another folder with -o DIR."
        elif isinstance(error, FileExistsError):
            cause = f"{error.filename} is a file, not a folder"
        elif isinstance(error, PermissionError):
            remedy = "Make it writable and close any program that has its files open, or use -o DIR."
        raise BvarError(f"cannot save results in {folder}: {cause}", remedy=remedy) from None
