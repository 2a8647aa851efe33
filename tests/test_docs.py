import re
from pathlib import Path

import speclib
from speclib.cli import main
from speclib.ingest.export import text
from speclib.schema.cookbook import COOKBOOK
from speclib.schema.views import VIEWS
from tests.builders import every_command

DOCS = Path(__file__).parents[1] / "docs"


def page(name):
    return (DOCS / f"{name}.md").read_text(encoding="utf-8")


def examples(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


def test_every_command_option_view_and_name_is_documented():
    manual = "".join(page(path.stem) for path in DOCS.glob("*.md"))
    commands = dict(every_command(main))
    wanted = [(page("commands"), f"`{name}") for name in commands]
    options = {flag for command in commands.values() for p in command.params for flag in p.opts}
    wanted += [(manual, flag) for flag in options if flag.startswith("--")]
    wanted += [(page("sql"), f"`{view}`") for view in VIEWS]
    wanted += [(page("python"), f"`{name}") for name in speclib.__all__ if name[0] != "_"]
    assert [words for where, words in wanted if words not in where] == []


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
