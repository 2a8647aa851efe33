import ast
import json
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
from click.testing import CliRunner

import speclib
from benchmarks.measuring import serving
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


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    assert CliRunner().invoke(main, ["demo", str(folder)]).exit_code == 0
    return folder


# What each page says that its examples will show.
SHOWN = {
    "bones": [
        "femur +Balodon ",
        "rib +Doridae .* C: 1575.8 Dorops",
        "tooth +related",
        "blank +poor",
    ],
    "export": [],
    "fragments": ["'rank': 1, 'peptide': 'LVNEMTPDFAK'"],
    "gels": [],
    "lcms": ["C50H71N13O12"],
    "msms": ["15.99"],
    "operations": ["faults"],
    "organisms": ["of 48 samples", "stranger .* related", "mixed with Celcoccus", "only 3 peaks"],
    "peptide-statistics": ["SIM00001"],
    "proteolysis": [r"trypsin +0\.5 ", r"pepsin +0\.1 "],
    "python": ["SIM00001 True"],
    "quantify": [r"DRVYIHPF +50\.3 ", r"plasma .* 43\.2 "],
    "select": ["'highest_in': 'ill'"],
    "shifts": ["residue T", "b5 +M5", "all .* Oxidation"],
    "trust": ["Folcoccus celensis"],
    "tutorial": ["query-000005", "trypsin"],
    "tutorial-bones": [r"rib +Doridae +identified"],
    "tutorial-microbes": [r"isolate-10 .* ambiguous", r"isolate-18 .* related +Celcoccus"],
    "tutorial-proteins": [],
}


@pytest.mark.parametrize("name", SHOWN)
def test_the_examples_run(name, demo, cli, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(demo, tmp_path / "demo"))
    if is_tutorial := name.startswith("tutorial-"):
        monkeypatch.setenv("COLUMNS", "120")
    lines = "".join(examples(name, "sh")).splitlines()
    typed = [shlex.split(line) for line in lines if line.startswith("speclib ")]
    typed = [words[1:] for words in typed if not {"serve", "--scheduler"} & set(words)]
    output = "".join(cli(*words).stdout for words in typed)
    for code in examples(name, "python"):
        exec(code)
    output += capsys.readouterr().out
    assert [fact for fact in SHOWN[name] if not re.search(fact, output)] == []
    printed = "".join(examples(name, "text")).splitlines() if is_tutorial else []
    assert [line for line in printed if line not in output.splitlines()] == []
    pages = ("--plot", "--report")
    written = [words[k + 1] for words in typed for k, x in enumerate(words) if x in pages]
    assert all(Path(file).stat().st_size for file in written) and (typed or output)


@pytest.mark.skipif(not shutil.which("curl"), reason="needs curl")
def test_the_http_examples_answer(demo):
    lines = [x for x in "".join(examples("server", "sh")).splitlines() if x.startswith("curl")]
    with serving(demo / "demo.duckdb") as (url, _):
        typed = [shlex.split(x.replace("http://127.0.0.1:8000", url)) for x in lines]
        found, asked = (
            json.loads(subprocess.check_output([*x, "--noproxy", "*"], cwd=demo)) for x in typed
        )
    assert (len(found["hits"]), len(asked["rows"])) == (5, 3)


def test_every_link_leads_somewhere():
    for path in [*DOCS.glob("*.md"), DOCS.parent / "README.md"]:
        for file, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", path.read_text("utf-8")):
            target = path.parent / file if file else path
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8", "ignore"))
            anchors = {re.sub(r"[^\w -]", "", x.lower()).replace(" ", "-") for x in headings}
            assert anchor in {"", *anchors}, f"{path.name}: {file}#{anchor}"


def names_defined(body, prefix=""):
    """Yield the functions, classes, methods and constants that a module's body defines."""
    for node in body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield prefix + node.name
        if isinstance(node, ast.ClassDef):
            yield from names_defined(node.body, f"{node.name}.")
        elif isinstance(node, ast.Assign):
            yield from (prefix + ast.unparse(target) for target in node.targets)
        elif isinstance(node, ast.AnnAssign):
            yield prefix + ast.unparse(node.target)


def missing_places(markdown):
    """Return each quoted `path` or `path:name` that the repository lacks."""
    missing = []
    for place in re.findall(r"`([\w.]*(?:/|\.py|\.toml)[\w./:-]*)`", markdown):
        file, _, name = place.partition(":")
        path = DOCS.parent / file
        if not path.exists() or (
            name and name not in names_defined(ast.parse(path.read_text("utf-8")).body)
        ):
            missing.append(place)
    return missing


def test_every_path_and_function_in_the_architecture_exists():
    assert missing_places(page("architecture")) == []


@pytest.mark.parametrize(
    "place",
    [
        "ingest/table.py",
        "ingest/gone/",
        "gone.py",
        "ingest/reader.py:gone",
        "ingest/reader.py:read_spot",  # which is only imported there
        "speclib/library.py:Library.gone",
    ],
)
def test_a_missing_path_or_function_is_found(place):
    assert missing_places(f"`{place}` and `speclib/library.py:Library.build`") == [place]


def test_the_shell_completes_commands():
    typed = {
        "_SPECLIB_COMPLETE": "bash_complete",
        "COMP_WORDS": "speclib lcms al",
        "COMP_CWORD": "2",
    }
    assert CliRunner().invoke(main, prog_name="speclib", env=typed).stdout == "plain,align\n"
