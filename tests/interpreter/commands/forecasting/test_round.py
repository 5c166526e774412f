"""The lesson on the forecast round runs unedited on the downloads of successive months."""

import shutil

import pytest
from support import EXAMPLES

import bvarlang
from bvarlang.cli.arguments import execute

LESSON = "19_forecast_round.mod"
# For each round, the last date of the monthly files and of GDP. New GDP comes out in the second.
DOWNLOADS = [("2026-02", "2025-10"), ("2026-03", "2026-01"), ("2026-04", "2026-01")]


def download(folder, month, quarter):
    for name in ("GDPC1", "CPIAUCSL", "UNRATE", "FEDFUNDS"):
        header, *rows = (EXAMPLES / f"{name}.csv").read_text().splitlines()
        kept = [row for row in rows if row[:7] <= (quarter if name == "GDPC1" else month)]
        (folder / f"{name}.csv").write_text("\n".join([header, *kept]))


def test_one_rounds_new_forecast_is_the_next_ones_old_forecast(tmp_path, capsys):
    few_draws = "bvar_replic = 40, bvar_burnin = 10, nograph"
    text = (EXAMPLES / LESSON).read_text(encoding="utf-8")
    (tmp_path / LESSON).write_text(text.replace("bvar_replic = 1500, bvar_burnin = 300", few_draws))
    (tmp_path / "last_round").mkdir()
    download(tmp_path, *DOWNLOADS[0])
    rounds = []
    for dates in DOWNLOADS[1:]:
        for path in tmp_path.glob("*.csv"):
            shutil.move(path, tmp_path / "last_round" / path.name)
        download(tmp_path, *dates)
        assert execute([str(tmp_path / LESSON), "-o", str(tmp_path / "results")]) == 0
        printed = capsys.readouterr().out
        for part in ("Nowcast and", "Why the forecast moved", "less the baseline", "Recession", "by year"):
            assert part in printed
        rounds.append(bvarlang.load(tmp_path / "results").oo_["bvar"]["news"])
    first, second = rounds
    assert first["releases"]["growth"]["y"].all() and not second["releases"]["growth"]["y"].any()
    assert second["old"]["growth"][:5] == pytest.approx(first["new"]["growth"][1:6])
    assert second["old"]["u"][:-1] == pytest.approx(first["new"]["u"][1:])
