"""Every method, and the names by which users ask for them."""

from simeqlib._checks import check_choice
from simeqlib.estimators.base import Method
from simeqlib.estimators.family import BMOM, LIML, MELO, OLS, TSLS, DoubleKClass, Fuller, Nagar
from simeqlib.estimators.gmm import GMM
from simeqlib.estimators.jive import Jive

NAMED: dict[str, Method] = {
    "ols": OLS,
    "2sls": TSLS,
    "liml": LIML,
    "fuller1": Fuller(1.0),
    "fuller4": Fuller(4.0),
    "melo": MELO(),
    "bmom": BMOM(),
    "jive": Jive(1),
    "jive2": Jive(2),
    "gmm": GMM(),
}

METHODS = {kind.__name__: kind for kind in [*map(type, NAMED.values()), DoubleKClass, Nagar]}
"""Their classes, by the names that saved runs record."""


def resolve(method: str | Method) -> Method:
    if isinstance(method, Method):
        return method
    name = method.lower() if isinstance(method, str) else method
    check_choice("method", name, NAMED)
    return NAMED[name]
