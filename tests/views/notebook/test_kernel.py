"""The example notebook, in a real Jupyter kernel."""

import sys

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.slow

nbclient = pytest.importorskip("nbclient")
nbformat = pytest.importorskip("nbformat")

AWKWARD = """
odd = dcte.Problem("<b>title</b>")
odd.add_variable("<script>x</script>", ["<img src=a>", "$a$"], owner="<i>owner</i>")
odd.add_constraint("<u>cost</u>", ["<script>x</script>"], [0, 1])
solved = dcte.solve(odd)
display(odd, solved, solved.frame(), solved.report())
"""
LONG = """
import os, signal, threading
threading.Timer(1.8, os.kill, (os.getpid(), signal.SIGINT)).start()
dcte.solve(problem, algorithm="dsa", rounds=10**8, time_limit=60).stopped_by
"""


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    """Each cell's outputs by its source, and the lines of progress that were shown."""
    from jupyter_client import AsyncKernelManager

    folder = tmp_path_factory.mktemp("kernel")
    notebook = nbformat.read(ROOT / "docs/example.ipynb", 4)
    notebook.cells += [nbformat.v4.new_code_cell(source) for source in (AWKWARD, LONG)]
    progress = []

    class Client(nbclient.NotebookClient):
        def process_message(self, message, cell, index):
            if cell.source == LONG and message["msg_type"].endswith("display_data"):
                progress.append(message["content"]["data"]["text/plain"])
            return super().process_message(message, cell, index)

    manager = AsyncKernelManager(ip="127.0.0.1", connection_file=str(folder / "kernel.json"))
    manager.kernel_spec.argv[0] = sys.executable
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(ROOT))
        patch.setenv("IPYTHONDIR", str(folder))
        Client(notebook, km=manager, timeout=300).execute(cwd=str(folder), cleanup_kc=True)
    cells = {cell.source: cell.outputs for cell in notebook.cells if cell.cell_type == "code"}
    return cells, progress


def shown(ran, words, kind):
    [outputs] = [outputs for source, outputs in ran[0].items() if words in source]
    return [output.data[kind] for output in outputs if kind in output.get("data", {})]


def test_the_example_shows_tables_figures_and_the_report(ran):
    assert "optimal, cost 1" in shown(ran, "result = dcte.solve", "text/html")[0]
    assert "<td>budget</td>" in shown(ran, "result.frame()", "text/html")[0]
    assert shown(ran, "result.draw()", "image/png") and shown(ran, "result.plot(", "image/png")
    [frame] = shown(ran, "result.report()", "text/html")
    assert frame.startswith("<iframe") and "application/json" in frame
    outputs = [output for outputs in ran[0].values() for output in outputs]
    assert not [output.text for output in outputs if output.get("name") == "stderr"]
    assert any(output.get("text", "").startswith("optimal, cost 165") for output in outputs)


def test_names_stay_text(ran):
    pages = shown(ran, "odd = ", "text/html")
    assert len(pages) == 4
    for page in pages:
        assert not any(tag in page for tag in ("<script", "<img", "<i>", "<u>", "<b>title"))
    assert all("&lt;script&gt;x" in page for page in pages[:3])


def test_a_long_run_shows_progress_and_can_be_interrupted(ran):
    assert any("messages" in line for line in ran[1]) and ran[1][-1] == ""
    assert shown(ran, "threading.Timer", "text/plain")[-1] == "'interrupt'"
