"""Published engineering test functions with 6 to 10 inputs. The correlations are ours.

The formulas and marginal laws are those catalogued by UQTestFuns (Wicaksono and Hecht, 2023). Each function names its
first source.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from pme_nb import GaussianCopula, Independent


class Simulator(NamedTuple):
    """`corr` holds correlations of normal scores, by pair of inputs."""

    function: Callable[[np.ndarray], np.ndarray]
    marginals: Mapping[str, Any]
    corr: Mapping[tuple[str, str], float]

    def correlated(self) -> GaussianCopula:
        return GaussianCopula(self.marginals, self.corr)

    def independent(self) -> Independent:
        return Independent(self.marginals)


def borehole(x: np.ndarray) -> np.ndarray:
    """Harper and Gupta (1983)."""
    rw, r, tu, hu, tl, hl, length, kw = x.T
    log_ratio = np.log(r / rw)
    return 2 * np.pi * tu * (hu - hl) / (log_ratio * (1 + tu / tl) + 2 * length * tu / (rw**2 * kw))


def circuit(x: np.ndarray) -> np.ndarray:
    """The output transformerless push-pull circuit of Ben-Ari and Steinberg (2007)."""
    rb1, rb2, rf, rc1, rc2, gain = x.T
    base_voltage = 12 * rb2 / (rb1 + rb2)
    load = gain * (rc2 + 9)
    return ((base_voltage + 0.74) * load + 11.35 * rf + 0.74 * rf * load / rc1) / (load + rf)


def piston(x: np.ndarray) -> np.ndarray:
    """Ben-Ari and Steinberg (2007)."""
    mass, area, volume, spring, pressure, ambient, filling = x.T
    gas = pressure * volume * ambient / filling
    force = pressure * area + 19.62 * mass - spring * volume / area
    swept = area / (2 * spring) * (np.sqrt(force**2 + 4 * spring * gas) - force)
    return 2 * np.pi * np.sqrt(mass / (spring + area**2 * gas / swept**2))


def wing_weight(x: np.ndarray) -> np.ndarray:
    """Forrester, Sóbester and Keane (2008)."""
    area, fuel, aspect, sweep, pressure, taper, thickness, load, weight, paint = x.T
    cosine = np.cos(np.radians(sweep))
    shape = (aspect / cosine**2) ** 0.6 * taper**0.04 * (100 * thickness / cosine) ** -0.3
    return 0.036 * area**0.758 * fuel**0.0035 * pressure**0.006 * shape * (load * weight) ** 0.49 + area * paint


def robot_arm(x: np.ndarray) -> np.ndarray:
    """An and Owen (2001)."""
    lengths, angles = x[:, :4], x[:, 4:]
    return np.abs((lengths * np.exp(1j * angles.cumsum(axis=1))).sum(axis=1))


def flood(x: np.ndarray) -> np.ndarray:
    """The overflow of a dyke, of Iooss and Lemaître (2015)."""
    flow, friction, downstream, upstream, dyke, bank, length, width = x.T
    depth = (flow / (width * friction * np.sqrt((upstream - downstream) / length))) ** 0.6
    return downstream + depth - dyke - bank


def sulfur(x: np.ndarray) -> np.ndarray:
    """The radiative forcing by sulfate aerosols, of Charlson et al. (1992), up to a constant factor."""
    return -x.prod(axis=1)


def damped_oscillator(x: np.ndarray) -> np.ndarray:
    """Igusa and Der Kiureghian (1985)."""
    mp, ms, kp, ks, zp, zs, intensity = x.T
    wp, ws = np.sqrt(kp / mp), np.sqrt(ks / ms)
    wa, za = (wp + ws) / 2, (zp + zs) / 2
    resonance = zp * zs * (4 * za**2 + ((wp - ws) / wa) ** 2) + ms / mp * za**2
    return np.sqrt(np.pi * intensity * wp * (zp * wp**3 + zs * ws**3) / (16 * ws**3 * wa**4 * resonance))


def undamped_oscillator(x: np.ndarray) -> np.ndarray:
    """The safety margin of an oscillator under a rectangular pulse."""
    mass, first_spring, second_spring, yielding, force, duration = x.T
    stiffness = first_spring + second_spring
    return 3 * yielding - np.abs(2 * force / stiffness * np.sin(np.sqrt(stiffness / mass) * duration / 2))


def _uniform(**ends: tuple[float, float]) -> dict[str, Any]:
    return {name: stats.uniform(low, high - low) for name, (low, high) in ends.items()}


def _triangular(**ends: tuple[float, float]) -> dict[str, Any]:
    return {name: stats.triang(0.5, low, high - low) for name, (low, high) in ends.items()}


def _normal(**moments: tuple[float, float]) -> dict[str, Any]:
    return {name: stats.norm(mean, deviation) for name, (mean, deviation) in moments.items()}


def _lognormal(**moments_of_log: tuple[float, float]) -> dict[str, Any]:
    return {name: stats.lognorm(deviation, scale=np.exp(mean)) for name, (mean, deviation) in moments_of_log.items()}


SIMULATORS = {
    "borehole": Simulator(
        borehole,
        _normal(rw=(0.1, 0.016181))
        | _lognormal(r=(7.71, 1.0056))
        | _uniform(Tu=(63070, 115600), Hu=(990, 1110), Tl=(63.1, 116), Hl=(700, 820), L=(1120, 1680), Kw=(9855, 12045)),
        {("Hu", "Hl"): 0.6, ("rw", "Kw"): 0.5, ("Tu", "Tl"): 0.7, ("rw", "r"): 0.3},
    ),
    "circuit": Simulator(
        circuit,
        _uniform(Rb1=(50, 150), Rb2=(25, 70), Rf=(0.5, 3), Rc1=(1.2, 2.5), Rc2=(0.25, 1.2), beta=(50, 300)),
        {("Rb1", "Rb2"): 0.6, ("Rc1", "Rc2"): 0.7, ("Rf", "Rc1"): -0.4},
    ),
    "piston": Simulator(
        piston,
        _uniform(M=(30, 60), S=(0.005, 0.02), V0=(0.002, 0.01), k=(1000, 5000))
        | _uniform(P0=(90000, 110000), Ta=(290, 296), T0=(340, 360)),
        {("S", "V0"): 0.6, ("M", "S"): 0.4, ("Ta", "T0"): 0.8},
    ),
    "wing weight": Simulator(
        wing_weight,
        _uniform(Sw=(150, 200), Wfw=(220, 300), A=(6, 10), sweep=(-10, 10), q=(16, 45))
        | _uniform(taper=(0.5, 1), tc=(0.08, 0.18), Nz=(2.5, 6), Wdg=(1700, 2500), Wp=(0.025, 0.08)),
        {("Sw", "Wdg"): 0.7, ("Sw", "Wfw"): 0.5, ("Wfw", "Wdg"): 0.5, ("A", "tc"): 0.4},
    ),
    "robot arm": Simulator(
        robot_arm,
        _uniform(**dict.fromkeys(["L1", "L2", "L3", "L4"], (0, 1)))
        | _uniform(**dict.fromkeys(["A1", "A2", "A3", "A4"], (0, 2 * np.pi))),
        {("L1", "L2"): 0.5, ("L3", "L4"): 0.5, ("A1", "A2"): 0.6},
    ),
    "flood": Simulator(
        flood,
        {
            "Q": stats.truncate(stats.make_distribution(stats.gumbel_r)() * 558 + 1013, 500, 3000),
            "Ks": stats.truncnorm(-15 / 8, np.inf, 30, 8),
        }
        | _triangular(Zv=(49, 51), Zm=(54, 56))
        | _uniform(Hd=(7, 9))
        | _triangular(Cb=(55, 56), L=(4990, 5010), B=(295, 305)),
        {("Q", "Ks"): 0.5, ("Zv", "Zm"): 0.3, ("L", "B"): 0.3},
    ),
    "sulfur": Simulator(
        sulfur,
        _lognormal(Q=(4.2627, 0.13976), Y=(-0.69315, 0.40547), L=(1.7047, 0.40547), psi=(1.6094, 0.33647))
        | _lognormal(beta=(-1.204, 0.26236), f=(0.53063, 0.18232), T2=(-0.54473, 0.33647))
        | _lognormal(clear=(-0.94161, 0.09531), dark2=(-0.3285, 0.18232)),
        {("Y", "L"): -0.4, ("psi", "f"): 0.6, ("T2", "clear"): 0.5},
    ),
    "damped oscillator": Simulator(
        damped_oscillator,
        _lognormal(Mp=(0.40049, 0.099751), Ms=(-4.6101, 0.099751), Kp=(-0.01961, 0.19804), Ks=(-4.6248, 0.19804))
        | _lognormal(Zp=(-3.0699, 0.38525), Zs=(-4.0236, 0.47238), S0=(4.6002, 0.099751)),
        {("Mp", "Kp"): 0.6, ("Ms", "Ks"): 0.6, ("Zp", "Zs"): 0.5},
    ),
    "undamped oscillator": Simulator(
        undamped_oscillator,
        _normal(m=(1, 0.05), c1=(1, 0.1), c2=(0.1, 0.01), r=(0.5, 0.05), F1=(1, 0.2), t1=(1, 0.2)),
        {("c1", "c2"): 0.7, ("F1", "t1"): -0.5, ("c1", "r"): 0.4},
    ),
}
