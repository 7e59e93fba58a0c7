"""The code in the docs and the notebooks runs, and the docs name all that is public."""

import re
import shlex
import time
import tomllib
import warnings
from argparse import SUPPRESS

import pytest
from builders import ROOT

import pesca_fem as pf
from pesca_fem.cli.main import make_parser
from pesca_fem.device.examples import example_files
from pesca_fem.device.parts.materials import MATERIALS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def commands(text):
    lines = text.replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("pesca ")]


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_code_on_a_page_runs_and_prints_what_it_quotes(page, pesca, capsys):
    for words in commands("".join(blocks(page, "sh"))):
        pesca(*words)
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always" if blocks(page, "console") else "error", pf.PescaWarning)
        exec("\n".join(blocks(page, "python")), {})
    warned = [f"PescaWarning: {each.message}" for each in doubts if each.category is pf.PescaWarning]
    quoted = [without_figures(block) for block in blocks(page, "console")]
    printed = without_figures(" ".join([capsys.readouterr().out, *warned]))
    assert [piece for block in quoted for piece in block.split("…") if piece.strip() not in printed] == []
    assert len(warned) == "".join(quoted).count("PescaWarning")


def without_figures(text):
    """They change in their last digits from one machine to the next."""
    return re.sub(r"-?\d[\d.e+-]*", "#", " ".join(text.split()))


def test_each_table_of_the_device_file_loads_after_the_first_example(tmp_path):
    whole, *additions = blocks(ROOT / "docs" / "device-file.md", "toml")
    (tmp_path / "device.toml").write_text("\n".join([whole, *additions]), "utf-8")
    assert pf.Model(pf.load(tmp_path / "device.toml")).solve().residual < 1e-9
    assert {"region", "etch", "charge"} <= set(tomllib.loads("\n".join(additions)))


@pytest.mark.slow
@pytest.mark.parametrize("name", example_files())
def test_the_commands_in_an_example_work(name, pesca):
    pesca("example", name)
    found = commands(re.sub(r"(?m)^#   ", "", example_files()[name].read_text("utf-8")))
    assert found
    for words in found:
        pesca(*words)


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs_without_a_warning(path):
    from notebook_runner import execute

    outputs = [output for cell in execute(path).cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not [output for output in outputs if "PescaWarning" in output.get("text", "")]


@pytest.mark.slow
def test_ctrl_c_stops_a_solve_and_the_kernel_lives_on():
    from jupyter_client.manager import start_new_kernel

    kernel, client = start_new_kernel()
    try:
        setup = "import pesca_fem as pf; model = pf.Model(pf.example('qpc_round'))"
        client.execute_interactive(setup, timeout=300)
        client.execute("while True: model.solve({'split': -0.7})", stop_on_error=False)
        time.sleep(2)
        kernel.interrupt_kernel()
        assert client.get_shell_msg(timeout=300)["content"]["ename"] == "KeyboardInterrupt"
        after = "assert model.solve({'split': -0.7}).residual < 1e-6"
        assert client.execute_interactive(after, timeout=300)["content"]["status"] == "ok"
    finally:
        client.stop_channels()
        kernel.shutdown_kernel(now=True)


def test_the_manual_names_every_command_flag_and_material():
    def page(name):
        return (ROOT / "docs" / name).read_text("utf-8")

    subcommands = make_parser()._subparsers._group_actions[0].choices
    flags = {
        flag
        for sub in subcommands.values()
        for action in sub._actions
        for flag in action.option_strings[:1]
        if action.help != SUPPRESS
    }
    assert [word for word in (*subcommands, *flags - {"-h"}) if word not in page("command-line.md")] == []
    rows = (f"| {name} | {value:g} | {source} |" for name, (value, source) in MATERIALS.items())
    assert [row for row in rows if row not in page("device-file.md")] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
