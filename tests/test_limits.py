"""Past each stated limit the refusal is clear, and comes within a cap on memory and processor time."""

import shutil
import subprocess
import sys
import zipfile

import pytest
from support import EXAMPLES

resource = pytest.importorskip("resource")
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce the caps")

HEAD = "var y; varobs y;\n"
DENSITY = HEAD + "bvar_density(datafile = {}) 1;"
CASES = {
    "model text": (
        {"m.mod": '@#define s = "x"\n' + "@#define s = s + s\n" * 16 + "@#for i in 1:999\n@{s}\n@#endfor"},
        "20 MB",
    ),
    "brackets": ({"m.mod": "bvar_data; y = " + "(" * 5000 + "1" + ")" * 5000 + "; end;"}, "100 levels"),
    "macro nesting": ({"m.mod": "@#if true\n" * 200 + "@#endif\n" * 200}, "100 levels"),
    "loop nesting": ({"m.mod": "for i = 1:1\n" * 200 + "end\n" * 200}, "more than 100"),
    "include cycle": ({"m.mod": '@#include "a.mod"', "a.mod": '@#include "m.mod"'}, "a.mod"),
    "macro steps": ({"m.mod": "@#for i in 1:2000\n@#for j in 1:2000\n@#endfor\n@#endfor"}, "1,000,000"),
    "MATLAB steps": ({"m.mod": "while 1\nend"}, "1,000,000"),
    "array": ({"m.mod": DENSITY.format("d"), "d.m": "y = ones(100000, 100000);"}, "50"),
    "command": (
        {"m.mod": HEAD + "bvar_irf(datafile = us_macro, bvar_replic = 30000000) 4;"},
        "Lower bvar_replic",
    ),
}


def refusal(folder):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (1_500_000_000, 1_500_000_000))
        resource.setrlimit(resource.RLIMIT_CPU, (30, 30))

    command = [sys.executable, "-m", "bvarlang", "m.mod", "--nograph"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, preexec_fn=cap)
    assert done.returncode == 1 and "internal" not in done.stderr and "out of memory" not in done.stderr
    return done.stderr


@pytest.mark.parametrize("case", CASES)
def test_a_limit(case, tmp_path):
    files, words = CASES[case]
    shutil.copy(EXAMPLES / "us_macro.csv", tmp_path)
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert words in refusal(tmp_path)


def test_a_data_file_with_too_many_numbers(tmp_path):
    (tmp_path / "m.mod").write_text(DENSITY.format("d"))
    with (tmp_path / "d.csv").open("w") as file:
        file.write(",".join(["y", *(f"x{at}" for at in range(999))]) + "\n")
        file.writelines([",".join("1" * 1000) + "\n"] * 51_000)
    assert "50" in refusal(tmp_path)
    (tmp_path / "d.csv").unlink()


def test_a_workbook_that_unpacks_too_large(tmp_path):
    (tmp_path / "m.mod").write_text(DENSITY.format("d"))
    with zipfile.ZipFile(tmp_path / "d.xlsx", "w") as book:
        for name in ("[Content_Types].xml", "xl/workbook.xml", "xl/worksheets/sheet1.xml"):
            book.writestr(name, "<x/>")
        book.getinfo(name).file_size = 2_100_000_000  # as its directory would say
    assert "2 GB" in refusal(tmp_path)
