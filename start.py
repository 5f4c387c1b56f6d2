"""Set up UCNA Lab in a folder of its own, .venv, and serve it: `python start.py [--port 8050]`.

`--set-up` only sets up, `--set-up --dev` adds the tools for the tests, and `--docs` only builds the
manual. An old Python must be able to run this file far enough to say what to do, so it keeps to the
syntax of 3.7.
"""

from __future__ import annotations

import hashlib
import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
MANUAL = ROOT / "ucna_lab" / "manual"
OLDEST, NEWEST = (3, 11), (3, 14)
"""The pinned libraries have builds for these versions of Python."""

_WANTED = "Python {}.{} to {}.{}".format(*OLDEST, *NEWEST)


def own_python() -> Path:
    return VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def version_of(python: str | Path) -> tuple[int, ...]:
    """Nothing, if it does not run."""
    command = [str(python), "-c", "import sys; print('%d %d' % sys.version_info[:2])"]
    try:
        return tuple(map(int, subprocess.run(command, capture_output=True).stdout.split()))
    except (OSError, ValueError):
        return ()


def suitable_python() -> str:
    """This one if it is new enough, or else another on the PATH."""
    others = (shutil.which(f"python3.{minor}") for minor in range(NEWEST[1], OLDEST[1] - 1, -1))
    for python in (sys.executable, *others):
        if python and version_of(python) >= OLDEST:
            return python
    sys.exit(
        f"UCNA Lab needs {_WANTED}, and this is {platform.python_version()}. Install one from "
        "https://www.python.org/downloads/, and run `python3.13 start.py` or "
        "`make run PYTHON=python3.13` with its name."
    )


def succeeds(*command: str | Path) -> bool:
    return subprocess.run([str(word) for word in command], cwd=ROOT).returncode == 0


def pip(*arguments: str) -> bool:
    """Few of the modules are ever imported, so each is left to be compiled then, if it may be."""
    compiling = "--compile" if sys.dont_write_bytecode else "--no-compile"
    return succeeds(own_python(), "-m", "pip", "install", "--quiet", compiling, *arguments)


def stamp(name: str) -> Path:
    """A file that exists once what these requirements now say has been installed."""
    wanted = b"".join((ROOT / each).read_bytes() for each in (name, "pyproject.toml"))
    return VENV / f"installed-{hashlib.sha256(wanted).hexdigest()[:16]}"


def install() -> None:
    """Only ready-made builds are taken: compiling them would take an hour, and usually fail."""
    print("Installing the libraries (a minute or two, the first time only).", file=sys.stderr)
    if pip("--only-binary=:all:", "-r", "requirements.txt") and pip("--no-deps", "-e", "."):
        return
    print("The pinned versions did not install. Trying the allowed ranges.", file=sys.stderr)
    if not pip("--only-binary=:all:", "-e", "."):
        version = ".".join(map(str, version_of(own_python())))
        sys.exit(
            f"The libraries did not install for Python {version} on {platform.system()} "
            f"{platform.machine()}. If the network is down, try again. Otherwise use {_WANTED}, "
            "as in `make run PYTHON=python3.13`. On an Intel Mac, for which numba has no builds, "
            "use `docker compose up`."
        )


def set_up(with_tools: bool) -> None:
    """An environment that never finished, or whose Python has gone, is made afresh."""
    works = any(VENV.glob("installed-*")) and version_of(own_python()) >= OLDEST
    if not (works or succeeds(suitable_python(), "-m", "venv", "--clear", VENV)):
        sys.exit("Python could not make an environment. On Debian, install python3-venv.")
    if not stamp("requirements.txt").exists():
        install()
        stamp("requirements.txt").touch()
    if with_tools and not stamp("requirements-dev.txt").exists():
        if not pip("-r", "requirements-dev.txt"):
            sys.exit(f"The tools for the tests did not install. They need {_WANTED}.")
        stamp("requirements-dev.txt").touch()
        stamp("requirements-docs.txt").touch()  # The first includes it.


def build_manual() -> bool:
    """Any warning, such as a broken link, is a failure."""
    if not stamp("requirements-docs.txt").exists():
        if not pip("-r", "requirements-docs.txt"):
            return False
        stamp("requirements-docs.txt").touch()
    shutil.rmtree(MANUAL, ignore_errors=True)
    return succeeds(own_python(), "-m", "sphinx", "-qEW", "-d", "build/pages", "docs", MANUAL)


def has_current_manual() -> bool:
    index, pages = MANUAL / "index.html", (ROOT / "docs").iterdir()
    return index.exists() and all(page.stat().st_mtime <= index.stat().st_mtime for page in pages)


def main(arguments: list[str]) -> None:
    set_up("--dev" in arguments)
    if "--docs" in arguments:
        if not build_manual():
            sys.exit("The manual did not build.")
        print(f"The manual is at {MANUAL / 'index.html'}")
    elif "--set-up" not in arguments:
        if not has_current_manual() and not build_manual():
            print("The manual did not build. Its pages are in docs/.", file=sys.stderr)
        command = [str(own_python()), "-m", "ucna_lab", "serve", *arguments]
        if os.name == "nt":  # There, exec would hand the prompt back while the server ran.
            sys.exit(subprocess.call(command))
        os.execv(command[0], command)


if __name__ == "__main__":
    main(sys.argv[1:])
