"""For a worker to run."""

import time

from femstim import progress


def count_for_ever():
    with progress.task("Counting", 1000) as advance:
        while True:
            time.sleep(0.01)
            advance(1)
