"""Makes `solvers` and `simulation` mean our packages, even beside a user's files of those names."""

import importlib
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def claim() -> None:
    sys.path.insert(0, str(ROOT))
    try:
        for name in ("solvers", "simulation"):
            found = importlib.import_module(name).__file__
            if found is None or Path(found).resolve().parent != ROOT / name:
                raise ImportError(
                    f"UCNA Lab needs the module name {name!r}, which this program has already "
                    f"imported from {found}. Rename that module."
                )
    finally:
        sys.path.remove(str(ROOT))
