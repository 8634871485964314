import jax
import numpy as np
import pytest
from helpers import assert_close, assert_gradient

from jaxtreams import ValidityWarning, materials


def test_models_have_their_closed_form_at_complex_frequency():
    k0 = 1.2 - 0.1j
    assert_close(materials.Drude(3, 0.2, 2)(k0).epsilon, 2 - 9 / (k0**2 + 0.2j * k0))
    assert_close(materials.Lorentz([3], [2], [0.2])(k0).epsilon, 1 + 9 / (4 - k0**2 - 0.2j * k0))
    wavelength = 2 * np.pi / k0
    assert_close(
        materials.Sellmeier(1.1, 0.5)(k0).epsilon, 1 + 1.1 * wavelength**2 / (wavelength**2 - 0.25)
    )
    assert_close(
        materials.Condon((2, 1.1), 0.01, 2, 0.2)(k0)(),
        (2, 1.1, 0.02 * k0 / (4 - k0**2 - 0.2j * k0)),
    )


def test_parameters_are_differentiable():
    def index(p):
        return materials.Condon(materials.Lorentz(*p[:3]), p[3], p[1], p[2])(p[4]).nmp.imag[0]

    assert_gradient(index, [3, 2, 0.2, 0.01, 1.2])
    slopes = jax.grad(lambda model: model(2.0).epsilon.real)(materials.Drude(3, 0))
    assert_close([slopes.plasma, slopes.epsilon_inf], [-1.5, 1])


@pytest.mark.parametrize(
    ("name", "file", "rtol"),
    [
        *[(metal, f"{metal}-Rakic-LD", 3e-4) for metal in ("Au", "Ag", "Al")],
        *[
            ("SiO2", "SiO2-Malitson", 1e-13),
            ("Si3N4", "Si3N4-Luke", 1e-13),
            ("TiO2", "TiO2-Devore-o", 1e-13),
        ],
    ],
)
def test_named_fits_are_the_published_ones(shared, name, file, rtol):
    fit, table = (
        materials.named(name, "um"),
        materials.load(shared / f"data/materials/{file}.yml", "um"),
    )
    assert fit.wavelength_range == table.wavelength_range
    k0s = 2 * np.pi / np.geomspace(*fit.wavelength_range, 4)
    np.testing.assert_allclose(fit(k0s).n, table(k0s).n, rtol)


def test_named_fits_give_textbook_indices_and_warn_outside_their_range():
    assert_close(materials.named("water")(2 * np.pi / 589.3).n, 1.3333, 1e-4)
    assert_close(materials.named("si", "m")(2 * np.pi / 1.55e-6).n, 3.478, 2e-4)
    with pytest.warns(ValidityWarning, match="1357 to 11040"):
        materials.named("Si")(2 * np.pi / 600)
    with pytest.raises(ValueError, match="Au, Ag"):
        materials.named("gold")


@pytest.mark.parametrize(
    ("name", "wavelength", "index"),
    [
        ("Au-Johnson", 616.8, 0.21 + 3.272j),
        ("Ag-Johnson", 616.8, 0.06 + 4.152j),
        ("c-Si", 250, 1.665 + 3.665j),
        ("GaAs", 826.6, 3.666 + 0.08j),
        ("GaP", 206.6, 1.309 + 2.69j),
        ("ITO", 1000, 1.30612675 + 0.01293873j),
        ("a-Si", 619.9, 4.23 + 0.461j),
        ("a-Si:H", 602.56, 4.399307 + 0.1316004j),
        ("a-TiO2", 598.875193, 2.405483754 + 7.06e-09j),
        ("Al2O3", 599.663, 1.626847),
        ("Ge", 599, 5.78 + 1.329j),
    ],
)
def test_named_tables_hold_the_published_values_and_cover_the_visible(name, wavelength, index):
    model = materials.named(name, "um")
    assert_close(model(2e3 * np.pi / wavelength).n, index, 1e-12)
    assert model(2 * np.pi / np.linspace(0.38, 0.78, 41)).epsilon.imag.min() >= 0
    with pytest.raises(ValueError, match=r"outside.*\(\d{4}\)"):
        model(2 * np.pi / 30.0)


@pytest.mark.parametrize(
    ("name", "wavelength", "index"),
    [
        ("sapphire", 600, 1.767503328076),
        ("sapphire-e", 600, 1.759440056053),
        ("LiNbO3", 1550, 2.211111008654),
        ("LiNbO3-e", 1550, 2.137559649786),
        ("MgF2", 600, 1.377519879425),
        ("MgF2-e", 600, 1.389322884545),
        ("GaN", 600, 2.394754280575),
        ("Ge-Burnett", 4000, 4.024720747638),
        ("PMMA", 600, 1.492019538664),
    ],
)
def test_named_crystals_and_polymers_have_the_indices_of_the_database(name, wavelength, index):
    """The indices are as the package refidx evaluates the database."""
    assert_close(materials.named(name)(2 * np.pi / wavelength).n, index, 1e-12)


def test_measured_silicon_meets_the_infrared_fit():
    k0 = 2 * np.pi / 1400
    assert_close(materials.named("Si-Green")(k0).n, materials.named("Si")(k0).n, 2e-3)


@pytest.mark.parametrize("k0", [2.0, np.array([1.0, 2, 3])])
@pytest.mark.parametrize(
    ("parameters", "mu", "kappa"),
    [
        (lambda k0: 4 + k0, 1, 0),
        (lambda k0: (4 + k0,), 1, 0),
        (lambda k0: (4 + k0, 2), 2, 0),
        (lambda k0: [4 + k0, 2 + 0 * k0, 0.1], 2, 0.1),
    ],
)
def test_what_a_subclass_leaves_out_is_that_of_vacuum(parameters, mu, kappa, k0):
    class Own(materials.Model):
        def __init__(self):
            self._set()

        def _parameters(self, k0):
            return parameters(k0)

    for material in Own()(k0), jax.jit(Own())(k0):
        np.testing.assert_array_equal(material(), np.broadcast_arrays(4 + k0, mu, kappa))
