"""A program written against a release keeps working. Lines may be added to `interface.txt`, and
never changed or removed; `python -m tests.promises.test_interface` prints today's."""

import inspect
from pathlib import Path

import typer.main

import entroprint
from app import engine
from entroprint.cli.program import program
from entroprint.settings import Settings


def python_api():
    for name in entroprint.__all__:
        public = getattr(entroprint, name)
        fields = getattr(public, "model_fields", [getattr(public, "code", "")])
        yield from (f"python {name} {field}".strip() for field in fields)
    for catalog in (entroprint.Entroprint, entroprint.Client):
        for name, method in inspect.getmembers(catalog, inspect.isfunction):
            if not name.startswith("_"):
                parameters = inspect.signature(method).parameters
                yield from (f"python {catalog.__name__}.{name} {p}" for p in parameters)
    yield from (f"python app.engine.{name}" for name in engine.__all__)


def http_api():
    document = entroprint.create_app().openapi()
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            yield f"http {method} {path}"
            yield from (
                f"http {method} {path} {p['name']}" for p in operation.get("parameters", [])
            )
    for name, shape in document["components"]["schemas"].items():
        yield from (f"json {name} {field}" for field in shape.get("properties", {}))


def commands():
    for name, command in typer.main.get_command(program).commands.items():
        yield from (f"command {name} {option}" for p in command.params for option in p.opts)


def today():
    return sorted(
        {*python_api(), *http_api(), *commands(), *(f"setting {s}" for s in Settings.model_fields)}
    )


def test_every_promised_name_is_there_and_every_name_is_promised():
    assert today() == Path(__file__).with_name("interface.txt").read_text().splitlines()


def test_the_first_releases_import_gives_the_same_objects():
    assert all(getattr(engine, name) is getattr(entroprint, name) for name in engine.__all__)


def test_the_manual_lists_every_setting():
    page = (Path(__file__).parents[2] / "docs/settings.md").read_text("utf-8")
    assert [name for name in Settings.model_fields if f"`{name.upper()}`" not in page] == []


if __name__ == "__main__":
    print(*today(), sep="\n")
