"""Timing and memory helpers. Every speed is reported as a ratio measured in one run."""

import resource
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable


def seconds(*tasks: Callable[[], object], repeats: int = 7) -> list[float]:
    """The best processor time of each task, run in turns so that they share the machine's moods."""
    best = [float("inf")] * len(tasks)
    for _ in range(repeats):
        for i, task in enumerate(tasks):
            start = time.process_time()
            task()
            best[i] = min(best[i], time.process_time() - start)
    return best


def python_seconds(*arguments: object) -> float:
    """The processor time of a Python command, and of all that it starts."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run([sys.executable, *map(str, arguments)], check=True, stdout=sys.stderr)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def peak_megabytes(task: Callable[[], object]) -> float:
    """The most memory that Python and NumPy allocate during the task."""
    tracemalloc.start()
    task()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def resident_megabytes() -> float:
    """This process's peak resident memory so far, on Linux."""
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1024


def report(what: str, value: float, goal: str = "") -> None:
    print(f"{what:<72}{value:>10,.2f}  {goal and f'(goal: {goal})'}", flush=True)
