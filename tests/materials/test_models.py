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
