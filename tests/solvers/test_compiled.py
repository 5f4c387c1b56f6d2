import os
import subprocess
import sys

from tests.server import ROOT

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


def test_a_kernel_is_cached_until_a_helper_two_files_away_changes(tmp_path):
    (tmp_path / "outer.py").write_text(OUTER)
    (tmp_path / "kernel.py").write_text(KERNEL)
    environment = os.environ | {"PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def run(factor):
        (tmp_path / "inner.py").write_text(INNER.format(factor=factor))
        command = [sys.executable, "-B", str(tmp_path / "kernel.py")]
        return subprocess.check_output(command, env=environment, text=True).strip()

    assert [run(2), run(2), run(3)] == ["21 compiled", "21 cached", "31 compiled"]
