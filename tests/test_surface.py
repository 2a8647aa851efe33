"""Nothing that a release offered goes away. What is new must be added to surface.txt."""

import dataclasses
import inspect
from pathlib import Path

import click

import speclib
from speclib.cli import main
from speclib.library import Report
from speclib.rows import Rows
from speclib.schema.views import VIEWS
from speclib.search.server.app import create_app
from speclib.settings import Settings
from tests.builders import every_command

PROMISED = Path(__file__).with_name("surface.txt")


def python():
    named = {f"speclib.{name}": getattr(speclib, name) for name in speclib.__all__}
    named |= {f"analyses.{x}": getattr(speclib.analyses, x) for x in speclib.analyses.__all__}
    named |= {f"Library.{x}": y for x, y in vars(speclib.Library).items() if x[0] != "_"}
    for name, thing in named.items():
        plain = thing is speclib.SpeclibError or not callable(thing)
        arguments = () if plain else inspect.signature(thing).parameters.values()
        # An argument that may be given by place must also keep its place.
        yield (
            name,
            [
                x.name if x.kind > x.POSITIONAL_OR_KEYWORD else f"{place}:{x.name}"
                for place, x in enumerate(arguments)
            ],
        )
    yield "settings", [field.name for field in dataclasses.fields(Settings)]
    yield "report", [field.name for field in dataclasses.fields(Report)]
    yield "rows", [name for name in ("columns", "figure") if hasattr(Rows([]), name)]


def commands():
    for name, command in every_command(main):
        options = [x for x in command.params if isinstance(x, click.Option)]
        yield name, [flag for x in options for flag in (*x.opts, *x.secondary_opts)]


def routes(library):
    app = create_app(library.path)
    for rule in app.url_map.iter_rules():
        for method in rule.methods - {"HEAD", "OPTIONS"}:
            yield f"{method} {rule.rule}", []
    for path, methods in app.spec["paths"].items():
        for method, about in methods.items():
            forms = about.get("requestBody", {}).get("content", {}).values()
            fields = {name for form in forms for name in form["schema"].get("properties", ())}
            if named := sorted(fields | {x["name"] for x in about["parameters"]}):
                yield f"{method} {path}", named


def offered(library):
    views = ((f"view {x}", library.sql(f"FROM {x} LIMIT 0").columns) for x in VIEWS)
    return dict([*python(), *commands(), *routes(library), *views])


def promised():
    lines = (line.partition(" =") for line in PROMISED.read_text(encoding="utf-8").splitlines())
    return {name: parts.split() for name, _, parts in lines}


def lacking(wanted, found):
    """A line for each name that is missing, or some of whose parts are."""
    gaps = {name: [x for x in wanted[name] if x not in found.get(name, ())] for name in wanted}
    return [" ".join([name, "=", *gap]) for name, gap in gaps.items() if gap or name not in found]


def test_nothing_promised_is_gone(built):
    assert lacking(promised(), offered(built)) == []


def test_whatever_is_offered_is_promised(built):
    assert lacking(offered(built), promised()) == []
