"""What the hidden tests share. build.py copies this function into each setup cell, hidden."""


def _checker(notebook: dict) -> object:
    """A decorator that runs a test at once, apart from whatever the student has changed.

    The test's arguments are the student's variables of those names. Its other names are those of
    the setup cell, as they were when it ended, and `same`, `own` and `flat`.
    """
    import copy
    import inspect
    import sys
    import tracemalloc
    from types import FunctionType, ModuleType
    from typing import Any

    import numpy as np

    def flat(value: Any) -> Any:
        if isinstance(value, (list, tuple)):
            return np.concatenate([np.zeros(0), *map(flat, value)])
        return np.asarray(value, dtype=float).ravel()

    def same(answer: Any, expected: Any, rtol: float = 1e-5, atol: float = 1e-10) -> None:
        """The same numbers in the same order, in any shape."""
        answer, expected = flat(answer), flat(expected)
        assert len(answer) == len(expected), f"{len(answer)} numbers, where {len(expected)} are due"
        assert np.allclose(answer, expected, rtol, atol), "wrong values on a hidden input"

    def own(function: Any, *arguments: Any, megabytes: float = 0) -> Any:
        """Call a student's function on copies, and fail if it hands the work to a library."""
        packages = {"simeqlib", "linearmodels", "statsmodels", "ivmodels", "pyfixest"}
        used = set()

        def watch(frame: Any, event: str, _: object) -> None:
            package = str(frame.f_globals.get("__name__")).partition(".")[0]
            if package in packages:
                used.add(package)
            elif package == "scipy" and frame.f_code.co_name in ("kstest", "ks_1samp"):
                used.add("SciPy's test")

        arguments = tuple(a if callable(a) else copy.deepcopy(a) for a in arguments)
        if megabytes:
            tracemalloc.start()
        sys.setprofile(watch)
        try:
            result = function(*arguments)
        finally:
            sys.setprofile(None)
            peak = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
        assert not used, f"this task is to be done without {min(used)}"
        if megabytes:
            assert peak <= megabytes, "it forms a matrix with T rows and T columns"
        return result

    given: dict[str, Any] = {"__builtins__": notebook["__builtins__"]}
    for name, value in list(notebook.items()):
        if isinstance(value, FunctionType) and value.__globals__ is notebook:
            parts = value.__defaults__, value.__closure__
            given[name] = FunctionType(value.__code__, given, name, *parts)
        elif isinstance(value, ModuleType) or callable(value):
            given[name] = value
        elif name[0] != "_" and name not in ("In", "Out"):
            try:
                given[name] = copy.deepcopy(value)
            except Exception:  # something of the student's, from a cell above the setup
                continue
    given.update(same=same, own=own, flat=flat)

    def check(test: Any) -> None:
        names = list(inspect.signature(test).parameters)
        for name in names:
            assert name in notebook, f"{name} is not defined"
        FunctionType(test.__code__, given)(*(notebook[name] for name in names))

    return check
