"""A chain of spheres, seen from the side as one scatterer of cylindrical waves."""

import jax
from common import check, k0_range, panels, save

import jaxtreams as jt

PERIOD = 400


def widths(k0):
    chain = jt.TMatrix.sphere(3, k0, 100, [12.25, 1]).latticeinteraction.solve(PERIOD, 0)
    orders = jt.CylindricalWaveBasis.from_orders(0, 3, PERIOD, [-1, 0, 1])
    tm = jt.TMatrixC.from_array(chain, orders)
    return [tm.xw(jt.plane_wave([1, 0, 0], field)) for field in ([0, 0, 1], [0, 1, 0])]


k0s = k0_range(450, 950, 400)
(scattered, along), (_, across) = jax.jit(jax.vmap(widths))(k0s)
check("a lossless chain scatters all that it takes from the wave", scattered, along)

jt.plot.spectrum(
    k0s, {"E along the chain": along, "E across it": across}, "Extinction width (nm)", ax=panels()
)
save("A chain of silicon spheres, period 400 nm")
