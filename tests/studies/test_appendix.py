"""The bias function of Wang's appendix, evaluated term by term, against our single sum."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from simeqlib import theory
from simeqlib.studies import wang_2017


def appendix_terms(model):
    """The eight terms of order 1/T, in the program's notation, with the signs of Theorem 1.

    The program loops over a lag l and a delay t, with the block e_l J_(t-l)'. Here E[t] is that
    block summed over l. Its Qw is read as the thesis defines it: the noise's share of E[Z'Z].
    """
    T = model.T
    G = 3  # equations
    P = 12  # lagged endogenous variables
    K = len(model.predetermined)
    Gamma = model.reduced_form[:P].reshape(4, G, G)
    Omega = model.omega

    J = [np.eye(G)]
    for t in range(1, T):
        J.append(sum(Gamma[i] @ J[t - 1 - i] for i in range(min(t, 4))))
    E = [np.vstack([J[t - i].T if t >= i else 0 * J[0] for i in range(1, 5)]) for t in range(T)]
    path = np.vstack([model.start, model.mean_path])
    Zb = np.hstack([path[4 - i : -i] for i in range(1, 5)] + [model.exog])
    Rb = np.hstack([model.mean_path[:, 1:], Zb[:, :15]])
    A = np.hstack([model.reduced_form[:P, 1:], np.eye(P, 15)])
    I2 = np.eye(K, P)
    phi = Omega @ model.B[:, 0]
    psi = np.pad(phi[1:], (0, 15))

    Qw = sum((T - t) * E[t] @ Omega @ E[t].T for t in range(T))
    Qz = np.linalg.inv(Zb.T @ Zb + I2 @ Qw @ I2.T)
    Qs = np.linalg.inv(Rb.T @ Rb + A.T @ Qw @ A)
    Qzs = I2.T @ Qz @ I2
    AQA = A @ Qs @ A.T

    def with_trace(M):
        return M + np.trace(M) * np.eye(len(M))

    mixed = Rb.T @ Zb @ Qz @ I2 @ Qw @ A
    terms = {}
    terms[1] = -with_trace(Rb.T @ Zb @ Qz @ Zb.T @ Rb @ Qs) @ psi
    terms[2] = np.trace(Zb @ Qz @ Zb.T) * psi - sum(
        with_trace(Rb.T @ np.eye(T, k=-t) @ Rb @ Qs) @ A.T @ E[t] @ phi for t in range(1, T)
    )
    terms[5] = -(with_trace(mixed @ Qs) + mixed.T @ Qs) @ psi
    terms[8] = -with_trace(A.T @ Qw @ Qzs @ Qw @ A @ Qs) @ psi
    terms[14] = np.trace(Qw @ Qzs) * psi
    terms[18] = -np.trace(Zb @ Qz @ I2 @ Qw @ A @ Qs @ Rb.T) * psi
    pairs = [(r, s) for r in range(1, T) for s in range(1, T - r)]
    terms[21] = -sum(
        (T - r - s) * A.T @ E[r + s] @ Omega @ E[s].T @ AQA @ E[r] @ phi for r, s in pairs
    )
    terms[22] = -sum(
        (T - t - s) * np.trace(E[s].T @ AQA @ E[t + s] @ Omega) * A.T @ E[t] @ phi for t, s in pairs
    )
    return {number: Qs @ term for number, term in terms.items()}


@pytest.mark.parametrize("T", [50, 100])
@pytest.mark.parametrize("L", [2, 4, 6])
def test_eight_terms_of_the_appendix_sum_to_our_formula(T, L):
    model = wang_2017.design(T, L)
    terms = appendix_terms(model)
    ours = theory.dynamic_bias(model.equation(0).expansion).total
    assert_allclose(sum(terms.values()), ours, atol=1e-9)
    assert abs(terms[21] + terms[22]).max() > 1e-3  # Theorem 1, in our copy, lacks these two
