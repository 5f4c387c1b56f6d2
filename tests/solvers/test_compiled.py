import errno
import os
import subprocess
import sys
import types

import numba
import pytest

from tests.server import ROOT
from ucna_lab.solvers.compiled import compiled

INNER = """
from ucna_lab.solvers.compiled import shared

@shared
def scaled(x):
    return {factor} * x
"""
OUTER = """
import inner
from ucna_lab.solvers.compiled import inlined

@inlined
def shifted(x):
    return inner.scaled(x) + 1
"""
KERNEL = """
from outer import shifted
from ucna_lab.solvers.compiled import compiled

@compiled
def kernel(x):
    return shifted(x)

print(kernel(10), "cached" if kernel.stats.cache_hits else "compiled")
"""


@pytest.mark.slow
def test_a_kernel_is_cached_until_a_helper_two_files_away_changes(tmp_path):
    (tmp_path / "outer.py").write_text(OUTER)
    (tmp_path / "kernel.py").write_text(KERNEL)
    environment = os.environ | {"PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def run(factor):
        (tmp_path / "inner.py").write_text(INNER.format(factor=factor))
        command = [sys.executable, "-B", str(tmp_path / "kernel.py")]
        return subprocess.check_output(command, env=environment, text=True).strip()

    assert [run(2), run(2), run(3)] == ["21 compiled", "21 cached", "31 compiled"]


def fresh_kernel(folder, monkeypatch, factor=1234567):
    """A small kernel as a new process would find it, with its cache in `folder`."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(folder / "cache"))
    (folder / "small.py").write_text(f"def times(x):\n    return {factor} * x\n")
    module = types.ModuleType("small")
    monkeypatch.setitem(sys.modules, "small", module)
    exec(compile((folder / "small.py").read_text(), folder / "small.py", "exec"), vars(module))
    return compiled(module.times)


def other_constant(data):
    """Damage that still loads, and would give a wrong answer."""
    return data.replace((1234567).to_bytes(4, "little"), (1234568).to_bytes(4, "little"))


@pytest.mark.parametrize(
    ("files", "damage"),
    [
        ("*.nbi", lambda data: b""),
        ("*.nbi", lambda data: data[::-1]),
        ("*.nbc", lambda data: b""),
        ("*.nbc", lambda data: data[: len(data) // 2]),
        ("*.nbc", other_constant),
    ],
)
def test_a_damaged_kernel_is_compiled_and_saved_again(tmp_path, monkeypatch, files, damage):
    fresh_kernel(tmp_path, monkeypatch)(1)
    (path,) = tmp_path.rglob(files)
    path.write_bytes(damage(path.read_bytes()))
    for is_cached in (False, True):
        kernel = fresh_kernel(tmp_path, monkeypatch)
        assert (kernel(2), bool(kernel.stats.cache_hits)) == (2469134, is_cached)


def test_a_kernel_that_cannot_be_saved_runs_and_is_not_mistaken_for_an_older_one(
    tmp_path, monkeypatch
):
    assert fresh_kernel(tmp_path, monkeypatch, 2)(10) == 20
    replace = os.replace

    def fill_up_after_the_index(draft, path):
        if path.endswith(".nbc"):
            raise OSError(errno.ENOSPC, "No space left on device")
        replace(draft, path)

    monkeypatch.setattr(os, "replace", fill_up_after_the_index)
    assert [fresh_kernel(tmp_path, monkeypatch, 30)(10) for _ in range(2)] == [300, 300]
