import asyncio
import os

import pytest

from femstim.app.wording import Refusal
from femstim.app.workers import Cancelled, Worker
from femstim.errors import InputError
from femstim.units import CURRENT
from tests.app.work import count_for_ever


def with_worker(test):
    worker = Worker()
    try:
        asyncio.run(test(worker))
    finally:
        worker.stop()


def test_it_works_on_after_bad_input_a_fault_and_a_crash():
    async def test(worker):
        with pytest.raises(InputError, match="has no unit"):
            await worker.call(CURRENT.parse, "2")
        with pytest.raises(Refusal, match="ValueError"):
            await worker.call(int, "x")
        with pytest.raises(Refusal, match=r"status 3\b"):
            await worker.call(os._exit, 3)
        assert await worker.call(CURRENT.parse, "2 mA") == 0.002

    with_worker(test)


def test_abandoning_a_call_keeps_the_process_and_stopping_does_not():
    async def test(worker):
        first = await worker.call(os.getpid)
        with pytest.raises(Cancelled):
            await worker.call(count_for_ever, tell=lambda step: step.share and worker.abandon())
        assert await worker.call(os.getpid) == first
        with pytest.raises(Cancelled):
            await worker.call(count_for_ever, tell=lambda step: step.share and worker.stop())
        assert await worker.call(os.getpid) != first

    with_worker(test)
