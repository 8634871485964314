"""S-matrices of layers, and their stacks."""

import functools
from collections.abc import Sequence
from typing import Any

import jax
import numpy as np
from jax import Array

from jaxtreams._coefficients.star import star
from jaxtreams._foundation.checks import MissingOrderWarning, guard, require, spoil, warn_unless
from jaxtreams._foundation.limits import require_memory
from jaxtreams._foundation.values import (
    ArrayLike,
    as_integer,
    as_real,
    as_scalar,
    is_traced,
    namespace,
)
from jaxtreams._objects.annotations import compare
from jaxtreams._objects.immutable import over_batch
from jaxtreams._objects.material import (
    VACUUM,
    MaterialLike,
    as_materials,
    require_poltype,
    stack_media,
)
from jaxtreams._objects.plane_basis import (
    PlaneWaveBasisByComp,
    PlaneWaveBasisByUnitVector,
    as_direction,
)
from jaxtreams._observables import (
    as_ports,
    bands,
    flux_arguments,
    incident_amplitudes,
    jones_matrices,
    power,
)
from jaxtreams._operators import require_ports, warn_of_rounded_ports
from jaxtreams._operators.physics_array import PhysicsArray
from jaxtreams._operators.space import Medium
from jaxtreams._scatterers import layers
from jaxtreams._scatterers.smatrix_base import SMatricesBase
from jaxtreams._scatterers.tmatrix_base import TMatrixBase, response_of

_star = jax.jit(star)


