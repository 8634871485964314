"""Published fits and measurements for common materials."""

from importlib import resources

import numpy as np

from jaxtreams._foundation.units import HBAR_C, metres
from jaxtreams._objects import changed
from jaxtreams.materials._load import load
from jaxtreams.materials._models import Lorentz, Model, Sellmeier

_RAKIC = "A. D. Rakić et al., Appl. Opt. 37, 5271 (1998)"

# The plasma energy; the weight, damping and resonance of each term, in eV; the range in µm.
_METALS = {
    "Au": (
        9.03,
        (0.760, 0.024, 0.010, 0.071, 0.601, 4.384),
        (0.053, 0.241, 0.345, 0.870, 2.494, 2.214),
        (0, 0.415, 0.830, 2.969, 4.304, 13.32),
        (0.24797, 6.1992),
    ),
    "Ag": (
        9.01,
        (0.845, 0.065, 0.124, 0.011, 0.840, 5.646),
        (0.048, 3.886, 0.452, 0.065, 0.916, 2.419),
        (0, 0.816, 4.481, 8.185, 9.083, 20.29),
        (0.24797, 12.398),
    ),
    "Al": (
        14.98,
        (0.523, 0.227, 0.050, 0.166, 0.030),
        (0.047, 0.333, 0.312, 1.351, 3.382),
        (0, 0.162, 1.544, 1.808, 3.473),
        (0.061992, 247.97),
    ),
}

# The strengths; their wavelengths in µm; ε∞; the range in µm; the source.
_DIELECTRICS = {
    "Si": (
        (10.6684293, 0.0030434748, 1.54133408),
        (0.301516485, 1.13475115, 1104),
        1,
        (1.357, 11.04),
        "C. D. Salzberg and J. J. Villa, J. Opt. Soc. Am. 47, 244 (1957), "
        "fitted by B. Tatian, Appl. Opt. 23, 4477 (1984)",
    ),
    "SiO2": (
        (0.6961663, 0.4079426, 0.8974794),
        (0.0684043, 0.1162414, 9.896161),
        1,
        (0.21, 6.7),
        "I. H. Malitson, J. Opt. Soc. Am. 55, 1205 (1965)",
    ),
    "Si3N4": (
        (3.0249, 40314),
        (0.1353406, 1239.842),
        1,
        (0.31, 5.504),
        "K. Luke et al., Opt. Lett. 40, 4823 (2015)",
    ),
    "TiO2": (
        (0.2441 / 0.0803,),
        (0.0803**0.5,),
        5.913 - 0.2441 / 0.0803,
        (0.43, 1.53),
        "J. R. DeVore, J. Opt. Soc. Am. 41, 416 (1951), rutile, ordinary ray",
    ),
    "water": (
        (0.5684027565, 0.1726177391, 0.02086189578, 0.1130748688),
        np.sqrt([5.101829712e-3, 1.821153936e-2, 2.620722293e-2, 10.69792721]),
        1,
        (0.182, 1.129),
        "M. Daimon and A. Masumura, Appl. Opt. 46, 3811 (2007), at 20 °C",
    ),
}

_JOHNSON = "P. B. Johnson and R. W. Christy, Phys. Rev. B 6, 4370 (1972)"

# The source of each table in data/.
_TABLES = {
    "Au-Johnson": _JOHNSON,
    "Ag-Johnson": _JOHNSON,
    "Si-Green": "M. A. Green, Sol. Energy Mater. Sol. Cells 92, 1305 (2008), crystalline, at 300 K",
    "GaAs": "D. E. Aspnes et al., J. Appl. Phys. 60, 754 (1986)",
    "GaP": "D. E. Aspnes and A. A. Studna, Phys. Rev. B 27, 985 (1983)",
    "ITO": "T. A. F. König et al., ACS Nano 8, 6182 (2014), a film of 72 nm on glass",
}
_OTHER_NAMES = {"h2o": "water", "c-si": "Si-Green"}


def named(name: str, lunit: str = "nm") -> Model:
    """A published material.

    Args:
        name: A fit, which holds at complex `k0` and warns outside its range: "Au", "Ag", "Al",
            "Si" (infrared only), "SiO2", "Si3N4", "TiO2" or "water". Or a measured table, which
            refuses a `k0` that is complex or outside its range: "Au-Johnson", "Ag-Johnson",
            "Si-Green" (crystalline, from 250 nm; also "c-Si"), "GaAs", "GaP" or "ITO".
        lunit: The model takes `k0` in the inverse of this unit.

    Returns:
        A model, with its `source` and its `wavelength_range` in `lunit`.

    Example:
        >>> silicon = jt.materials.named("Si-Green")
        >>> silicon.wavelength_range
        (250.0, 1450.0)
        >>> print(np.round(silicon(2 * np.pi / 600).n, 3))
        (3.94+0.02j)
    """
    known = {key.lower(): key for key in (*_METALS, *_DIELECTRICS, *_TABLES)}
    key, micrometre = (known | _OTHER_NAMES).get(str(name).lower()), 1e-6 / metres(lunit)
    if key in _TABLES:
        with resources.as_file(
            resources.files("jaxtreams.materials") / "data" / f"{key}.csv"
        ) as path:
            return changed(load(path, lunit), source=f"{key}: {_TABLES[key]}")
    if key in _METALS:
        plasma, weights, dampings, resonances, limits = _METALS[key]
        energies = np.array([plasma * np.sqrt(weights), resonances, dampings])
        model, source = Lorentz(*energies * (metres(lunit) / HBAR_C)), _RAKIC
    elif key in _DIELECTRICS:
        strengths, wavelengths, epsilon_inf, limits, source = _DIELECTRICS[key]
        model = Sellmeier(strengths, micrometre * np.array(wavelengths), epsilon_inf)
    else:
        raise ValueError(
            f"name must be one of {', '.join(known.values())}, got {name!r}; "
            "for others, use materials.load"
        )
    low, high = (float(f"{micrometre * limit:.12g}") for limit in limits)
    return changed(model, source=f"{key}: {source}", wavelength_range=(low, high))
