import numpy as np
from helpers import like_treams, stack

TYPES = "helicity", "parity"


def medium(p, poltype):
    return {
        "k0": 1 + p[0],
        "material": stack(2 + 0.2j * p[1], 1.1, 0.1 * (poltype == "helicity")),
        "poltype": poltype,
    }


def bases(library, p):
    origins = stack([0, 0, 0], [0.5 + p[2], 0.4, -0.3])
    return {
        "sphere": library.SphericalWaveBasis.default(1),
        "spheres": library.SphericalWaveBasis.default(1, 2, origins),
        "cylinder": library.CylindricalWaveBasis.default([0.3], 1),
        "cylinders": library.CylindricalWaveBasis.default([0.3], 1, 2, origins),
        "ports": library.PlaneWaveBasisByComp.default(stack([p[2], 0.3], [4, 1])),
        "waves": library.PlaneWaveBasisByUnitVector.default(stack([p[2], 0.3, -1], [1, 0.2, 0.1])),
    }


@like_treams(4)
def test_rotations_and_changes_of_polarisation(library, p):
    b = bases(library, p)
    return [
        library.rotate(p[0], 3 * p[1], p[3], basis=library.SphericalWaveBasis.default(2)),
        [library.rotate(p[0], basis=b[name]) for name in ("cylinder", "ports", "waves")],
        library.rotate(p[0], basis=b["ports"]).ann[0]["basis"][()],
        [
            library.changepoltype("parity", basis=b[name])
            for name in ("spheres", "cylinder", "ports")
        ],
        [library.permute(basis=b["waves"], poltype=kind) for kind in TYPES],
        library.Permute(2)(basis=b["ports"], k0=5 + p[0], material=1, modetype="down"),
    ]


@like_treams(4)
def test_translations(library, p):
    b, r = bases(library, p), stack(p[3], 0.2, -0.4)
    return [
        library.translate(r, basis=b["sphere"], **medium(p, "parity")),
        [
            library.translate(r, basis=b[name], **medium(p, "helicity"))
            for name in ("sphere", "cylinder", "waves")
        ],
        library.Translate(r).inv(basis=b["ports"], modetype="down", **medium(p, "helicity")),
    ]


@like_treams(3)
def test_expansions_about_other_origins(library, p):
    b, scattered = bases(library, p), ("regular", "singular")
    return [
        library.expand((b["sphere"], b["spheres"]), "singular", **medium(p, "helicity")),
        library.expand(b["spheres"], scattered, **medium(p, "parity")),
        library.expand((b["cylinders"], b["cylinder"]), **medium(p, "parity")),
        library.expand(b["cylinders"], scattered, **medium(p, "helicity")),
    ]


@like_treams(3)
def test_expansions_in_other_waves(library, p):
    b, ports = bases(library, p), library.PlaneWaveBasisByComp.default([0.3, p[2]], "zx")
    return [
        [library.expand((b["sphere"], b["cylinder"]), **medium(p, kind)) for kind in TYPES],
        library.expand((b["spheres"], b["waves"]), **medium(p, "helicity")),
        library.expand((b["spheres"], b["ports"]), ("regular", "down"), **medium(p, "parity")),
        library.expand((b["cylinders"], ports), ("regular", "up"), **medium(p, "helicity")),
    ]


@like_treams(4)
def test_lattice_expansions_into_other_waves(library, p):
    b, lattice, kpar = bases(library, p), library.Lattice([[2, 0], [0.5, 2.2]]), [p[3], 0.1]
    ports = library.PlaneWaveBasisByComp.diffr_orders(kpar, lattice, 3)
    rings = library.CylindricalWaveBasis.diffr_orders(p[3], 1, 2.0, 4)
    grating = library.PlaneWaveBasisByComp.default(stack([0.3, p[3]], [0.3, p[3] - np.pi]), "zx")
    return [
        library.expandlattice(
            lattice, kpar, (ports, b["spheres"]), "down", **medium(p, "helicity")
        ),
        library.expandlattice(2.0, p[3], (rings, b["sphere"]), **medium(p, "parity")),
        library.expandlattice(2.0, p[3], (grating, b["cylinders"]), "up", **medium(p, "helicity")),
    ]


def fields(library, p, name, modetype, poltype):
    r, options = stack([p[3], 0.7, 0.4], [0.1, -1, 0.6]), medium(p, poltype)
    options |= {"basis": bases(library, p)[name], "modetype": modetype}
    return [getattr(library, letter + "field")(r, **options) for letter in "ehdb"]


@like_treams(4)
def test_fields_of_spherical_waves(library, p):
    return fields(library, p, "spheres", "singular", "helicity") + fields(
        library, p, "sphere", "regular", "parity"
    )


@like_treams(4)
def test_fields_of_cylindrical_and_plane_waves(library, p):
    return [
        fields(library, p, "cylinders", "singular", "parity"),
        fields(library, p, "cylinder", "regular", "helicity"),
        fields(library, p, "ports", "down", "helicity"),
        fields(library, p, "waves", None, "parity"),
    ]


@like_treams(4)
def test_illuminations(library, p):
    options, field = {"k0": 1 + p[0], "material": 2}, [p[1], 0.3j, -p[1] * p[2]]
    waves = [
        library.plane_wave([p[2], 0, 1], field, poltype="helicity", **options),
        library.plane_wave([p[2], 0.2], [p[1], 0.3], poltype="parity", modetype="down", **options),
        library.plane_wave_angle(3 * p[2], 6 * p[3], 0, poltype="helicity", **options),
        library.spherical_wave(1, -1, 0, poltype="parity", modetype="regular", **options),
        library.cylindrical_wave(p[3], 1, 1, poltype="helicity", modetype="regular", **options),
    ]
    return [[wave, wave.efield(np.array([[0.1, 0.2, 0.3], [1, 0, 2]]))] for wave in waves]
