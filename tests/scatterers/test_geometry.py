"""Impossible geometry and too few modes are reported, in plain calls and by `checked`."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import assert_close

import jaxtreams as jt
from jaxtreams import SMatrices as S

K0, PORTS = 2 * np.pi / 700, jt.PlaneWaveBasisByComp.default([0, 0])
WAVE = jt.plane_wave([0, 0], 1)


def sphere(radius=90, medium=1, k0=K0):
    return jt.TMatrix.sphere(1, k0, radius, [12.25, medium])


def array(cell=None, pitch=400, ports=PORTS):
    cell = sphere() if cell is None else cell
    return S.from_array(cell.latticeinteraction.solve(jt.Lattice.square(pitch), [0, 0]), ports)


def gap(z, x=0, y=0, medium=1):
    return S.propagation([x, y, z], PORTS, K0, medium)


def glass(materials=(2.25, 1), k0=K0):
    return S.interface(PORTS, k0, materials)


def on_glass(layer, z):
    return S.stack([glass(), gap(z), layer])


def rebuilt(tree):
    return jax.jit(lambda x: x)(tree)


# The layers, as a function of one gap; and the least gap that is possible.
STACKS = {
    "substrate": (lambda z: on_glass(array(), z), 90),
    "cover": (lambda z: array().add(gap(z).add(glass((1, 2.25)))), 90),
    "two arrays": (lambda z: S.stack([array(), gap(z), array()]), 180),
    "in the hollows": (lambda z: S.stack([array(), gap(z, 400 + 108), array()]), 144),
    "doubled": (lambda z: array().add(gap(z)).double(2), 180),
    "bands": (lambda z: array().add(gap(z)).bands_kz(z), 180),
    "between": (lambda z: glass().illuminate(WAVE, smat=gap(z).add(array())), 90),
    "interfaces": (lambda z: on_glass(glass((1, 4)), z), 0),
    "film of air": (
        lambda z: S.slab([5, 20], PORTS, K0, [1, 4, 1, 1]).add(gap(z)).add(array()),
        70,
    ),
    "raised": (lambda z: on_glass(array(jt.TMatrix.cluster(sphere(), [0, 0, 30])), z), 60),
    "moved origin": (lambda z: on_glass(array().translate([0, 0, -30]), z), 60),
    "converted": (lambda z: on_glass(array().changepoltype().permute().permute(2), z), 90),
    "turned": (lambda z: on_glass(array().add(gap(7)).rotate(0.3), z), 90),
    "out of jit": (lambda z: on_glass(rebuilt(array(rebuilt(sphere()))), z), 90),
    "translated particle": (lambda z: on_glass(array(sphere().translate([0, 0, 5])), z), 95),
    "truncated particle": (lambda z: on_glass(array(sphere()[sphere().basis]), z), 90),
    "unknown size": (lambda z: on_glass(array(jt.TMatrix(sphere().array, k0=K0)), z + 1e-3), 0),
}


@pytest.mark.parametrize("name", STACKS)
def test_layers_may_touch_but_not_cut_each_other(name):
    build, least = STACKS[name]
    build(least)
    with pytest.warns(jt.OverlapWarning, match=r"by (45|44\.99\d|3[0-9.]+)\b"):
        build(least - 45)


def test_moving_the_origin_of_an_array_is_a_gap():
    assert_close(
        glass().add(array().translate([0, 0, -100])).tr(WAVE), on_glass(array(), 100).tr(WAVE)
    )


def test_particles_of_unknown_size_cut_a_plane_through_their_centres():
    layer = array(jt.TMatrix(sphere().array, k0=K0))
    for lower in glass(), layer:
        with pytest.warns(jt.OverlapWarning):
            lower.add(layer)


def test_a_grating_knows_its_cylinders():
    rods = jt.TMatrixC.cylinder(0, 1, K0, 90, [4, 1]).latticeinteraction.solve(400, 0)
    layer = S.from_array(rods, PORTS)
    S.stack([glass(), gap(90), layer, gap(1, 0, 200), layer.translate([0, 0, 0]), gap(90)])
    with pytest.warns(jt.OverlapWarning, match="by 179 "):
        S.stack([layer, gap(1, 200, 0), layer])


def test_compiled_code_reports_each_fault_with_its_figures():
    @jt.checked
    def transmission(radius, z, epsilon, k0):
        layers = glass((2.25, epsilon), k0), S.propagation([0, 0, z], PORTS, k0)
        return S.stack([*layers, array(sphere(radius, k0=k0))]).tr(WAVE)[0]

    assert_close(transmission(90.0, 90.0, 1.0, K0), on_glass(array(), 90).tr(WAVE)[0])
    with pytest.warns(jt.OverlapWarning, match="by 45 .* layers 1 and 2"):
        transmission(90.0, 45.0, 1.0, K0)
    with pytest.warns(jt.util.AnnotationWarning, match=r"layers 0 and 1.*\(1.5, 1, 0\).*\(1, 1, 0"):
        transmission(90.0, 90.0, 1.5, K0)
    with pytest.warns(jt.ValidityWarning) as caught:
        transmission(190.0, 190.0, 1.0, 2 * K0)
    assert all(any(text in str(w.message) for w in caught) for text in ("lmax = 12", "inside the"))


def test_swapped_media_are_named():
    with pytest.warns(
        jt.util.AnnotationWarning, match=r"layers 0 and 1.*\(2.25, 1, 0\).*\(1, 1, 0"
    ):
        S.stack([glass((1, 2.25)), gap(100), array()])


def test_a_plain_gradient_warns_with_figures_too():
    with pytest.warns(jt.util.AnnotationWarning, match=r"\(1.5, 1, 0\)"):
        jax.jvp(lambda epsilon: gap(0, medium=epsilon).add(gap(0)).array, (1.5,), (1.0,))


def test_an_order_that_propagates_in_a_film_needs_a_port():
    spacer = gap(100, medium=4)
    with pytest.warns(jt.MissingOrderWarning, match="inside the stack"):
        S.stack([glass((1, 4)), spacer, array(sphere(medium=4)), spacer, glass((4, 1))])
    # Beside the array, a film counts if it can guide that order.
    S.stack([S.slab(5, PORTS, K0, [1, 12, 1]), gap(100), array()]).tr(WAVE)
    for film in (
        [S.slab(200, PORTS, K0, [1, 12, 1])],
        [glass((1, 12)), gap(200, medium=12), glass((12, 1))],
    ):
        with pytest.warns(jt.MissingOrderWarning, match="inside the stack"):
            S.stack([*film, gap(100), array()])


def test_two_lattices_need_ports_for_the_orders_of_both():
    def two(pitch, top=1):
        return S.stack([array(), gap(900), array(pitch=pitch), gap(99), glass((1, top))]).tr(WAVE)

    assert_close(sum(two(500)), 1, 1e-12)
    with pytest.warns(jt.MissingOrderWarning):
        two(500, 2.25)
    with pytest.raises(ValueError, match="different lattices"):
        two(800)
    assert np.isnan(jax.jit(S.add)(array().add(gap(900)), array(pitch=800)).array).all()


def test_any_two_layers_can_be_scanned_over():
    layers = jax.tree.map(lambda *x: jnp.stack(x), glass((1, 4)), gap(80, medium=4), glass((4, 1)))
    whole = jax.lax.scan(lambda done, layer: (done.add(layer), None), gap(0), layers)[0]
    assert_close(whole, S.slab(80, PORTS, K0, [1, 4, 1]))


def test_a_traced_direction_picks_its_side():
    def observe(wave):
        return glass().tr(wave), glass().illuminate(wave)

    compiled = jt.checked(observe)
    for z, material in (1, 2.25), (-1, 1):
        wave = jt.plane_wave([0, 0, z], 1, k0=K0, material=material)
        assert_close(compiled(wave), observe(wave), atol=1e-15)


def test_a_wave_from_both_sides_has_no_transmittance():
    basis = jt.PlaneWaveBasisByUnitVector.default([[0, 0, 1], [0, 0, -1]])
    up, down = (jt.plane_wave([0, 0, z], 1, basis=basis) for z in (1, -1))
    assert_close(glass().tr(down), [0.96, 0.04])
    assert_close(glass().illuminate(up + down), glass().illuminate(WAVE, WAVE))
    with pytest.raises(ValueError, match="both sides"):
        glass().tr(up + down)


def test_a_wave_takes_k0_from_the_stack():
    assert_close(glass().tr(jt.plane_wave([0, 0], [1, 0, 0])), [0.96, 0.04])


def dimer():
    return jt.TMatrix.cluster([sphere()] * 2, [[-500, 0, 0], [500, 0, 0]])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: jt.TMatrix.sphere(3, K0, 1000, [4, 1]), "lmax = 3 .* 8.98.* lmax = 20"),
        (lambda: sphere(100, medium=9), "lmax = 1 .* 2.69"),
        (lambda: jt.TMatrixC.cylinder(0, 1, K0, 1000, [4, 1]), "mmax = 20"),
        (lambda: dimer().expand(sphere().basis), "size parameter 5.3"),
    ],
)
def test_too_few_modes_are_reported_with_the_number_needed(build, message):
    with pytest.warns(jt.ValidityWarning, match=message):
        build()
