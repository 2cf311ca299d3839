"""The covariances, by the names that `cov=` takes."""

from numpy.typing import ArrayLike

from simeqlib._checks import InputError, check_choice, check_count
from simeqlib.inference.covariances.base import Covariance
from simeqlib.inference.covariances.bekker import Bekker
from simeqlib.inference.covariances.bootstrap import Bootstrap
from simeqlib.inference.covariances.classical import Classical
from simeqlib.inference.covariances.corrected import Corrected
from simeqlib.inference.covariances.sandwiches import HAC, Cluster, Robust
from simeqlib.samples.sandwich import cluster_codes

COVARIANCES: dict[str, type[Covariance]] = {
    "classical": Classical,
    "robust": Robust,
    "cluster": Cluster,
    "hac": HAC,
    "corrected": Corrected,
    "bootstrap": Bootstrap,
    "bekker": Bekker,
}


def kind_of(cov: str) -> type[Covariance]:
    check_choice("cov", cov, COVARIANCES)
    return COVARIANCES[cov]


def make_covariance(
    cov: str,
    clusters: ArrayLike | None = None,
    bandwidth: int | None = None,
    small: bool = True,
    centre: str = "mean",
) -> Covariance:
    """The covariance that these options name. An option that it would ignore is refused."""
    kind = kind_of(cov)
    check_choice("centre", centre, ("mean", "estimate"))
    if bandwidth is not None:
        check_count("bandwidth", bandwidth, 0)
    if ("clusters" in kind.takes) != (clusters is not None):
        raise InputError("cov='cluster' and clusters= go together. Give both or neither.")
    if bandwidth is not None and "bandwidth" not in kind.takes:
        raise InputError("bandwidth= needs cov='hac'.")
    if centre != "mean" and "centre" not in kind.takes:
        raise InputError("centre= needs cov='bootstrap'.")
    codes = None if clusters is None else cluster_codes(clusters)
    return kind(codes, bandwidth, small, centre)
