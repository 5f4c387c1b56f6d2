"""Work that would bloat or stall a web worker, done in a short-lived process of its own.

Data goes in and out through pipes, so an upload never touches the disk.
"""

import os
import subprocess
import sys
import threading
from dataclasses import asdict
from typing import Any

import orjson

from ucna_lab.api.scenarios import to_sbml
from ucna_lab.files.measurements.cells import Outline, Selection, parse_cells
from ucna_lab.files.scenarios import parse_scenario, scenario_json
from ucna_lab.locations import IMPORT_ROOT
from ucna_lab.server.guards import BUSY_WITH_FILES, admitted
from ucna_lab.solvers.errors import InputError
from ucna_lab.solvers.inference.sample import summarise
from ucna_lab.solvers.model.scenario import AnyScenario

SMALL_BYTES = 300_000
_SECONDS = 90
_WAIT_SECONDS = 3

_one_at_a_time = threading.Semaphore()


def _reading(data: bytes, options: dict[str, str]) -> dict[str, Any]:
    """What the Fit page needs of a file: its choices, and its sample or why there is none."""
    where = (options["filter"], options.get("level", "")) if options.get("filter") else None
    column, decimal, sheet = (options.get(key) or None for key in ("column", "decimal", "sheet"))
    outline = Outline()
    try:
        cells = parse_cells(data, Selection(column, where, decimal, sheet), outline)
        sample = summarise(cells.values, options.get("kind") or "auto")
    except InputError as error:
        return asdict(outline) | {"problem": str(error), "field": error.key}
    return asdict(outline) | {"sample": asdict(sample), "account": cells.account()}


def read_upload(data: bytes, options: dict[str, str]) -> bytes:
    """The reading, as JSON. Only small text is read in place."""
    if len(data) <= SMALL_BYTES and not data.startswith((b"PK", b"FCS")):
        return orjson.dumps(_reading(data, options))
    return _in_subprocess("read", options, data)


def export_sbml(scenario: AnyScenario) -> bytes:
    return _in_subprocess("sbml", {}, scenario_json(scenario))


def _in_subprocess(task: str, options: dict[str, str], data: bytes) -> bytes:
    command = [sys.executable, "-m", __name__, task]
    try:
        with admitted(_one_at_a_time, _WAIT_SECONDS, BUSY_WITH_FILES, retry_after=3):
            sent = orjson.dumps(options) + b"\n" + data
            run = subprocess.run(
                command, input=sent, capture_output=True, cwd=IMPORT_ROOT, timeout=_SECONDS
            )
    except subprocess.TimeoutExpired:
        raise InputError(
            f"Reading this took over {_SECONDS} s. Save just the column as CSV."
        ) from None
    if run.returncode == 2:
        raise InputError(run.stdout.decode())
    if run.returncode:
        raise RuntimeError(run.stderr.decode(errors="replace"))
    return run.stdout


def _main(task: str) -> None:
    if hasattr(os, "nice"):
        os.nice(5)
    options, data = orjson.loads(sys.stdin.buffer.readline()), sys.stdin.buffer.read()
    try:
        done = (
            orjson.dumps(_reading(data, options))
            if task == "read"
            else to_sbml(parse_scenario(data)).encode()
        )
    except InputError as error:
        sys.stdout.buffer.write(str(error).encode())
        sys.exit(2)
    sys.stdout.buffer.write(done)


if __name__ == "__main__":
    _main(sys.argv[1])
