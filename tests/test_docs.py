import re
from pathlib import Path

import speclib
from speclib.cli import main
from speclib.ingest.export import text
from speclib.schema.cookbook import COOKBOOK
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
    assert [(name, words) for name, words in wanted if words not in page(name)] == []


def test_the_sql_examples_find_rows(library, archive, tmp_path):
    (tmp_path / "most.fasta").write_text("".join(text.fasta(archive.lab.proteins[3:])))
    library.build(fasta=tmp_path / "most.fasta")
    statements = examples("sql", "sql")
    assert [sql for sql in statements if not library.sql(sql)] == []
    assert [sql.strip() for sql in statements[1:]] == list(COOKBOOK.values())


def test_the_python_example_runs(cli, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    cli("demo")
    exec(examples("python", "python")[0])
    assert "True" in capsys.readouterr().out
