import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from hybriduq.doe.sobol import sobol_normal
from simulators import duffing, ten_bar

NODES = np.array([(2, 1), (2, 0), (1, 1), (1, 0), (0, 1), (0, 0)], dtype=float)
BARS = [(5, 3), (3, 1), (6, 4), (4, 2), (3, 4), (1, 2), (5, 4), (6, 3), (3, 2), (4, 1)]


def sections(areas):
    return {f"A{i}": area for i, area in enumerate(areas, 1)}


def direct_stiffness(areas, length, modulus, loads):
    """The bar forces and the sinking of node 2, by the displacement method."""
    stretching = np.zeros((10, 6, 2))
    spans = length * np.array([NODES[b - 1] - NODES[a - 1] for a, b in BARS])
    lengths = np.linalg.norm(spans, axis=1)
    for row, (a, b), direction in zip(stretching, BARS, spans / lengths[:, None]):
        row[a - 1], row[b - 1] = -direction, direction
    stretching = stretching[:, :4].reshape(10, 8)
    forces = (modulus * areas / lengths)[:, None] * stretching
    applied = [0, 0, loads[2], -loads[1], 0, 0, 0, -loads[0]]
    moves = np.linalg.solve(stretching.T @ forces, applied)
    return forces @ moves, -moves[3]


@given(
    areas=st.lists(st.floats(2e-4, 5e-3), min_size=10, max_size=10).map(np.array),
    loads=st.lists(st.floats(1e3, 1e5), min_size=3, max_size=3).map(np.array),
    length=st.floats(0.5, 2),
)
def test_the_truss_equals_a_direct_stiffness_solution(areas, loads, length):
    forces, sinking = direct_stiffness(areas, length, 2e10, loads)
    assert ten_bar.bar_forces(areas[None], loads[None])[0] == pytest.approx(forces, abs=1e-6)
    solved = ten_bar.solve(length, 2e10, *loads, **sections(areas))
    assert solved["displacement"] == pytest.approx([sinking], abs=1e-12)


@pytest.mark.parametrize(
    ("corner", "mean", "variance"),
    [
        ((0.9, 2.6e10, 75e3, 9e3, 11e3), 0.92531e-2, 0.50694e-7),
        ((1.1, 1.4e10, 95e3, 11e3, 9e3), 2.71451e-2, 4.32247e-7),
    ],
)
def test_the_truss_has_the_true_bounds_at_its_corners(corner, mean, variance):
    areas = 0.001 * (1 + 0.05 * sobol_normal(2**15, 10, 0))
    values = ten_bar.solve(*corner, **sections(areas.T))["displacement"]
    assert values.mean() == pytest.approx(mean, rel=1e-4)
    assert values.var() == pytest.approx(variance, rel=2e-3)


def test_the_oscillator_follows_an_adaptive_integrator():
    omega, zeta, epsilon, amplitude, frequency = inputs = (5.8, 0.025, 115.0, 0.66, 1.05)

    def slope(t, state):
        u, v = state
        spring = omega**2 * (u + epsilon * u**3)
        return v, amplitude * np.sin(frequency * t) - 2 * zeta * omega * v - spring

    times = 0.01 * np.arange(1, 1001)
    exact = solve_ivp(slope, (0, 10), [0, 0], "DOP853", times, rtol=1e-11, atol=1e-14).y[0]
    assert duffing.history(*inputs)["displacement"][0] == pytest.approx(exact[4::5], abs=3e-8)
    assert duffing.peak(*inputs)["peak"] == pytest.approx([np.abs(exact).max()], rel=1e-6)


@pytest.mark.parametrize(
    ("forcing", "statistic", "true", "tolerance"),
    [
        ((0.54, 1.1), np.mean, 1.53894e-2, 2e-4),
        ((0.66, 0.977), np.mean, 1.88447e-2, 2e-4),
        ((0.54, 1.063), np.var, 0.89745e-5, 3e-3),
        ((0.66, 0.9), np.var, 1.54222e-5, 3e-3),
    ],
)
def test_the_oscillator_has_the_true_bounds(forcing, statistic, true, tolerance):
    inputs = (1 + 0.1 * sobol_normal(2**15, 3, 0)) * [2 * np.pi, 0.03, 100]
    peaks = duffing.peak(*inputs.T, *forcing)["peak"]
    assert statistic(peaks) == pytest.approx(true, rel=tolerance)
