"""The near fields of Beutel et al. (2024): two gold spheres in a 2D lattice, and a chain of spheres
beside a cylinder in a grating. The paper gives no angle of incidence; this one is 20°.
"""

import numpy as np
from common import check, grid, panels, save, size

import jaxtreams as jt

K0, PITCH = 2 * np.pi / 600, 900
KX, LMAX = K0 * np.sin(np.radians(20)), size(7, 2)
MATERIALS = [jt.materials.named("Au")(K0), 1]
large, small = (jt.TMatrix.sphere(LMAX, K0, radius, MATERIALS) for radius in (225, 195))
left, right = panels(2)
span = (-PITCH, PITCH)

# One lattice sum gives the field everywhere outside the spheres.
array = jt.TMatrix.cluster([large, small], [[0, 0, 0], [240, 300, 360]]).latticeinteraction.solve(
    [PITCH] * 2, [KX, 0]
)
wave = jt.plane_wave([KX, 0], [0, 1, 0], k0=K0, material=1)
points = grid("xz", span, (-700, 1100), 150)
field = wave.efield(points) + (array @ wave.expand(array.basis)).efield(points, periodic=True)
bloch = field[0] * np.exp(2j * KX * PITCH)
check("the field repeats with the phase of the incident wave", field[-1], bloch, atol=1e-8)
jt.plot.field_map(points, field[..., 1].real, array, "Re $E_y$", ax=left).set_title(
    "Two spheres, y = 150 nm"
)

# The spheres couple along z first. The chain and the cylinder then couple along x.
orders = jt.CylindricalWaveBasis.from_orders(0, LMAX, PITCH, range(-size(4, 1), size(5, 2)))
chain = large.latticeinteraction.solve(PITCH, 0)
cylinder = jt.TMatrixC.cylinder(np.unique(orders.kz), LMAX, K0, 195, MATERIALS)
cell = jt.TMatrixC.cluster(
    [jt.TMatrixC.from_array(chain, orders), cylinder], [[0, 0, 0], [300, 360, 240]]
)
grating = cell.latticeinteraction.solve(PITCH, KX)
wave = jt.plane_wave([KX, np.sqrt(K0**2 - KX**2), 0], [0, 0, 1], k0=K0, material=1)
scattered = grating @ wave.expand(grating.basis)
points = grid("xz", span, span, 190)
field = np.array(wave.efield(points) + scattered.efield(points, periodic=True))

# Between two spheres of a chain, only spherical waves converge.
arriving = wave.expand(grating.basis).array + scattered.expandlattice().array
arriving = jt.PhysicsArray(
    arriving[grating.basis.pidx == 0], basis=orders, k0=K0, modetype="regular"
)
from_spheres = chain @ arriving.expand(chain.basis)
cells = np.round(points[..., 0] / PITCH)
nearest = points - PITCH * cells[..., None] * [1, 0, 0]
close = np.hypot(nearest[..., 0], nearest[..., 1]) < 225
from_chain = scattered * (grating.basis.pidx == 0)
change = from_spheres.efield(nearest[close], periodic=True) - from_chain.efield(nearest[close])
field[close] += np.exp(1j * KX * PITCH * cells[close])[:, None] * change
field[~chain.valid_points(nearest - PITCH * np.round(nearest / PITCH) * [0, 0, 1], 225)] = np.nan
jt.plot.field_map(points, field[..., 2].real, grating, "Re $E_z$", radii=[0, 195], ax=right)
right.set_title("Chain and cylinder, y = 190 nm")
save()
