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
