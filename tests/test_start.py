"""start.py, with stand-ins for Python and pip."""

import ast

import pytest

import start


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """`versions` gives each Python's. A command fails if it holds one of the `failing` words."""

    class Machine:
        versions, failing, commands = {"python3": (3, 12)}, [], []

    def succeeds(*command):
        Machine.commands.append(" ".join(map(str, command)))
        if "venv" in command:
            start.VENV.mkdir(exist_ok=True)
            Machine.versions[start.own_python()] = Machine.versions[command[0]]
        return not any(word in Machine.commands[-1] for word in Machine.failing)

    monkeypatch.setattr(start, "VENV", tmp_path / "environment")
    monkeypatch.setattr(start, "succeeds", succeeds)
    monkeypatch.setattr(start, "version_of", lambda python: Machine.versions.get(python, ()))
    monkeypatch.setattr("sys.executable", "python3")
    monkeypatch.setattr("shutil.which", lambda name: name)
    return Machine


def test_an_old_python_can_read_it():
    assert ast.parse((start.ROOT / "start.py").read_text(), feature_version=(3, 7)).body


def test_an_old_python_is_refused_before_anything_is_made_unless_there_is_another(machine):
    machine.versions["python3"] = (3, 9)
    with pytest.raises(SystemExit, match=r"needs Python 3\.11"):
        start.set_up(False)
    assert not machine.commands
    machine.versions["python3.13"] = (3, 13)
    start.set_up(False)
    assert machine.commands[0].startswith("python3.13 -m venv")


def test_without_builds_of_the_pins_the_ranges_are_tried_and_set_up_happens_once(machine):
    machine.failing.append("requirements.txt")
    start.set_up(False)
    assert machine.commands[-1].endswith("--only-binary=:all: -e .")
    machine.commands.clear()
    start.set_up(False)
    assert not machine.commands


def test_a_failure_says_what_to_do_and_a_retry_starts_afresh(machine):
    machine.versions["python3"] = (3, 15)
    machine.failing.append("pip")
    with pytest.raises(SystemExit, match=r"Python 3\.15 .* PYTHON=.* Intel Mac"):
        start.set_up(False)
    machine.versions["python3"], machine.failing[:] = (3, 13), []
    start.set_up(False)
    assert machine.versions[start.own_python()] == (3, 13)


def test_the_version_of_a_real_python_and_of_none():
    assert start.version_of(start.sys.executable) == start.sys.version_info[:2]
    assert start.version_of("no-such-python") == ()
