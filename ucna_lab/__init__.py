"""UCNA Lab: what fluctuating reaction rates do to a gene that regulates itself.

>>> import ucna_lab
>>> scenario = ucna_lab.load_scenario("fig3").replace(D=0.5)
>>> [mode.n for mode in ucna_lab.solve(scenario, ["ucna"]).curves["ucna"].modes]
[19, 265]

Start from `load_scenario`, `presets` or `Scenario`. Then `solve` or `simulate` it, vary it with
`sweep` and `regime_map`, or follow it in time with `evolve` and `correlate`. For measured cells,
start from `compare`, `two_colour` or `traces`. Every result has `plot()` and `to_pandas()`.

The model is that of Holehouse, Gupta and Grima (2020), doi:10.1088/1751-8121/aba4d0.
"""

from importlib import import_module as _import_module
from pathlib import Path as _Path
from typing import TYPE_CHECKING

__version__ = "1.1.0"

# A wheel holds solvers, simulation and components inside this package. A checkout has them beside.
if not _Path(__file__).with_name("solvers").is_dir():
    __path__.append(str(_Path(__file__).parents[1]))

if TYPE_CHECKING:
    from ucna_lab.api import *  # noqa: F403
else:
    # The public names are those of `ucna_lab.api`, which is loaded when the first is used.

    def __getattr__(name: str) -> object:
        if name == "__all__" or not name.startswith("_"):
            api = _import_module("ucna_lab.api")
            if name == "__all__" or name in api.__all__:
                return getattr(api, name)
        raise AttributeError(f"module 'ucna_lab' has no attribute {name!r}")

    def __dir__() -> list[str]:
        special = [name for name in globals() if name.startswith("__")]
        return [*special, "__all__", *_import_module("ucna_lab.api").__all__]
