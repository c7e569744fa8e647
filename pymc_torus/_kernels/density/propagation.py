"""The radial integral ∫ ∏ r_j exp(−r'Ar/2 + b'r) dr over r > 0, by expectation propagation (EP).

Each factor r_j 1(r_j > 0) is replaced by a Gaussian site exp(−τ_j r_j²/2 + ν_j r_j). The radii are then N(m, Σ), with
Σ = (A + diag τ)⁻¹ and m = Σ (b + ν). Without its site, r_j has the cavity exp(−λ_j r_j²/2 + h_j r_j), where

    λ_j = 1/Σ_jj − τ_j,   h_j = m_j/Σ_jj − ν_j,   t_j = h_j/√λ_j.

Times the true factor, that gives √λ_j r_j the density of ``radial_integrals``, with its H_1 and its cumulants κ₁ to κ₄
at t_j. The site that gives the same mean and variance is

    τ_j = λ_j (1/κ₂ − 1),   ν_j = √λ_j (κ₁/κ₂ − t_j).

Once all the sites are so, EP's log integral is

    (log det Σ + m'(b + ν))/2 + ∑_j (log H_1(t_j) − log(λ_j √Σ_jj) − m_j²/(2 Σ_jj)).

That runs low, by up to 0.05 nats at d = 12. Adding the first term of the Hermite expansion of its error,
S = ∑_{j<l} γ_j γ_l ϱ_jl³ / 6 with γ = κ₃/κ₂^1.5 the skewnesses and ϱ the correlations in Σ, removes most of that.
"""

import math
from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.density.radial_integrals import cumulants, log_normaliser
from pymc_torus._kernels.runtime.jit import allocating, inlined, inner
from pymc_torus._kernels.runtime.lanes import WIDTH, in_lane, load, store
from pymc_torus._kernels.runtime.padded import SEEN, accumulate, clear, eliminate, sandwich

# The integral is stationary in the sites, so a last change of 1e-4 standard deviations is far below its error.
TOLERANCE = 1e-4
_MAX_PASSES = 50


class Fit(NamedTuple):
    """EP's normal approximation to the radii, and what it knows of each site. Rows are padded to whole lanes."""

    mean: np.ndarray  # m
    cov: np.ndarray  # Σ
    site_precision: np.ndarray  # τ
    site_shift: np.ndarray  # ν
    cavity_scale: np.ndarray  # √λ
    cavity_mean: np.ndarray  # t
    skew: np.ndarray  # γ
    by_cov: np.ndarray  # this and the next three are derivatives of the correction S; see ``moments``
    by_cavity_mean: np.ndarray
    by_cavity_precision: np.ndarray
    by_cavity_shift: np.ndarray
    column: np.ndarray  # a vector and a matrix to work in
    scratch: np.ndarray


@allocating
def new_fit(d: int) -> Fit:
    width = d + -d % WIDTH
    return Fit(
        mean=np.zeros(width),
        cov=np.zeros((d, width)),
        site_precision=np.zeros(d),
        site_shift=np.zeros(d),
        cavity_scale=np.zeros(d),
        cavity_mean=np.zeros(d),
        skew=np.zeros(d),
        by_cov=np.zeros((d, width)),
        by_cavity_mean=np.zeros(d),
        by_cavity_precision=np.zeros(d),
        by_cavity_shift=np.zeros(d),
        column=np.zeros(width),
        scratch=np.zeros((d, width)),
    )


@inner
def _cavity(fit: Fit, j: int) -> tuple[float, float]:
    """√λ_j and t_j."""
    precision = 1.0 / fit.cov[j, j]
    scale = math.sqrt(precision - fit.site_precision[j])
    return scale, (fit.mean[j] * precision - fit.site_shift[j]) / scale


