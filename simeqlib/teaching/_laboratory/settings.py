"""What a laboratory shows: its model, its sliders and its series, checked."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from simeqlib._checks import InputError, check_choice, check_count, check_number
from simeqlib.teaching._colours import COLOURS, LABELS, PALETTE

ESTIMATORS = ("ols", "2sls", "liml", "fuller1")
DEFAULT_ESTIMATORS = {
    "scatter": ("ols", "2sls"),
    "estimators": ESTIMATORS,
    "running": ("2sls", "liml", "fuller1"),
    "intervals": ("2sls",),
}
VIEWS = (*DEFAULT_ESTIMATORS, "ar1")
SPARE_ROWS = 3
"""The least T - k2. The script's chi-squared numbers need T - k2 - 1 to be two or more."""


@dataclass(frozen=True)
class Parameter:
    label: str
    symbol: str
    default: float
    limits: tuple[float, float]
    stops: Sequence[float]
    """Where its slider can rest. They are closest where the picture changes fastest."""


PARAMETERS = {
    "mu2": Parameter(
        "Strength",
        "μ²",
        10,
        (0, 10_000),
        [*(i / 2 for i in range(20)), *range(10, 30), *range(30, 100, 5), *range(100, 301, 20)],
    ),
    "rho": Parameter("Endogeneity", "ρ", 0.8, (-0.99, 0.99), [i / 20 for i in range(-19, 20)]),
    "k2": Parameter("Instruments", "k₂", 4, (1, 100), range(1, 31)),
    "phi": Parameter(
        "Persistence",
        "φ",
        0.9,
        (-0.99, 0.99),
        [i / 100 for i in (*range(-90, 80, 5), *range(80, 100))],
    ),
    "T": Parameter(
        "Sample size",
        "T",
        100,
        (10, 2000),
        [*range(10, 100, 5), *range(100, 200, 10), *range(200, 500, 25), *range(500, 1001, 50)],
    ),
}
LONGEST_PATH = 200
"""Where the slider for T ends in "ar1", the one view whose cost grows with T."""


@dataclass(frozen=True)
class Series:
    """One estimator, or one kind of interval."""

    name: str
    label: str
    colour: str


@dataclass(frozen=True)
class Settings:
    view: str
    model: dict[str, float]
    sliders: list[str]
    series: list[Series]

    def stops(self, name: str) -> list[float]:
        """A slider's stops, which include its starting value."""
        stops = PARAMETERS[name].stops
        if self.view == "ar1":
            stops = [stop for stop in stops if stop <= LONGEST_PATH]
        return sorted({*stops, self.model[name]})

    def describe(self, names: Iterable[str]) -> str:
        """Such as "strength μ² = 10, sample size T = 100"."""
        parts = []
        for name in names:
            parameter = PARAMETERS[name]
            value = f"{self.model[name]:,g}".replace("-", "−")
            parts.append(f"{parameter.label.lower()} {parameter.symbol} = {value}")
        return ", ".join(parts)


def _picked(
    argument: str, names: object, choices: Sequence[str], default: Sequence[str]
) -> list[str]:
    if names is None:
        return list(default)
    if isinstance(names, str):
        names = [names]
    if not isinstance(names, Iterable):
        raise InputError(f"{argument} must be a list of names, not {names!r}.")
    picked = list(names)
    for name in picked:
        check_choice(argument.removesuffix("s"), name, choices)
        if picked.count(name) > 1:
            raise InputError(f"{argument} names {name!r} twice.")
    if not picked and argument != "sliders":
        raise InputError(f"{argument} must name at least one of {', '.join(map(repr, choices))}.")
    return picked


def _model(view: str, values: dict[str, float]) -> dict[str, float]:
    used = ("phi", "T") if view == "ar1" else ("mu2", "rho", "k2", "T")
    model: dict[str, float] = {}
    for name, value in values.items():
        check_number(name, value)
        low, high = PARAMETERS[name].limits
        if name not in used:
            if value != PARAMETERS[name].default:
                raise InputError(f"The view {view!r} has no {name}. It uses {', '.join(used)}.")
        elif isinstance(value, bool) or not low <= value <= high:
            raise InputError(f"{name} must be between {low:,} and {high:,}, not {value!r}.")
        elif name in ("k2", "T"):
            model[name] = check_count(name, value)
        else:
            model[name] = float(value)
    if view != "ar1" and model["T"] < model["k2"] + SPARE_ROWS:
        raise InputError(
            f"With {model['k2']} instruments, T must be at least {model['k2'] + SPARE_ROWS}."
        )
    return model


def _series(view: str, estimators: object, intervals: object) -> list[Series]:
    if intervals is not None and view != "intervals":
        raise InputError(f"The view {view!r} shows no intervals. Leave that argument out.")
    if view == "ar1":
        if estimators is not None:
            raise InputError("The view 'ar1' always shows OLS. Leave estimators out.")
        return [Series("ols", "OLS", COLOURS["ols"]), Series("corrected", "Corrected", PALETTE[4])]
    names = _picked("estimators", estimators, ESTIMATORS, DEFAULT_ESTIMATORS[view])
    if view != "intervals":
        return [Series(name, LABELS[name], COLOURS[name]) for name in names]
    kinds = _picked("intervals", intervals, ("t", "ar"), ("t", "ar"))
    series = []
    if "t" in kinds:
        series += [Series(name, f"{LABELS[name]} t interval", COLOURS[name]) for name in names]
    elif estimators is not None:
        raise InputError("Anderson-Rubin sets use no estimator. Leave estimators out, or add 't'.")
    if "ar" in kinds:
        series.append(Series("ar", "Anderson-Rubin", PALETTE[4]))
    return series


def checked(
    view: str, values: dict[str, float], estimators: object, sliders: object, intervals: object
) -> Settings:
    check_choice("view", view, VIEWS)
    model = _model(view, values)
    shown = _picked("sliders", sliders, list(model), list(model))
    return Settings(view, model, shown, _series(view, estimators, intervals))
