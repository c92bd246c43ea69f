import os
import sys
from pathlib import Path

import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from nbclient import NotebookClient

ROOT = Path(__file__).parents[1]
PLOTLY = "application/vnd.plotly.v1+json"


def test_the_example_goes_from_a_script_to_a_fit_and_a_diagram():
    notebook = nbformat.read(ROOT / "examples" / "from-script-to-diagram.ipynb", as_version=4)
    asking = 'print(fit.estimates["beta"], fit.estimates["gamma"], diagram.special_points[0].value)'
    notebook.cells.append(nbformat.v4.new_code_cell(asking))
    kernel = AsyncKernelManager(kernel_name="python3")
    kernel.kernel_spec.argv[0] = sys.executable  # whichever Python the user's own kernel is
    client = NotebookClient(notebook, kernel, timeout=600)
    client.execute(env=os.environ | {"PYTHONPATH": str(ROOT)}, cleanup_kc=True)

    cells = (cell for cell in notebook.cells if cell.cell_type == "code")
    model, text, fit, curves, diagram, branches, numbers = (cell.outputs[-1] for cell in cells)
    assert r"\frac{dS}{dt}" in model.data["text/latex"]
    assert "plotting: plot(out)" in text.text
    assert all("<table" in table.data["text/html"] for table in (fit, diagram))
    assert all(figure.data[PLOTLY]["data"] for figure in (curves, branches))
    beta, gamma, threshold = map(float, numbers.text.split())
    assert (beta, gamma) == pytest.approx((1.6703, 0.4438), rel=1e-3)  # by SciPy's least_squares
    assert threshold == pytest.approx(gamma + 1 / 1825)