class SMatrices(SMatricesBase):
    """The four blocks that take the incoming plane waves of a layer to the outgoing ones.

    Args:
        smats: [[up-up, up-down], [down-up, down-down]], each named by the outgoing direction
            and then the incoming one.
        **kwargs: `k0` and `basis`, unless the blocks have them; `material`, one or the pair
            (above, below); `poltype`.

    Layers are listed from below to above. Lengths are in the inverse unit of `k0`.
    """

    @classmethod
    def interface(
        cls,
        basis: PlaneWaveBasisByComp,
        k0: ArrayLike,
        materials: Sequence[MaterialLike],
        poltype: str | None = None,
    ) -> "SMatrices":
        """The plane between the two `materials` (below, above)."""
        return cls.slab([], basis, k0, materials, poltype)

    @classmethod
    def slab(
        cls,
        thickness: ArrayLike,
        basis: PlaneWaveBasisByComp,
        k0: ArrayLike,
        materials: Sequence[MaterialLike],
        poltype: str | None = None,
    ) -> "SMatrices":
        """One layer or n of them, with n + 2 `materials`. The origins lie on the outer faces."""
        turns, thickness = as_ports(basis)._turns, as_real(thickness, "thickness").ravel()
        thickness = guard(
            thickness,
            (thickness >= 0) & (thickness < np.inf),
            "thickness must be finite and not negative",
        )
        materials = as_materials(
            materials, len(thickness) + 2, "one for each layer, and both half-spaces"
        )
        above, flat = (
            Medium.of(k0, materials[-1], poltype),
            basis.permute(-turns) if turns else basis,
        )
        media = require_poltype(stack_media(materials), above.poltype, materials[0], materials[-1])
        ends = above._replace(material=materials[0]).ks, above.ks
        result = cls._of(
            layers.stratified(above.poltype, flat, above.k0, media, ends, thickness),
            flat,
            above,
            materials[0],
        )
        return result.permute(turns) if turns else result

    @classmethod
    def propagation(
        cls,
        r: ArrayLike,
        basis: PlaneWaveBasisByComp,
        k0: ArrayLike,
        material: MaterialLike = VACUUM,
        poltype: str | None = None,
    ) -> "SMatrices":
        """A homogeneous gap, whose upper origin lies at the vector `r` (3,) from the lower one."""
        medium, r = Medium.of(k0, material, poltype), as_real(r, "r")
        if r.shape != (3,):
            raise ValueError(f"r must be a vector such as [0, 0, distance], got shape {r.shape}")
        return cls._of(
            layers.free_space(as_ports(basis), medium.k0, medium.ks, r),
            basis,
            medium,
            medium.material,
        )

    @classmethod
    @over_batch
    def from_array(cls, tm: TMatrixBase, basis: PlaneWaveBasisByComp) -> "SMatrices":
        """A 2D array of particles, or a grating of cylinders, from `latticeinteraction.solve`.

        Both origins are that of the cell. A grating lies in the zx-plane; with ports in the
        xy-plane, its axes z, x, y become their x, y, z.
        """
        if not isinstance(tm, TMatrixBase) or "lattice" not in tm._rows or "kpar" not in tm._rows:
            raise ValueError(
                "tm must be periodic: call tm.latticeinteraction.solve(lattice, kpar) first"
            )
        renamed = tm._basis._family == "cylindrical" and as_ports(basis).alignment == "xy"
        ports = basis.permute(-1) if renamed else as_ports(basis)
        require_memory(
            64 * len(ports) ** 2, f"an S-matrix with {len(ports)} ports", "take fewer orders"
        )
        medium, lattice, kpar = tm._medium, tm._rows["lattice"], tm._rows["kpar"]
        size = spoil(abs(lattice.volume), require_ports(ports, tm._basis, lattice, kpar))
        if basis.lattice is None:
            warn_of_rounded_ports(ports, lattice, kpar, medium.ks)
        blocks = layers.particle_array(
            medium.poltype, response_of(tm), tm._basis, ports, medium.k0, medium.ks, size
        )
        result = cls._of(blocks, ports, medium, medium.material, lattice, kpar)
        return result.permute()._changed(basis=basis) if renamed else result

    @classmethod
    def stack(cls, items: Sequence["SMatrices"]) -> "SMatrices":
        """The layers `items`, from below to above, with all reflections between them."""
        if not len(items) or not all(isinstance(item, SMatrices) for item in items):
            raise ValueError("items must be a sequence of at least one SMatrices")
        return functools.reduce(SMatrices.add, items)

    def _under(self, sm: "SMatrices") -> "SMatrices":
        """`sm` in this polarisation type, after the checks that it can lie on top."""
        if not isinstance(sm, SMatrices) or len(sm.basis) != len(self.basis):
            raise ValueError(
                f"the layers must be SMatrices with the same {len(self.basis)} ports, got {sm!r}"
            )
        sm = sm if sm.poltype == self.poltype else sm.changepoltype()
        touching = self._side(True).axis(self.basis), sm._side(False).axis(sm.basis)
        compare(*touching, "incompatible key '{}'")
        return sm

    @over_batch
    def add(self, sm: "SMatrices") -> "SMatrices":
        """This layer with `sm` on top of it."""
        sm = self._under(sm)
        periodic = sm if self.lattice is None else self
        return self._changed(
            _blocks=_star(self._blocks, sm._blocks),
            _above=sm._above,
            lattice=periodic.lattice,
            kpar=periodic.kpar,
        )

    def double(self, n: int = 1) -> "SMatrices":
        """2ⁿ copies of this layer on top of each other; `n` is static."""
        result = self
        for _ in range(as_integer(n, "n", minimum=0)):
            result = result.add(result)
        return result

    def _incoming(self, illu: Any, direction: int | None = None) -> tuple[int, Array]:
        """The direction (0 is up) and the amplitudes of a wave."""
        if direction is None:
            axis = illu._rows if isinstance(illu, PhysicsArray) else {}
            direction = int(axis.get("modetype") == "down")
            if isinstance(axis.get("basis"), PlaneWaveBasisByUnitVector) and "modetype" not in axis:
                normal = axis["basis"]._by_mode[:, self.basis._turns - 1]
                direction = int(not is_traced(normal) and bool(np.all(normal.real < 0)))
        if isinstance(illu, PhysicsArray) and isinstance(
            illu._rows.get("basis"), PlaneWaveBasisByComp
        ):
            illu = illu._changed(
                _axes=({**self._port_axis(direction, False), **illu._rows}, *illu._axes[1:])
            )
        return direction, incident_amplitudes(illu, self._port_axis(direction, False))

    def illuminate(
        self, illu: Any, illu2: Any = None, /, *, smat: "SMatrices | None" = None
    ) -> tuple[PhysicsArray, ...]:
        """The waves (up, down) that leave the layer.

        Args:
            illu: A wave, which comes from below unless its modetype is "down".
            illu2: A wave from above; `illu` then comes from below.
            smat: A layer on top of this one. The result then describes both, and ends with
                the waves (up, down) between them.
        """
        return over_batch(SMatrices._illuminate)(self, illu, illu2, smat)

    def _illuminate(
        self, illu: Any, illu2: Any, smat: "SMatrices | None"
    ) -> tuple[PhysicsArray, ...]:
        top = self if smat is None else self._under(smat)
        whole = self._changed(_above=top._above)
        if illu2 is None:
            direction, amplitudes = whole._incoming(illu)
            incoming = (amplitudes, None) if direction == 0 else (None, amplitudes)
        else:
            incoming = whole._incoming(illu, 0)[1], whole._incoming(illu2, 1)[1]
        axes = [top._port_axis(0, True), self._port_axis(1, True)]
        if smat is None:
            waves = power.outgoing(self._blocks, *incoming)
        else:
            waves = power.between(self._blocks, top._blocks, *incoming)
            axes += [self._port_axis(0, True), top._port_axis(1, True)]
        return tuple(
            PhysicsArray._of(w, (axis, {})[: w.ndim]) for w, axis in zip(waves, axes, strict=True)
        )

    def _order_powers(self, direction: int, amplitudes: Array) -> tuple[Array, Array]:
        if amplitudes.ndim > 1:
            return jax.vmap(functools.partial(self._order_powers, direction), 1, 2)(amplitudes)
        if self.basis._turns:
            wave = PhysicsArray._of(amplitudes, [self._port_axis(direction, False)])
            return self.permute(-self.basis._turns)._order_powers(
                direction, wave.permute(-self.basis._turns).array
            )
        near, far = (
            flux_arguments(self._side(above)) for above in (direction == 1, direction == 0)
        )
        if self.lattice is not None:
            k = abs(namespace(near, far).concatenate([near[1], far[1]]).real).max()
            message = "a propagating order is not among the ports, so its power is lost: add orders"
            warn_unless(
                power.holds_propagating_orders(self.basis, self.lattice, k),
                message,
                MissingOrderWarning,
            )
        *shares, lit = power.order_powers(
            1 - 2 * direction, self.poltype, self.basis, self._blocks, amplitudes, near, far
        )
        verdict = require(lit, "illu carries no power towards the layer: it is zero or evanescent")
        return spoil(shares[0], verdict), spoil(shares[1], verdict)

    @over_batch
    def tr_orders(self, illu: Any) -> tuple[Array, Array]:
        """`tr` by diffraction order of the ports and by polarisation index: (orders, 2)."""
        return self._order_powers(*self._incoming(illu))

    def tr(self, illu: Any) -> tuple[Array, Array]:
        """The transmittance and the reflectance for a wave, as in `illuminate`."""
        return over_batch(lambda s, illu: tuple(x.sum((0, 1)) for x in s.tr_orders(illu)))(
            self, illu
        )

    @over_batch
    def jones(self, order: int = 0, modetype: str = "up") -> tuple[Array, Array]:
        """The Jones matrices (orders, 2, 2) of transmission and reflection into each order.

        They take the complex fields (E_p, E_s) of the incident wave to those of the outgoing
        one. s lies along ẑ × k, and p leans along the tangential part of k. At normal incidence
        they are y and x.

        Args:
            order: The static place of the incident wave among the orders of the ports.
            modetype: "up" for a wave from below, or "down".
        """
        if not self.basis._is_paired or self.basis.alignment != "xy":
            raise ValueError(
                "jones needs ports in the xy-plane with both polarisations of each order"
            )
        order, direction = as_integer(order, "order", minimum=0), as_direction(modetype)
        if 2 * order >= len(self.basis):
            raise ValueError(f"order must be below {len(self.basis) // 2}, the number of orders")
        blocks = self._blocks[::direction]
        return (
            jones_matrices(blocks[0], direction, direction, order, self.poltype),
            jones_matrices(blocks[2], -direction, direction, order, self.poltype),
        )

    @over_batch
    def absorption(self, illu: Any) -> Array:
        """The absorbed share of the power of a wave, 1 − T − R."""
        transmitted, reflected = self.tr(illu)
        return 1 - transmitted - reflected

    @over_batch
    def cd(self, illu: Any) -> tuple[Array, Array]:
        """(X′ − X)/(X′ + X) for X = T and for X = T + R, where X′ is that of the other helicity."""
        direction, amplitudes = self._incoming(illu)
        opposite = power.opposite_helicity(amplitudes, self.basis, self.poltype)
        (t, r), (u, s) = (
            [x.sum((0, 1)) for x in self._order_powers(direction, a)]
            for a in (amplitudes, opposite)
        )
        return (u - t) / (u + t), (u + s - t - r) / (u + s + t + r)

    @over_batch
    def periodic(self) -> Array:
        """The transfer matrix (2 ports, 2 ports) from one period to the next."""
        return bands.transfer_matrix(self._blocks)

    @over_batch
    def bands_kz(self, az: ArrayLike) -> tuple[Array, Array]:
        """The Bloch numbers kz (2 ports,) of this layer repeated with the period `az`, in no
        particular order, and the eigenvectors of `periodic` as columns."""
        az = as_scalar(az, "az", real=True)
        return bands.bloch_waves(self._blocks, guard(az, az != 0, "az must not be zero"))
