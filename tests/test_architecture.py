"""Imports point one way."""

import ast

import pytest

from tests.conftest import ROOT

PACKAGE = ROOT / "reprodb"
ANYWHERE = {"errors", "plain_text", "resources", "scratch", "version"}
# Each may import only from the lines above its own.
LAYERS = [
    {"addresses"},
    {"files", "stats"},
    {"questionnaire"},
    {"store"},
    {"surveys"},
    {"intake", "entry", "managing", "custody", "accounts", "counts", "export", "display"},
    {"review"},
    {"analyses"},
    {"provenance"},
    {"report"},
    {"demonstration"},
    {"web"},
    {"cli"},
    {"__init__", "__main__"},
]
HEIGHT = {part: height for height, layer in enumerate(LAYERS, 1) for part in layer}
HEIGHT |= dict.fromkeys(ANYWHERE, 0)


def imports(part):
    """The dotted name of everything that a module or a subpackage imports."""
    for path in [*PACKAGE.glob(f"{part}.py"), *PACKAGE.glob(f"{part}/**/*.py")]:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize(
    "part",
    sorted(
        {path.relative_to(PACKAGE).parts[0].removesuffix(".py") for path in PACKAGE.rglob("*.py")}
    ),
)
def test_a_part_imports_only_from_beneath_it(part):
    used = {name.split(".")[1] for name in imports(part) if name.startswith("reprodb.")}
    assert not {other for other in used - {part} if HEIGHT[other] >= HEIGHT[part]}


@pytest.mark.parametrize("part", ["files", "stats", "questionnaire", "cli", "web"])
def test_these_speak_to_no_database_themselves(part):
    assert not {name.split(".")[0] for name in imports(part)} & {"sqlalchemy", "sqlite3", "duckdb"}


def test_temporary_files_are_made_in_one_place():
    """Or a killed process would leave answers where no erasure finds them."""
    makers = [part for part in HEIGHT if any(n.startswith("tempfile") for n in imports(part))]
    assert makers == ["scratch"]


def test_migrations_import_no_live_model():
    paths = list((ROOT / "migrations" / "versions").glob("*.py"))
    assert paths
    assert not [path for path in paths if "from reprodb" in path.read_text("utf-8")]
