"""Imports run one way, and the command line starts without the slow libraries."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import networkx as nx
import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = {
    "speclib": "speclib",
    "schema": "speclib.schema",
    "ingest": "speclib.ingest",
    "search": "speclib.search",
}
SLOW = {"numba", "scipy", "duckdb", "plotly", "flask"}


def source_files(root):
    """Return the path of each module, by its name once installed."""
    files = {}
    for folder, package in PACKAGES.items():
        for path in sorted((root / folder).rglob("*.py")):
            parts = path.relative_to(root / folder).with_suffix("").parts
            files[".".join([package, *parts]).removesuffix(".__init__")] = path
    return files


def imports_of(module, files):
    """Yield the modules that a module imports anywhere, even inside a function."""
    path = files[module]
    package = module if path.name == "__init__.py" else module.rpartition(".")[0]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                submodule = f"{origin}.{alias.name}"
                yield submodule if submodule in files else origin


def circles(root):
    """Return each group of modules that import one another, directly or not."""
    files = source_files(root)
    graph = nx.DiGraph((module, other) for module in files for other in imports_of(module, files))
    groups = nx.strongly_connected_components(graph)
    return sorted(sorted(group) for group in groups if len(group) > 1)


def test_no_modules_import_one_another():
    assert set(PACKAGES.values()) <= set(source_files(ROOT))
    assert circles(ROOT) == []


@pytest.mark.parametrize(
    "statement",
    [
        "import speclib.schema.first",
        "from speclib.schema import first",
        "from speclib.schema.first import name",
        "from . import first",
    ],
)
def test_a_circle_through_a_function_is_found(tmp_path, statement):
    folder = tmp_path / "schema"
    folder.mkdir()
    (folder / "first.py").write_text("from speclib.schema.second import late")
    (folder / "second.py").write_text(f"def late():\n    {statement}")
    assert circles(tmp_path) == [["speclib.schema.first", "speclib.schema.second"]]


def test_the_command_line_starts_without_slow_libraries():
    script = "import sys, speclib.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).split()
    assert "speclib.cli" in loaded
    assert SLOW & set(loaded) == set()
