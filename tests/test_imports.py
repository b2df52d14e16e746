"""The import rule between the four packages, and what the command line may load at start."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
MAY_IMPORT = {
    "engine": set(),
    "catalog": set(),
    "scenarios": {"engine", "catalog"},
    "pipelines": {"engine", "catalog", "scenarios"},
}
FILE_MODULES = {"csv", "fsspec", "glob", "io", "os", "pathlib", "shutil", "tempfile"}
FRAMEWORKS = {"dask", "distributed", "duckdb", "pandas", "prefect", "pyarrow", "xarray"}
FILE_CALLS = {"open", "fromfile", "tofile", "loadtxt", "savetxt", "genfromtxt", "savez", "memmap"}


def sources(package):
    found = sorted((ROOT / package).rglob("*.py"))
    assert found
    return [(path.relative_to(ROOT), ast.parse(path.read_text("utf-8"))) for path in found]


def imports(path, tree):
    """Each import's absolute name in parts, and whether it was written as relative."""
    package = ".".join(["wattsweep", *path.parent.parts])
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((alias.name.split("."), False) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (([*module.split("."), alias.name], node.level > 0) for alias in node.names)


def breaches(path, tree):
    own = path.parts[0]
    for parts, relative in imports(path, tree):
        if relative:
            allowed = parts[1] in MAY_IMPORT[own] | {own}
        else:
            allowed = parts[0] not in {"wattsweep", "tests", "benchmarks", *MAY_IMPORT}
        if not allowed:
            yield f"{path} imports {'.'.join(parts)}"


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_a_package_imports_only_those_below_it_and_relatively(package):
    assert [found for source in sources(package) for found in breaches(*source)] == []


@pytest.mark.parametrize(
    "line",
    [
        "from ...catalog.store import Catalog",
        "from ... import pipelines",
        "import wattsweep.engine.battery",
        "def later():\n    from scenarios import plan",
    ],
)
def test_the_rule_notices_a_breach(line):
    assert list(breaches(Path("engine/dispatch/rule.py"), ast.parse(line)))


def test_the_engine_knows_no_files_or_frameworks():
    for path, tree in sources("engine"):
        # jit.py reads the engine's own source, to key the cache of compiled code.
        banned = FRAMEWORKS if path == Path("engine/jit.py") else FRAMEWORKS | FILE_MODULES
        assert not banned & {parts[0] for parts, _ in imports(path, tree)}, path
        called = [node.func for node in ast.walk(tree) if isinstance(node, ast.Call)]
        assert not FILE_CALLS & {getattr(f, "id", getattr(f, "attr", "")) for f in called}, path


def test_the_command_line_starts_without_heavy_packages():
    code = "import sys, wattsweep.pipelines.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not set(loaded) & (FRAMEWORKS | {"numpy", "numba", "pydantic", "fsspec"})
