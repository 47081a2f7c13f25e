"""Rules of the source's layout that import-linter cannot check."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import relaysweep

PACKAGE = Path(relaysweep.__file__).parent


def is_private(name):
    named_tuples = ("_asdict", "_fields", "_make", "_replace")
    return name.startswith("_") and not name.startswith("__") and name not in named_tuples


def test_no_private_name_is_used_across_packages():
    defined, used = {}, set()
    for file in PACKAGE.rglob("*.py"):
        package = file.relative_to(PACKAGE).parts[0]
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("relaysweep"):
                assert not any(is_private(alias.name) for alias in node.names), file
            elif isinstance(node, ast.FunctionDef | ast.ClassDef):
                defined.setdefault(node.name, set()).add(package)
            elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                defined.setdefault(node.id, set()).add(package)
            elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
                defined.setdefault(node.attr, set()).add(package)
            elif isinstance(node, ast.Attribute) and is_private(node.attr):
                used.add((node.attr, package))
    assert len(used) > 100
    assert {(name, user) for name, user in used if user not in defined.get(name, [user])} == set()


@pytest.mark.slow
def test_a_query_does_not_wait_for_numba_nor_a_worker_for_xarray():
    script = "import sys, relaysweep.{}; print({!r} in sys.modules)"
    for module, heavy in (
        ("cli.query", "numba"),
        ("sweep.worker.tasks, relaysweep.estimators.table", "xarray"),
    ):
        command = [sys.executable, "-c", script.format(module, heavy)]
        assert subprocess.check_output(command, text=True) == "False\n", module


def test_a_kernels_cache_follows_its_helpers_and_constants():
    from relaysweep.support.kernel_cache import dependencies

    def names(file):
        return {str(own.relative_to(PACKAGE)) for own in dependencies(PACKAGE / file)}

    helpers = {f"optimizer/{name}.py" for name in ("vector", "elementary", "schedule", "limits")}
    assert helpers < names("optimizer/lanes.py")
    assert "optimizer/search.py" not in names("optimizer/lanes.py")
    assert "estimators/splitting/sampler/flow.py" in names("estimators/splitting/sampler/cuts.py")
    for file in PACKAGE.rglob("*.py"):  # it reads only this form of import
        source = file.read_text("utf-8")
        if "@kernel" in source or "@helper" in source:
            assert "from relaysweep.support.jit import" in source, file
            assert "\nimport relaysweep" not in source, file
            assert "from relaysweep import" not in source, file
