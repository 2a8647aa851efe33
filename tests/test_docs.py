import re
from pathlib import Path

import speclib
from speclib.cli import main
from speclib.schema.views import VIEWS

DOCS = Path(__file__).parents[1] / "docs"


def page(name):
    return (DOCS / f"{name}.md").read_text(encoding="utf-8")


def examples(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


def test_every_command_option_view_and_name_is_documented():
    wanted = [("commands", f"`speclib {name}") for name in main.commands]
    options = {flag for c in main.commands.values() for p in c.params for flag in p.opts}
    wanted += [("commands", flag) for flag in options if flag.startswith("--")]
    wanted += [("sql", f"`{view}`") for view in VIEWS]
    wanted += [("python", f"`{name}") for name in speclib.__all__ if name[0] != "_"]
    assert [(name, text) for name, text in wanted if text not in page(name)] == []


def test_the_sql_examples_find_rows(built):
    statements = examples("sql", "sql")
    assert statements and [sql for sql in statements if not built.sql(sql)] == []


def test_the_python_example_runs(cli, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    cli("demo")
    exec(examples("python", "python")[0])
    assert "True" in capsys.readouterr().out