@inlined
def _set_marginal(fit: Fit, k: int, j: int, centre: float, variance: float) -> None:
    """Give radius ``j`` this mean and variance, and keep the others' distribution given it.

    With w = Σ_j / Σ_jj, m gains (centre − m_j) w and Σ gains (variance − Σ_jj) ww'. The j-th entries are set outright,
    since in a far tail the sums cancel.
    """
    mean, cov, w = fit.mean, fit.cov, fit.column
    inverse, shift, change = 1.0 / cov[j, j], centre - mean[j], variance - cov[j, j]
    for p in range(0, k, WIDTH):
        store(w, (p,), load(cov, (j, p)) * inverse)
    for p in range(0, k, WIDTH):
        weights = load(w, (p,))
        for m in range(k):
            store(cov, (m, p), in_lane(j - p, variance * w[m], load(cov, (m, p)) + change * w[m] * weights))
        store(cov, (j, p), variance * weights)
        store(mean, (p,), in_lane(j - p, centre, load(mean, (p,)) + shift * weights))


@inner
def propagate(quadratic: np.ndarray, linear: np.ndarray, k: int, fit: Fit, tolerance: float) -> float:
    """Fit the sites, one after another from 0. Return log det Σ; NaN if A is not positive definite."""
    mean, cov = fit.mean, fit.cov
    clear(cov, k)
    for j in range(k):
        for m in range(k):
            cov[j, m] = quadratic[j, m]
    log_det, product = -eliminate(cov, None, SEEN, k), 1.0
    for j in range(k):
        fit.site_precision[j] = fit.site_shift[j] = 0.0
    for p in range(0, k, WIDTH):
        store(mean, (p,), 0.0)
        for m in range(k):
            store(mean, (p,), load(mean, (p,)) + linear[m] * load(cov, (m, p)))

    for _ in range(_MAX_PASSES):
        change = 0.0
        for j in range(k):
            scale, t = _cavity(fit, j)
            centre, spread, _, _ = cumulants(t)
            fit.site_precision[j] = scale**2 * (1.0 / spread - 1.0)
            fit.site_shift[j] = scale * (centre / spread - t)
            variance, old = spread / scale**2, cov[j, j]
            shift = centre / scale - mean[j]
            change = max(change, shift**2 / variance + (1.0 - variance / old) ** 2)
            log_det, product = accumulate(log_det, product, variance / old)
            _set_marginal(fit, k, j, centre / scale, variance)
        if not change > tolerance**2:
            break
    return log_det + math.log(product)


@inner
def log_integral(quadratic: np.ndarray, linear: np.ndarray, k: int, fit: Fit, tolerance: float) -> float:
    """EP's log integral plus S. This leaves in ``fit`` what ``moments`` needs."""
    total = 0.5 * propagate(quadratic, linear, k, fit, tolerance)
    for j in range(k):
        scale, t = _cavity(fit, j)
        _, spread, third, _ = cumulants(t)
        fit.cavity_scale[j], fit.cavity_mean[j], fit.skew[j] = scale, t, third / (spread * math.sqrt(spread))
        sd = math.sqrt(fit.cov[j, j])
        total += log_normaliser(t) - math.log(scale**2 * sd)
        total += 0.5 * fit.mean[j] * (linear[j] + fit.site_shift[j] - fit.mean[j] / fit.cov[j, j])
        fit.column[j] = fit.skew[j] / sd**3
        for m in range(j):
            total += fit.column[j] * fit.column[m] * fit.cov[j, m] ** 3 / 6.0
    return total


