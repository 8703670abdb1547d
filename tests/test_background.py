import threading

import pytest

from femstim.background import background
from femstim.errors import FemstimWarning, collected_warnings, warn


def test_a_steps_warnings_are_the_callers():
    with pytest.warns(FemstimWarning), collected_warnings() as notes, background() as start:
        start(warn, "from beside").result()
    assert notes == ["from beside"]


def test_a_failure_waits_for_the_running_step_and_drops_the_rest():
    begun, ended = threading.Event(), threading.Event()

    def slow():
        begun.set()
        ended.wait(10)

    with pytest.raises(KeyError), background() as start:
        running, waiting = start(slow), start(pytest.fail, "it was begun")
        waiting.add_done_callback(lambda _: ended.set())
        begun.wait(10)
        raise KeyError
    assert running.done() and waiting.cancelled()
