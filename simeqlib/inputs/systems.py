"""From a system's formulas and identities to its `Structure`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from simeqlib import _linalg as la
from simeqlib._checks import Array, InputError, suggest, warn
from simeqlib.inputs.columns import check_frame, listed, quote
from simeqlib.inputs.design import check_nesting
from simeqlib.inputs.formula import Parsed, parse
from simeqlib.inputs.identities import CONSTANT, Identity, parse_identity
from simeqlib.inputs.matrices import Coding, check_size, matrix, response
from simeqlib.inputs.rank import Names, dependencies, refuse_collinear, tolerances
from simeqlib.inputs.rows import read_rows
from simeqlib.inputs.structure import Structure
from simeqlib.inputs.terms import INTERCEPT, variables
from simeqlib.samples.reduction import triangularise


def _check_listing(parsed: list[Parsed], identities: list[Identity], endogenous: list[str]) -> None:
    """An identity determines a variable, which must not then serve as an instrument.

    If some combination of the equations and identities has no endogenous variable left in it, it
    makes an instrument a function of the errors. Ranks show that, however they are arranged.
    """
    binding = [identity for identity in identities if set(identity.weights) & set(endogenous)]
    current = [n for i in binding for n in i.weights if n != CONSTANT and n not in i.lags]
    unlisted = [name for name in dict.fromkeys(current) if name not in endogenous]
    if not unlisted:
        return
    defined = [name for name in unlisted if any(i.left == [name] for i in binding)]
    exact = np.array([[i.weights.get(name, 0.0) for name in endogenous] for i in binding])
    used = np.array([[name in variables(p.terms) for name in endogenous] for p in parsed])
    typical = np.where(used, np.random.default_rng(0).uniform(1, 2, used.shape), 0.0)
    rank, together = la.coefficient_rank(exact), la.coefficient_rank(np.vstack([exact, typical]))
    suspects = " or ".join(map(repr, defined or unlisted))
    message = (
        f"The identities tie {suspects} to the endogenous variables. One that they determine "
        "cannot be an instrument. Add it to endogenous=."
    )
    overdetermined = together < rank + la.coefficient_rank(typical)
    # Two equations for one response may be rival forms of one relation, and so count once.
    if overdetermined and (defined or len({p.response for p in parsed}) == len(parsed)):
        raise InputError(message)
    without_each = [np.delete(exact, j, axis=1) for j in range(len(endogenous))]
    fixed_by_instruments = any(la.coefficient_rank(rest) < rank for rest in without_each)
    if overdetermined or (together < len(endogenous) and (defined or fixed_by_instruments)):
        warn(f"{message} If it is exogenous, write the identity for an endogenous variable.")


def _pool(
    parts: dict[str, Names], z: list[str], added: list[str], Z: Array, tolerance: Array
) -> tuple[list[str], dict[str, str], dict[str, Names]]:
    """A basis of the predetermined columns `z`, its twins, and the equations with instruments.

    Equations may spell the same controls in different ways, so they are pooled by their span.
    """
    factor = triangularise([Z])

    def check(names: list[str], what: str) -> None:
        places = [z.index(name) for name in names]
        refuse_collinear(factor[:, places], names, what, tolerance[places])

    made_of = dependencies(factor, tolerance)
    basis = [name for j, name in enumerate(z) if j not in made_of]
    if len(basis) + len(parts) > len(Z):
        raise InputError(
            f"Too few rows: {len(Z)}, for {len(z)} instruments and {len(parts)} equations."
        )
    twins = {z[j]: z[others[0]] for j, others in made_of.items() if len(others) == 1}
    check([n for n in z if n in basis or (n in added and not n.endswith("]"))], "instruments")
    equations = {}
    for key, names in parts.items():
        check(names.exog, f"regressors in the equation {key!r}")
        order = [z.index(name) for name in dict.fromkeys(names.exog + basis)]
        repeats = dependencies(factor[:, order], tolerance[order])
        spanning = [z[j] for place, j in enumerate(order) if place not in repeats]
        equations[key] = replace(names, instruments=spanning[len(names.exog) :])
    return basis, twins, equations


def read_system(
    equations: Mapping[str, str],
    data: object,
    endogenous: Sequence[str],
    identities: Sequence[str],
    instruments: Sequence[str],
    time: object,
) -> Structure:
    if not isinstance(equations, Mapping) or not equations:
        raise InputError("Give the equations as a dict, such as {'demand': 'Q ~ P + D', ...}.")
    frame, endogenous = check_frame(data), listed("endogenous=", endogenous)
    parsed = {str(key): parse(formula, frame) for key, formula in equations.items()}
    if any(p.endog for p in parsed.values()):
        raise InputError("A system's formulas take no brackets. List the variables in endogenous=.")
    exact = [parse_identity(t, frame.columns.tolist()) for t in listed("identities=", identities)]
    further = [quote(t) if t in frame.columns else t for t in listed("instruments=", instruments)]
    first = next(iter(equations.values())).partition("~")[0]
    for text in further:  # alone, so that a minus sign cannot remove another instrument
        parse(f"{first}~ {text}", frame)
    extra = parse(f"{first}~ {' + '.join(['0', *further])}", frame)
    terms = [term for p in parsed.values() for term in p.terms]
    lags = dict(extra.lags)
    relations: list[Parsed | Identity] = [*parsed.values(), *exact]
    for relation in relations:
        lags |= relation.lags
    in_identities = [name for i in exact for name in i.weights if name != CONSTANT]
    rows = read_rows(frame, terms + extra.exog, lags, numbers=in_identities, time=time)
    if lags:
        rows.refuse_gap()
    warn(*rows.cautions)
    known = variables(terms) + in_identities
    for name in endogenous:
        if name not in known:
            raise InputError(f"The endogenous {name!r} is in no equation.{suggest(name, known)}")
    if clash := set(variables(extra.exog)) & set(endogenous):
        raise InputError(f"{min(clash)!r} is endogenous, so it cannot be among the instruments.")
    if CONSTANT in rows.columns and not np.all(rows.columns[CONSTANT] == 1):
        raise InputError(f"A column is called {CONSTANT!r}, as the constant is. Rename it.")
    for p in [*parsed.values(), extra]:
        check_nesting(p, rows)
        check_size(p.terms, rows)
    for identity in exact:
        identity.check(rows)

    values: dict[str, Array] = {}
    sources = {name: [rows.columns[name]] for name in in_identities}

    def keep(array: Array, coding: Coding) -> list[str]:
        values.update(zip(coding.names, array.reshape(len(array), -1).T, strict=True))
        sources.update(coding.origins)
        return coding.names

    parts, codings = {}, []
    for key, p in parsed.items():
        moving = [term for term in p.exog if set(variables([term])) & set(endogenous)]
        fixed = [term for term in p.exog if term not in moving]
        if not set(variables([p.response])) & set(endogenous):
            raise InputError(f"The response of {key!r} is missing from endogenous=. Add it.")
        if p.response in p.exog or not p.exog:
            raise InputError(f"The equation {key!r} needs regressors other than its response.")
        name = keep(*response(p.response, rows))[0]
        exog, coding = matrix(fixed, rows)
        codings.append(coding)
        parts[key] = Names(name, keep(*matrix(moving, rows, fixed)), keep(exog, coding), [])
    _check_listing(list(parsed.values()), exact, endogenous)
    values |= {name: rows.numbers(name) for name in in_identities}
    values[CONSTANT] = np.ones(len(rows.index))
    z = [name for names in parts.values() for name in names.exog]
    z = list(dict.fromkeys(z + [n for i in exact for n in i.weights if n not in endogenous]))
    intercept = [INTERCEPT] if INTERCEPT in terms else []
    added = [name for name in keep(*matrix(extra.exog, rows, intercept)) if name not in z]
    z += added
    Z = np.reshape([values[name] for name in z], (len(z), len(rows.index))).T
    basis, twins, named = _pool(parts, z, added, Z, tolerances(z, sources))
    return Structure(
        named, exact, endogenous, z, basis, twins, values, sources, rows, codings, extra.exog
    )