@inner
def moments(fit: Fit, k: int, first: np.ndarray, second: np.ndarray) -> None:
    """E r and E rr', as the derivatives of ``log_integral`` in b and in −A/2.

    EP's own part is stationary in the sites, and gives m and Σ + mm'. S is not, and is differentiated through EP's
    fixed point. Write ∂x for the derivative of S in x, and w_jl = Σ_jl/Σ_ll.

    1. Directly, with g_j = ∑_{l≠j} γ_l ϱ_jl³/6, S has the derivative g_j (κ₄ − 1.5 κ₃²/κ₂)/κ₂^1.5 in t_j. That in Σ is
       G_jl = γ_j γ_l ϱ_jl² / (4 √(Σ_jj Σ_ll)), with G_jj = −1.5 γ_j g_j/Σ_jj. So that in A + diag τ is −U = −Σ G Σ.
    2. A site moves the other radii's cavities, and a cavity moves its own site. These are solved by passes like EP's:

           ∂τ_j = −U_jj + ∑_{l≠j} w_jl (w_jl ∂λ_l − (m_j − w_jl m_l) ∂h_l),   ∂ν_j = ∑_{l≠j} w_jl ∂h_l
           ∂t_j = the direct derivative − λ_j κ₃/κ₂² (∂τ_j + m_j ∂ν_j)
           ∂λ_j = (τ_j ∂τ_j + (ν_j ∂ν_j − t_j ∂t_j)/2)/λ_j,                   ∂h_j = ∂t_j/√λ_j.

    3. A and b move every cavity. With c_l = (∂λ_l + m_l ∂h_l)/Σ_ll²,

           ∂b_j = ∑_l w_jl ∂h_l,   −2 ∂A = 2 U − 2 Σ diag(c) Σ + ∂b m' + m ∂b'.
    """
    mean, cov, by_cov, inverse_sd = fit.mean, fit.cov, fit.by_cov, fit.column
    by_mean, by_precision, by_shift = fit.by_cavity_mean, fit.by_cavity_precision, fit.by_cavity_shift
    site_slope = first  # κ₃/κ₂², until step 3
    for j in range(k):
        inverse_sd[j] = 1.0 / math.sqrt(cov[j, j])
        by_precision[j] = by_shift[j] = 0.0

    for j in range(k):  # step 1
        by_skew = 0.0
        for m in range(k):
            if m != j:
                rho = cov[j, m] * inverse_sd[j] * inverse_sd[m]
                by_skew += fit.skew[m] * rho**3 / 6.0
                by_cov[j, m] = fit.skew[j] * fit.skew[m] * rho**2 * inverse_sd[j] * inverse_sd[m] / 4.0
        by_cov[j, j] = -1.5 * fit.skew[j] * by_skew / cov[j, j]
        _, spread, third, fourth = cumulants(fit.cavity_mean[j])
        by_mean[j] = by_skew * (fourth - 1.5 * third**2 / spread) / (spread * math.sqrt(spread))
        site_slope[j] = third / spread**2
    sandwich(cov, by_cov, fit.scratch, k)

    for _ in range(_MAX_PASSES):  # step 2
        change = 0.0
        for j in range(k):
            by_tau, by_nu = -by_cov[j, j], 0.0
            for m in range(k):
                if m != j:
                    w = cov[m, j] / cov[m, m]
                    by_tau += w * (by_precision[m] * w - by_shift[m] * (mean[j] - w * mean[m]))
                    by_nu += w * by_shift[m]
            scale, t = fit.cavity_scale[j], fit.cavity_mean[j]
            by_t = by_mean[j] - site_slope[j] * scale**2 * (by_tau + by_nu * mean[j])
            by_precision[j] = (by_tau * fit.site_precision[j] + 0.5 * (by_nu * fit.site_shift[j] - by_t * t)) / scale**2
            change = max(change, abs(by_t - by_shift[j] * scale))
            by_shift[j] = by_t / scale
        if not change > 1e-2 * TOLERANCE:
            break

    for j in range(k):  # step 3
        first[j] = 0.0
        for m in range(k):
            first[j] += by_shift[m] * cov[m, j] / cov[m, m]
    for m in range(k):
        by_precision[m] = (by_precision[m] + by_shift[m] * mean[m]) / cov[m, m] ** 2
    for j in range(k):
        for p in range(j + 1):
            total = by_cov[j, p]
            for m in range(k):
                total -= by_precision[m] * cov[j, m] * cov[p, m]
            total = 2.0 * total + cov[j, p] + mean[j] * (mean[p] + first[p]) + first[j] * mean[p]
            second[j, p] = second[p, j] = total
    for j in range(k):
        first[j] += mean[j]
