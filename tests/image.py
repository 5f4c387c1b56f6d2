"""`make image`: build the Dockerfile with buildah, run it, and check what a lab relies on.

It needs neither a Docker engine nor an image registry: the base is made with debootstrap.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.server import ROOT, Server, fetch

USER = 10001


def make_base(buildah, folder):
    """Debian with Python, and with this machine's certificates so that pip trusts what it does."""
    options = ["--variant=minbase", "--include=python3,python3-venv,ca-certificates"]
    subprocess.run(
        ["debootstrap", *options, "bookworm", folder], check=True, stdout=subprocess.DEVNULL
    )
    bundle = "etc/ssl/certs/ca-certificates.crt"
    shutil.copy(Path("/") / bundle, folder / bundle)
    (folder / "etc/pip.conf").write_text(f"[global]\ncert = /{bundle}\n")
    container = buildah("from", "scratch")
    buildah("add", container, folder, "/")
    buildah("commit", container, "ucna-lab-base")
    buildah("rm", container)


def check(buildah, prefix, folder):
    container = buildah("from", "--pull-never", "ucna-lab")
    config = json.loads(buildah("inspect", "--type=image", "ucna-lab"))["Docker"]["config"]

    def inside(script):
        return buildah("run", container, "--", "sh", "-c", script)

    assert inside("id -u") == str(USER)
    assert list(config["Volumes"]) == ["/cache"]
    # Closing the shared temporary folders stands in for the compose file's read-only root.
    buildah("run", "--user=0", container, "--", "chmod", "755", "/tmp", "/var/tmp", "/run/lock")
    elsewhere = "-path /cache -o -path /dev -o -path /proc -o -path /sys"
    assert not inside(
        f"find / '(' {elsewhere} ')' -prune -o ! -type l -writable -print 2>/dev/null; true"
    )

    # The container shares this machine's network here, so it is kept to loopback.
    settings = ["--env", "UCNA_LAB_HOST=127.0.0.1", "--env", "UCNA_LAB_PORT={port}"]
    with Server(folder, [*prefix, "run", *settings, container, "--", *config["Cmd"]]) as server:
        assert inside("find /cache/kernels -name 'vectorised.*'"), "Healthy before it was warm."
        port = ["--env", f"UCNA_LAB_PORT={server.port}"]
        buildah("run", *port, container, "--", *config["Healthcheck"]["Test"][1:])
        assert b"workbench.css" in fetch(server.url)
        status = server.finish({})["updates"]["simulation-status"]["children"]
        assert "error about" in status, status
        assert {process.uids().real for process in server.runners()} == {USER}
    print(f"The image serves the page as user {USER}. {status}")


def main():
    missing = [tool for tool in ("buildah", "debootstrap") if not shutil.which(tool)]
    if missing or os.geteuid():
        sys.exit("This needs root, buildah and debootstrap: apt-get install buildah debootstrap.")
    os.environ["BUILDAH_ISOLATION"] = "chroot"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        folder.chmod(0o755)
        prefix = [
            "buildah",
            "--storage-driver=vfs",
            f"--root={name}/store",
            f"--runroot={name}/run",
        ]

        def buildah(*arguments):
            command = [*prefix, *map(str, arguments)]
            return subprocess.run(
                command, check=True, stdout=subprocess.PIPE, text=True
            ).stdout.strip()

        make_base(buildah, folder / "base")
        options = ["--pull-never", "--format=docker", "--build-arg=BASE=localhost/ucna-lab-base"]
        buildah("bud", *options, "--tag=ucna-lab", ROOT)
        check(buildah, prefix, folder)


if __name__ == "__main__":
    main()
