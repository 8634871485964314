"""The code in the README and the manual runs, and so do the examples."""

import json
import re
import runpy
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import ROOT, assert_close

import jaxtreams as jt

# A map of a field passes close to edges, and rightly says so.
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:.*slowly near edges")]

PAGES = {
    path.name: blocks
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if (blocks := re.findall(r"```python\n(.*?)```", path.read_text("utf-8"), re.S))
}
EXAMPLES = sorted({path.stem for path in ROOT.glob("examples/*.py")} - {"common"})


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(ROOT / "examples")
    monkeypatch.delenv("SLURM_STEP_NODELIST", raising=False)
    yield
    plt.close("all")


@pytest.fixture
def run_example(monkeypatch, capsys):
    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        monkeypatch.delitem(sys.modules, "common", raising=False)
        runpy.run_path(str(ROOT / f"examples/{name}.py"))
        assert plt.imread(f"figures/{name}.png").std() > 0.01
        assert "Checked: " in capsys.readouterr().out, "each example checks a physical fact"

    return run


@pytest.mark.parametrize("page", PAGES)
def test_code_blocks_run(page):
    names = {}
    for block in PAGES[page]:
        exec(compile(block, page, "exec"), names)


def test_the_tutorial_runs_and_writes_its_mask(monkeypatch, tmp_path):
    monkeypatch.setattr(plt, "show", lambda: plt.close("all"))
    names = {}
    for cell in json.loads((ROOT / "examples/tutorial.ipynb").read_text("utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            exec(compile("".join(cell["source"]), cell["id"], "exec"), names)
    assert (tmp_path / "lens.gds").stat().st_size > 0
    secant = np.interp(80, names["radii"], np.gradient(names["phase"], names["radii"]))
    np.testing.assert_allclose(names["slope"], secant, 0.03)


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(
            name,
            marks=[pytest.mark.long] * name.startswith(("demo", "design_", "paper_", "scene_")),
        )
        for name in EXAMPLES
        if name != "metasurface_from_file"
    ],
)
def test_examples_run_at_a_small_size(run_example, name):
    run_example(name, "--quick")


@pytest.mark.long
def test_the_file_example_matches_its_workload(run_example, shared):
    run_example("metasurface_from_file", shared / "data/tmatrix/smarties.tmat.h5")
    table = np.loadtxt("figures/metasurface_from_file.csv", delimiter=",")
    assert_close(table[::100, 1], np.array([0.9061366548, 0.5901014114, 0.9934229993]))
    assert_close(table[100, 2], 2.60904e-3, 2e-6)


def test_the_file_example_names_a_bad_file_in_one_line(run_example, tmp_path):
    (tmp_path / "notes.txt").write_text("text")
    for name, cause in ("missing.h5", "no such file"), ("notes.txt", "not an HDF5 file"):
        with pytest.raises(SystemExit, match=f"^{name}: [^\n]*{cause}[^\n]*$"):
            run_example("metasurface_from_file", name)


def test_the_gallery_and_the_reference_are_complete():
    gallery = (ROOT / "docs/gallery.md").read_text("utf-8")
    assert [name for name in EXAMPLES if f"figures/{name}.png" not in gallery] == []
    reference = "".join(path.read_text("utf-8") for path in ROOT.glob("docs/api/*.md"))
    assert [name for name in jt.__all__ if f"::: jaxtreams.{name}\n" not in reference] == []
