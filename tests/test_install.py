"""The product as users start it: from a wheel, from a git address, and from the checkout."""

import re
import shutil
import subprocess
import sys
import sysconfig
import venv

import pytest

from tests.server import BIN, ROOT, Server, fetch

SOURCES = ("app.py", "assets", "components", "simulation", "solvers", "ucna_lab")


def run(*command, **options):
    subprocess.run([str(word) for word in command], check=True, capture_output=True, **options)


def check_serves_and_simulates(server):
    styles = re.findall(r'href="/(assets/[^"]+\.css[^"]*)"', fetch(server.url).decode())
    assert any(b".workbench" in fetch(server.url + style) for style in styles)
    reply = server.finish({"r_u": "3", "r_b": "30", "omega": "12"})
    assert reply["overlays"]["distribution"]["under"][0]["name"] == "Simulation"


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    folder = tmp_path_factory.mktemp("repository")
    for name in (*SOURCES, "pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, folder / name)
    identity = ("-c", "user.name=Test", "-c", "user.email=test@example.org")
    for command in (["init"], ["add", "."], [*identity, "commit", "-m", "Test"]):
        run("git", *command, cwd=folder)
    return folder


def install(source, folder):
    """Into a new environment that borrows this one's dependencies, but not its editable install."""
    venv.create(folder, symlinks=True)
    packages = next(folder.glob("lib/python*/site-packages"))
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    options = ("--no-deps", "--no-build-isolation", "--no-index", "--ignore-installed")
    run(folder / "bin/python", "-m", "pip", "install", *options, source, cwd=folder)
    return packages


def product_files(packages):
    found = (path for name in SOURCES for path in [packages / name, *(packages / name).rglob("*")])
    files = (path for path in found if path.is_file() and "__pycache__" not in path.parts)
    return {path.relative_to(packages): path.read_bytes() for path in files}


def test_a_wheel_and_a_git_address_install_the_whole_product(repository, tmp_path):
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, repository)
    from_wheel = install(next(tmp_path.glob("*.whl")), tmp_path / "wheel")
    from_git = install(f"git+file://{repository}", tmp_path / "git")
    assert product_files(from_wheel) == product_files(from_git) == product_files(ROOT)

    # The two are identical, so one is served. It must not touch the user's own files.
    for name in ("app", "simulation", "gunicorn.conf"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the wrong module')")
    command = [tmp_path / "wheel/bin/ucna-lab", "serve", "--port", "{port}", "--workers", "1"]
    with Server("relative-cache", command, cwd=tmp_path) as server:
        check_serves_and_simulates(server)
        assert server.process.cwd() == str(from_wheel)
    assert (tmp_path / "relative-cache").is_dir()


@pytest.mark.parametrize(
    "command",
    [
        [sys.executable, "app.py", "--port", "{port}"],
        [BIN / "gunicorn", "--no-control-socket", "-w3", "-b127.0.0.1:{port}", "app:server"],
    ],
    ids=["python app.py", "gunicorn app:server"],
)
def test_from_the_checkout(command, tmp_path):
    with Server(tmp_path, command, cwd=ROOT) as server:
        check_serves_and_simulates(server)
        listening = [c.laddr.ip for c in server.process.net_connections() if c.status == "LISTEN"]
        assert listening == ["127.0.0.1"]
