import nbformat
import pytest
from nbclient import NotebookClient
from support import ROOT


def formulas(notebook):
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", []))
    return [x.data["text/latex"] for x in outputs if "text/latex" in x.get("data", {})]


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs_and_its_formulas_are_current(path):
    stored, fresh = nbformat.read(path, 4), nbformat.read(path, 4)
    NotebookClient(fresh, timeout=300, resources={"metadata": {"path": path.parent}}).execute()
    assert formulas(stored) and formulas(fresh) == formulas(stored)
    assert path.stat().st_size < 400_000
