"""Imports point one way, and the core names no chip."""

import ast
import re
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[2] / "daemon" / "backlightd"
CHIPS = "add5201|aw99703|apw8739|ape5030a|apw7001"
SHARED = ("errors", "text", "values", "names", "__version__")
BELOW_FRONT_ENDS = ("io", "chips", "core", "config", "discovery")
MAY_IMPORT = {
    "io": ("errors",),
    "chips": (*SHARED, "io"),
    "core": (*SHARED, "io", "chips.base", "chips.transfer"),
    "config": (*SHARED, "io", "chips", "core"),
    "discovery": (*SHARED, "io", "chips", "core", "config"),
    "frontends": (*SHARED, "io", "chips.base", "core", "config", "discovery"),
    "sim": (*SHARED, "io.ports", "discovery.board"),
    "admin": (*SHARED, *BELOW_FRONT_ENDS, "frontends"),
    "cli": ("names", "text", "__version__"),
}


def imports(file):
    """Dotted names within the package."""
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.ImportFrom):
            above = file.relative_to(PACKAGE.parent).parts[: -node.level] if node.level else ()
            names = [".".join(filter(None, (*above, node.module, alias.name))) for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (name.removeprefix("backlightd.") for name in names if name.startswith("backlightd."))


def test_every_folder_has_a_place_in_the_order():
    assert {file.parent.name for file in PACKAGE.glob("*/__init__.py")} == MAY_IMPORT.keys()


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_point_one_way(layer):
    allowed = tuple(f"{name}." for name in (layer, *MAY_IMPORT[layer]))
    found = [(file.name, name) for file in (PACKAGE / layer).rglob("*.py") for name in imports(file)]
    assert found
    assert [(file, name) for file, name in found if not f"{name}.".startswith(allowed)] == []


def test_only_drivers_and_models_name_a_chip():
    naming = {
        file.relative_to(PACKAGE)
        for file in PACKAGE.rglob("*.py")
        if re.search(CHIPS, file.read_text(), re.I)
    }
    assert {str(file) for file in naming if not re.match(CHIPS, file.name)} == {"chips/registry.py"}
