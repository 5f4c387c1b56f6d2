"""Start the production server: gunicorn, or waitress on Windows, where gunicorn does not run."""

import os
import socket
import subprocess
import sys

from ucna_lab.locations import IMPORT_ROOT
from ucna_lab.server.warm_up import warm_up_everything
from ucna_lab.settings import read_settings
from ucna_lab.simulation.jobs.workers import cores, worker_pool
from ucna_lab.solvers.errors import InputError

THREADS = 8


def server_command(address: str, workers: int) -> list[str]:
    """The command that serves the application, to be run from the install folder."""
    if sys.platform == "win32":
        options = ["waitress", f"--listen={address}", f"--threads={THREADS * workers}"]
    else:
        options = ["gunicorn", f"--bind={address}", f"--workers={workers}", f"--threads={THREADS}"]
        options += ["--worker-class=gthread", "--no-control-socket", "--log-level=warning"]
        options += ["--timeout=120", "--graceful-timeout=5", "--keep-alive=5"]
    return [sys.executable, "-m", *options, "ucna_lab.wsgi:server"]


def _check_address(host: str, port: int) -> None:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        socket.create_server((host, port), family=family).close()
    except (OSError, UnicodeError, TypeError) as error:
        reason = str(getattr(error, "strerror", error)).partition(" (")[0]
        raise InputError(
            f"Cannot listen on {host} port {port}: {reason}. Choose another --host or --port."
        ) from None


def serve(host: str, port: int, workers: int | None, scheduler: str | None) -> None:
    """Check what can be checked, compile the kernels, and become the server."""
    settings = read_settings()
    _check_address(host, port)
    if scheduler:
        with worker_pool(scheduler=scheduler):
            os.environ["UCNA_LAB_SCHEDULER"] = scheduler
    print("Preparing the solvers (about half a minute, the first time only).", file=sys.stderr)
    warm_up_everything()

    # The server runs from the install folder, so the user's own app.py is never imported.
    os.environ["UCNA_LAB_CACHE_DIR"] = str(settings.cache_dir)
    if settings.lessons_dir:
        os.environ["UCNA_LAB_LESSONS_DIR"] = str(settings.lessons_dir)
    os.environ |= {"OPENBLAS_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "2"}
    os.environ["MALLOC_MMAP_THRESHOLD_"] = str(2**22)  # Large arrays go back to the system.
    os.chdir(IMPORT_ROOT)
    address = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
    print(f"UCNA Lab is at http://{address}{settings.url_prefix}", file=sys.stderr, flush=True)
    command = server_command(address, workers or min(cores(), 4))
    if sys.platform == "win32":
        sys.exit(subprocess.call(command))
    os.execv(sys.executable, command)
