"""What reading ten seconds from an hour of 64 channels costs, beside reading all of it.

Usage: python -m benchmarks.recordings_excerpt [RATE]
"""

import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

from benchmarks.recordings_memory import MAKE
from femstim.io.recordings import read_recording


def cost(path, **excerpt):
    """The recording, the CPU seconds, and the peak in MB. Tracing is slow, so it has a run of its own."""
    tracemalloc.start()
    read_recording(path, **excerpt)
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    before = time.process_time()
    recording = read_recording(path, **excerpt)
    return recording, time.process_time() - before, peak


def main(rate="256"):
    print("| File | Whole: CPU (s) | Peak (MB) | Excerpt: CPU (s) | Peak (MB) | Equal |\n" + "|---" * 6 + "|")
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, "-c", MAKE, rate, "a.edf", "a.fif"], cwd=folder, check=True)
        for path in sorted(Path(folder).iterdir()):
            whole, seconds, peak = cost(path)
            part, part_seconds, part_peak = cost(path, start=1800, duration=10)
            equal = np.array_equal(part.samples, whole.samples[:, 1800 * int(rate) : 1810 * int(rate)])
            figures = f"{seconds:.2f} | {peak:.0f} | {part_seconds:.2f} | {part_peak:.0f}"
            print(f"| {path.suffix[1:].upper()} | {figures} | {equal} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
