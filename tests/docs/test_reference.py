"""The pages on the command and the Python API, against the code."""

import pytest
import typer.main

import kohdesign
from kohdesign.cli.commands import app
from tests.support.manual import code_blocks, read_page


@pytest.mark.filterwarnings("ignore::kohdesign.StudyWarning")
def test_the_python_page_runs(monkeypatch, tmp_path, capsys):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(code_blocks(read_page("reference/python.md"), "python")), {})
    printed = capsys.readouterr().out
    assert "2 pending experiments" in printed
    assert "Asked for 100 experiments" in printed
    assert (tmp_path / "next/report.html").is_file()


def test_every_option_is_documented():
    page = read_page("reference/command.md")
    commands = typer.main.get_command(app).commands.values()
    options = {name for each in commands for p in each.params for name in p.opts if name[0] == "-"}
    assert "--out" in options
    assert [name for name in options if f"`{name}`" not in page] == []


def test_every_public_name_is_documented():
    page = read_page("reference/python.md")
    names = {*kohdesign.__all__, *dir(kohdesign.Advice)}
    assert [name for name in names if name[0] != "_" and f"`{name}" not in page] == []
