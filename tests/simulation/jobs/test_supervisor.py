import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

from simulation.keeper import Keeper
from simulation.store import Store
from tests.server import until


@pytest.fixture
def started(monkeypatch):
    """Every runner that any keeper starts."""
    runners, spawn = [], Keeper._spawn

    def recording(keeper):
        runners.append(runner := spawn(keeper))
        return runner

    monkeypatch.setattr(Keeper, "_spawn", recording)
    return runners


@pytest.fixture
def keepers(tmp_path):
    """Four web workers' keepers of one cache."""
    made = [Keeper(Store(tmp_path / "cache", 2**24), 1, None) for _ in range(4)]
    yield made
    for keeper in made:
        keeper.close()


def ask_at_once(keepers):
    with ThreadPoolExecutor(len(keepers)) as pool:
        list(pool.map(Keeper.ensure_runner, keepers))


def test_web_workers_that_ask_at_once_start_one_runner(started, keepers):
    ask_at_once(keepers)
    assert len(started) == 1


def test_another_web_worker_replaces_a_killed_runner(started, keepers):
    keepers[0].ensure_runner()
    started[0].kill()
    until(lambda: ask_at_once(keepers[1:]) or len(started) > 1)
    assert [runner.poll() is None for runner in started] == [False, True]


def test_a_wiped_cache_ends_up_with_one_runner(started, keepers, tmp_path):
    keepers[0].ensure_runner()
    shutil.rmtree(tmp_path / "cache")
    ask_at_once(keepers[1:])
    until(lambda: started[0].poll() is not None)
    ask_at_once(keepers)
    assert [runner.poll() is None for runner in started] == [False, True]
