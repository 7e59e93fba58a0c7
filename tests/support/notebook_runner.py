"""Execute notebooks in an empty folder. As a script, store their outputs: `make notebooks`."""

import asyncio
import os
import sys
import tempfile
from pathlib import Path

import nbformat
import zmq
from nbclient import NotebookClient


class Client(NotebookClient):
    """A widget's message can swallow ZeroMQ's notice of a cell's reply, and then nbclient waits in vain.

    Asking the socket for its events gives the notice again.
    """

    async def async_execute_cell(self, *arguments, **keywords):
        cell = asyncio.ensure_future(super().async_execute_cell(*arguments, **keywords))
        while not cell.done():
            await asyncio.wait([cell], timeout=1)
            self.kc.shell_channel.socket.get(zmq.EVENTS)
        return cell.result()


def execute(path):
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        client = Client(
            notebook,
            timeout=900,
            record_timing=False,
            resources={"metadata": {"path": folder}},
        )
        client.execute(env={key: value for key, value in os.environ.items() if key != "MPLBACKEND"})
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = [
                still for output in cell.outputs for still in _stills(output, client.widget_state)
            ]
    notebook.metadata = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    return notebook


def _stills(output, widgets):
    """A widget needs a kernel, so a repository page gets what it first showed. Its errors surface here."""
    view = output.get("data", {}).get("application/vnd.jupyter.widget-view+json")
    if view is None:
        return [output]
    children = (widgets[name.removeprefix("IPY_MODEL_")] for name in widgets[view["model_id"]]["children"])
    shown = [nbformat.from_dict(item) for child in children for item in child.get("outputs", [])]
    assert shown and all(item.output_type != "error" for item in shown), shown
    return shown


if __name__ == "__main__":
    for name in sys.argv[1:]:
        Path(name).write_text(nbformat.writes(execute(name)) + "\n", encoding="utf-8")
