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

_MALITSON = "I. H. Malitson and M. J. Dodge, J. Opt. Soc. Am. 62, 1405 (1972)"
_ZELMON = "D. E. Zelmon et al., J. Opt. Soc. Am. B 14, 3319 (1997), congruent"
_DODGE = "M. J. Dodge, Appl. Opt. 23, 1980 (1984)"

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
        "J. R. DeVore, J. Opt. Soc. Am. 41, 416 (1951), rutile, ordinary ray; "
        "a deposited film is a-TiO2",
    ),
    "sapphire": (
        (1.4313493, 0.65054713, 5.3414021),
        (0.0726631, 0.1193242, 18.028251),
        1,
        (0.2, 5.0),
        f"{_MALITSON}, ordinary ray",
    ),
    "sapphire-e": (
        (1.5039759, 0.55069141, 6.5927379),
        (0.0740288, 0.1216529, 20.072248),
        1,
        (0.2, 5.0),
        f"{_MALITSON}, extraordinary ray",
    ),
    "LiNbO3": (
        (2.6734, 1.229, 12.614),
        np.sqrt([0.01764, 0.05914, 474.6]),
        1,
        (0.4, 5.0),
        f"{_ZELMON}, ordinary ray",
    ),
    "LiNbO3-e": (
        (2.9804, 0.5981, 8.9543),
        np.sqrt([0.02047, 0.0666, 416.08]),
        1,
        (0.4, 5.0),
        f"{_ZELMON}, extraordinary ray",
    ),
    "MgF2": (
        (0.48755108, 0.39875031, 2.3120353),
        (0.04338408, 0.09461442, 23.793604),
        1,
        (0.2, 7.0),
        f"{_DODGE}, ordinary ray",
    ),
    "MgF2-e": (
        (0.41344023, 0.50497499, 2.4904862),
        (0.03684262, 0.09076162, 23.771995),
        1,
        (0.2, 7.0),
        f"{_DODGE}, extraordinary ray",
    ),
    "GaN": (
        (1.75, 4.1),
        (0.256, 17.86),
        3.6,
        (0.35, 10.0),
        "A. S. Barker and M. Ilegems, Phys. Rev. B 7, 743 (1973), wurtzite, ordinary ray",
    ),
    "Ge-Burnett": (
        (0.4886331, 14.5142535, 0.0091224),
        np.sqrt([1.393959, 0.1626427, 752.19]),
        1,
        (2.0, 14.0),
        "J. H. Burnett et al., Proc. SPIE 9974, 99740X (2016)",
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

# The source of each file in data/.
_FILES = {
    "Au-Johnson": _JOHNSON,
    "Ag-Johnson": _JOHNSON,
    "Si-Green": "M. A. Green, Sol. Energy Mater. Sol. Cells 92, 1305 (2008), crystalline, at 300 K",
    "GaAs": "D. E. Aspnes et al., J. Appl. Phys. 60, 754 (1986)",
    "GaP": "D. E. Aspnes and A. A. Studna, Phys. Rev. B 27, 985 (1983)",
    "ITO": "T. A. F. König et al., ACS Nano 8, 6182 (2014), a film of 72 nm on glass",
    "a-Si": "D. T. Pierce and W. E. Spicer, Phys. Rev. B 5, 3017 (1972), a film of 60 nm",
    "a-SiH": "D. Franta et al., Thin Solid Films 541, 12 (2013), a hydrogenated film",
    "a-TiO2": "T. Siefke et al., Adv. Opt. Mater. 4, 1780 (2016), an ALD film of 350 nm",
    "Al2O3": "S. V. Zhukovsky et al., Phys. Rev. Lett. 115, 177402 (2015), an ALD film of 20 nm; "
    "the crystal is sapphire",
    "Ge": "T. N. Nunley et al., J. Vac. Sci. Technol. B 34, 061205 (2016), at 300 K",
    "PMMA": "G. Beadie et al., Appl. Opt. 54, F139 (2015), at 20 °C",
}
_OTHER_NAMES = {"h2o": "water", "c-si": "Si-Green", "a-si:h": "a-SiH", "rutile": "TiO2"}


def named(name: str, lunit: str = "nm") -> Model:
    """A published material.

    "TiO2" is the crystal rutile, with n = 2.67 in the green. The amorphous film of a metasurface,
    with n = 2.45, is "a-TiO2". The name of a birefringent crystal stands for its ordinary ray.

    Args:
        name: A fit, which holds at complex `k0` and warns outside its range: "Au", "Ag", "Al",
            "Si" and "Ge-Burnett" (infrared only), "SiO2", "Si3N4", "TiO2", "GaN", "water",
            "sapphire", "LiNbO3" or "MgF2", and for the extraordinary ray "sapphire-e", "LiNbO3-e"
            or "MgF2-e". The fit "PMMA" refuses a `k0` outside its range. Or a measured table, which
            also refuses a complex one: "Au-Johnson", "Ag-Johnson", "Si-Green" (crystalline, from
            250 nm; also "c-Si"), "Ge", "GaAs", "GaP", and the films "a-Si", "a-SiH" (hydrogenated),
            "a-TiO2", "Al2O3" and "ITO".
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
    known = {key.lower(): key for key in (*_METALS, *_DIELECTRICS, *_FILES)}
    key, micrometre = (known | _OTHER_NAMES).get(str(name).lower()), 1e-6 / metres(lunit)
    if key in _FILES:
        files = (resources.files("jaxtreams.materials") / "data").iterdir()
        with resources.as_file(next(x for x in files if x.name.startswith(f"{key}."))) as path:
            return changed(load(path, lunit), source=f"{key}: {_FILES[key]}")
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
