import ast
import re
from pathlib import Path

from wattsweep.engine import jit
from wattsweep.engine.jit import cache_dir


def test_a_change_two_imports_away_changes_the_cache_folder(tmp_path):
    def folder(name, constant, unrelated):
        root = tmp_path / name
        (root / "rules").mkdir(parents=True)
        (root / "rules/rule.py").write_text("from .. import loop\n")
        (root / "loop.py").write_text("from .battery import (\n    LOSS,\n)\n")
        (root / "battery.py").write_text(f"LOSS = {constant}\n")
        (root / "finance.py").write_text(f"RATE = {unrelated}\n")
        return cache_dir(root / "rules/rule.py")

    assert folder("a", 1, 1) == folder("b", 1, 2) != folder("c", 2, 1)


def test_every_import_of_a_kernels_module_is_followed():
    engine = Path(jit.__file__).parent
    waiting = [
        path
        for path in engine.rglob("*.py")
        if re.search(r"^@\w*kernel$", path.read_text("utf-8"), re.MULTILINE)
    ]
    assert waiting
    for path in waiting:
        source, followed = jit._source_and_imports(path)
        for node in ast.parse(source).body:
            if isinstance(node, ast.ImportFrom) and node.level:
                base = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
                modules = [base / alias.name for alias in node.names] if base.is_dir() else [base]
                assert {module.with_suffix(".py") for module in modules} <= set(followed), path
        waiting += [other for other in dict.fromkeys(followed) if other not in waiting]
