"""S-matrices of layers, and their stacks."""

from collections.abc import Sequence
from typing import Self, TypeAlias, cast

import numpy as np
from jax import Array
from jaxtyping import Complex, Float

from jaxtreams._coefficients import Blocks, star
from jaxtreams._execution import kernel
from jaxtreams._foundation.checks import MissingOrderWarning, guard, spoil, warn_unless
from jaxtreams._foundation.limits import require_memory
from jaxtreams._foundation.types import ArrayLike, IntegersLike, Numeric
from jaxtreams._foundation.values import as_integer, as_real, as_scalar
from jaxtreams._objects import (
    VACUUM,
    Axis,
    MaterialLike,
    PlaneWaveBasisByComp,
    as_direction,
    as_materials,
    assemble,
    changed,
    is_paired,
    over_batch,
    require_poltype,
    rows_of,
    stack_media,
    turns_of,
)
from jaxtreams._observables import Wave, as_ports, bands, jones_matrices, power
from jaxtreams._operators import Medium, PhysicsArray, require_ports, warn_of_rounded_ports
from jaxtreams._scatterers import layers
from jaxtreams._scatterers.extent import Extent, of_films, of_particles
from jaxtreams._scatterers.orders import (
    first_missing,
    holds_orders,
    orders_at_array,
    orders_in_films,
    orders_in_gap,
)
from jaxtreams._scatterers.smatrix_base import SMatricesBase, in_port_axes, port_axis
from jaxtreams._scatterers.tmatrix_base import TMatrixBase, medium_of, response_of, spheres_of
from jaxtreams._scatterers.tmatrix_cylindrical import TMatrixC

Share: TypeAlias = Float[Array, "..."]
"""One number for each batch entry, and for each column of the wave if it has any."""

_star = kernel(star)


def _incoming(layer: SMatricesBase, illu: Wave, illu2: Wave | None = None) -> power.Arrival:
    """One wave from either side, or two from below and from above."""
    ports = [port_axis(layer, direction, False) for direction in (0, 1)]
    if illu2 is None:
        return power.arrival(illu, ports)
    return power.Arrival(power.arrival(illu, ports, 0).up, power.arrival(illu2, ports, 1).down)


def _outgoing_axes(layer: SMatricesBase) -> list[Axis]:
    return [port_axis(layer, direction, True) for direction in (0, 1)]


class SMatrices(SMatricesBase):
    """The four blocks that take the incoming plane waves of a layer to the outgoing ones.

    Layers are listed from below to above. Lengths are in the inverse unit of `k0`. Most are built
    by `interface`, `slab`, `propagation` and `from_array`, and joined by `stack`.

    Args:
        smats: [[up-up, up-down], [down-up, down-down]], each (ports, ports), and named by the
            outgoing direction and then the incoming one.
        **kwargs: `k0` and `basis`, unless the blocks have them; `material`, one or the pair
            (above, below); `poltype`.
    """

    @classmethod
    def interface(
        cls,
        basis: PlaneWaveBasisByComp,
        k0: ArrayLike,
        materials: Sequence[MaterialLike] | Numeric,
        poltype: str | None = None,
    ) -> "SMatrices":
        """The plane between two half-spaces. Both origins lie on it.

        Args:
            basis: The ports.
            k0: The vacuum wave number, 2π over the wavelength.
            materials: The pair (below, above).
            poltype: "helicity" or "parity"; static.

        Returns:
            The layer.

        Example:
            >>> ports = jt.PlaneWaveBasisByComp.default([0, 0])
            >>> glass = jt.SMatrices.interface(ports, 2.0, [1, 2.25])
            >>> t, r = glass.tr(jt.plane_wave([0, 0], 1))
            >>> print(f"{t:.2f} {r:.2f}")
            0.96 0.04
        """
        return cls.slab([], basis, k0, materials, poltype)

    @classmethod
    def slab(
        cls,
        thickness: ArrayLike,
        basis: PlaneWaveBasisByComp,
        k0: ArrayLike,
        materials: Sequence[MaterialLike] | Numeric,
        poltype: str | None = None,
    ) -> "SMatrices":
        """One film, or several, between two half-spaces. The origins lie on the outer faces.

        Args:
            thickness: One length, or n of them from below to above.
            basis: The ports.
            k0: The vacuum wave number, 2π over the wavelength.
            materials: n + 2 of them, from the lower half-space to the upper one.
            poltype: "helicity" or "parity"; static.

        Returns:
            The layer.

        Example:
            A quarter-wave coating reflects nothing.

            >>> ports = jt.PlaneWaveBasisByComp.default([0, 0])
            >>> coating = jt.SMatrices.slab(100, ports, 2 * np.pi / 600, [1, 1.5**2, 1.5**4])
            >>> print(f"{coating.tr(jt.plane_wave([0, 0], 1))[0]:.6f}")
            1.000000
        """
        turns, films = turns_of(as_ports(basis)), as_real(thickness, "thickness").ravel()
        message = "thickness must be finite and not negative"
        films = guard(films, (films >= 0) & (films < np.inf), message)
        reason = "one for each layer, and both half-spaces"
        media = as_materials(materials, len(films) + 2, reason, k0)
        above, flat = Medium.of(k0, media[-1], poltype), basis.permute(-turns) if turns else basis
        rows = require_poltype(stack_media(media), above.poltype, media[0], media[-1])
        ends = above._replace(material=media[0]).ks, above.ks
        blocks = layers.stratified(above.poltype, flat, above.k0, rows, ends, films)
        orders = orders_in_films(films, rows, above.k0)
        result = cls._of(blocks, flat, above, media[0], of_films(films, rows), orders)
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
        """A homogeneous gap.

        Args:
            r: The vector (3,) from the lower origin to the upper one.
            basis: The ports.
            k0: The vacuum wave number, 2π over the wavelength.
            material: What fills the gap.
            poltype: "helicity" or "parity"; static.

        Returns:
            The layer.

        Example:
            >>> ports = jt.PlaneWaveBasisByComp.default([0, 0])
            >>> gap = jt.SMatrices.propagation([0, 0, 0.25], ports, 2.0)
            >>> print(f"{np.angle(gap['up', 'up'][0, 0]):.2f}")
            0.50
        """
        medium, shift = Medium.of(k0, material, poltype), as_real(r, "r")
        if shift.shape != (3,):
            raise ValueError(
                f"r must be a vector such as [0, 0, distance], got shape {shift.shape}"
            )
        blocks = layers.free_space(as_ports(basis), medium.k0, medium.ks, shift)
        extent = Extent(in_port_axes(basis, shift.copy()))
        orders = orders_in_gap(extent.shift, medium.ks, medium.k0)
        return cls._of(blocks, basis, medium, medium.material, extent, orders)

    @classmethod
    @over_batch
    def from_array(cls, tm: TMatrixBase, basis: PlaneWaveBasisByComp) -> "SMatrices":
        """A 2D array of particles, or a grating of cylinders. Both origins are that of the cell.

        A grating lies in the zx-plane; with ports in the xy-plane, its axes z, x, y become their
        x, y, z.

        Args:
            tm: The result of `latticeinteraction.solve`.
            basis: The ports, which must be diffraction orders of its lattice.

        Returns:
            The layer. It knows how far its particles reach.

        Example:
            >>> lattice = jt.Lattice.square(1.0)
            >>> sphere = jt.TMatrix.sphere(1, 2.0, 0.3, [4, 1])
            >>> array = sphere.latticeinteraction.solve(lattice, [0, 0])
            >>> ports = jt.PlaneWaveBasisByComp.from_orders([0, 0], lattice, [(0, 0)])
            >>> t, r = jt.SMatrices.from_array(array, ports).tr(jt.plane_wave([0, 0], 1))
            >>> print(f"{t + r:.6f}")
            1.000000
        """
        axis = rows_of(tm) if isinstance(tm, TMatrixBase) else {}
        if "lattice" not in axis or "kpar" not in axis:
            raise ValueError(
                "tm must be periodic: call tm.latticeinteraction.solve(lattice, kpar) first"
            )
        renamed = isinstance(tm, TMatrixC) and as_ports(basis).alignment == "xy"
        ports = basis.permute(-1) if renamed else as_ports(basis)
        require_memory(
            64 * len(ports) ** 2, f"an S-matrix with {len(ports)} ports", "take fewer orders"
        )
        medium, modes, lattice, kpar = medium_of(tm), axis["basis"], axis["lattice"], axis["kpar"]
        size, ks = spoil(abs(lattice.volume), require_ports(ports, modes, lattice, kpar)), medium.ks
        if basis.lattice is None:
            warn_of_rounded_ports(ports, lattice, kpar, ks)
        blocks = layers.particle_array(
            medium.poltype, response_of(tm), modes, ports, medium.k0, ks, size
        )
        centres, radii = spheres_of(tm)
        extent = of_particles(in_port_axes(ports, centres), radii)
        orders = orders_at_array(first_missing(ports, lattice), ks)
        result = cls._of(blocks, ports, medium, medium.material, extent, orders, lattice, kpar)
        return changed(result.permute(), basis=basis) if renamed else result

    @classmethod
    def stack(cls, items: "Sequence[SMatrices] | SMatrices") -> "SMatrices":
        """Layers on top of each other, with all reflections between them.

        It warns if particles cut an interface or each other, if a gap is negative, if the media
        at a joint differ, or if an order that propagates inside has no port. Arrays with
        different lattices are refused, unless the ports hold the propagating orders of both.

        Args:
            items: The layers from below to above, all with the same ports.

        Returns:
            One layer, from the lowest origin to the highest.

        Example:
            >>> ports = jt.PlaneWaveBasisByComp.default([0, 0])
            >>> half_wave = jt.SMatrices.stack([
            ...     jt.SMatrices.interface(ports, np.pi, [1, 4]),
            ...     jt.SMatrices.propagation([0, 0, 0.5], ports, np.pi, 4),
            ...     jt.SMatrices.interface(ports, np.pi, [4, 1]),
            ... ])
            >>> print(f"{half_wave.tr(jt.plane_wave([0, 0], 1))[0]:.6f}")
            1.000000
        """
        if not len(items) or not all(isinstance(item, SMatrices) for item in items):
            raise ValueError("items must be a sequence of at least one SMatrices")
        result = items[0]
        for i in range(1, len(items)):
            result = SMatrices._added(result, items[i], f"the joint between layers {i - 1} and {i}")
        return result

    def _under(self, sm: "SMatrices", joint: str) -> tuple[Blocks, "SMatrices"]:
        """The blocks of `sm` in this polarisation type, and all else of both as one layer."""
        if not isinstance(sm, SMatrices) or len(sm.basis) != len(self.basis):
            raise ValueError(
                f"the layers must be SMatrices with the same {len(self.basis)} ports, got {sm!r}"
            )
        upper = sm if sm.poltype == self.poltype else sm.changepoltype()
        return self._joined(cast(Self, upper), joint)

    @over_batch
    def _added(self, sm: "SMatrices", joint: str) -> "SMatrices":
        upper, both = self._under(sm, joint)
        return changed(both, _blocks=_star(self._blocks, upper))

    def add(self, sm: "SMatrices") -> "SMatrices":
        """This layer with the layer `sm` on top of it; see `stack`."""
        return self._added(sm, "the joint of the two layers")

    def double(self, n: IntegersLike = 1) -> "SMatrices":
        """2ⁿ copies of this layer on top of each other; `n` is static."""
        result = self
        for _ in range(as_integer(n, "n", minimum=0)):
            result = SMatrices._added(result, result, "the joint between two copies")
        return result

    def illuminate(
        self, illu: Wave, illu2: Wave | None = None, /, *, smat: "SMatrices | None" = None
    ) -> tuple[PhysicsArray, ...]:
        """The waves that leave the layer.

        Args:
            illu: A plane wave, or its amplitudes (ports,) or (ports, waves). It comes from below,
                unless its modetype is "down" or its direction points down.
            illu2: A wave from above; `illu` then comes from below.
            smat: A layer on top of this one.

        Returns:
            The waves (up, down), about the origins of their sides. With `smat` they leave both
            layers, and are followed by the waves (up, down) between them.

        Example:
            >>> ports = jt.PlaneWaveBasisByComp.default([0, 0])
            >>> glass = jt.SMatrices.interface(ports, 2.0, [1, 2.25])
            >>> up, down = glass.illuminate(jt.plane_wave([0, 0], 1))
            >>> print(f"{np.linalg.norm(down.array):.2f}")
            0.20
        """
        return over_batch(SMatrices._illuminate)(self, illu, illu2, smat)

    def _illuminate(
        self, illu: Wave, illu2: Wave | None, smat: "SMatrices | None"
    ) -> tuple[PhysicsArray, ...]:
        if smat is None:
            waves = power.outgoing(self._blocks, *_incoming(self, illu, illu2))
            axes = _outgoing_axes(self)
        else:
            upper, whole = self._under(smat, "the joint with smat")
            waves = power.between(self._blocks, upper, *_incoming(whole, illu, illu2))
            (rising, bottom), (top, falling) = map(_outgoing_axes, (self, smat))
            top, falling = ({**x, "poltype": bottom["poltype"]} for x in (top, falling))
            axes = [top, bottom, rising, falling]
        return tuple(
            assemble(PhysicsArray, wave, (axis, {})[: wave.ndim])
            for wave, axis in zip(waves, axes, strict=True)
        )

    def _warn_of_missing_orders(self) -> None:
        if self.lattice is not None:
            warn_unless(
                holds_orders(self._orders.missing, (self._side(True).ks, self._side(False).ks)),
                "a propagating order is not among the ports, so its power is lost: add orders",
                MissingOrderWarning,
            )

    def _order_powers(self, waves: power.Arrival) -> tuple[Share, Share]:
        if turns := turns_of(self.basis):
            flat = [
                None
                if x is None
                else assemble(PhysicsArray, x, (port_axis(self, d, False), {})[: x.ndim])
                .permute.apply_left(-turns)
                .array
                for d, x in enumerate(waves)
            ]
            return SMatrices._order_powers(self.permute(-turns), power.Arrival(*flat))
        self._warn_of_missing_orders()
        sides = self._side(False), self._side(True)
        return power.order_powers(self.basis, self._blocks, sides, waves)

    @over_batch
    def tr_orders(self, illu: Wave) -> tuple[Share, Share]:
        """`tr` by diffraction order.

        Args:
            illu: A wave, as in `illuminate`.

        Returns:
            The transmitted and the reflected shares (orders, 2), in the order of the ports and by
            polarisation index.
        """
        return self._order_powers(_incoming(self, illu))

    @over_batch
    def tr(self, illu: Wave) -> tuple[Share, Share]:
        """The transmittance and the reflectance.

        Args:
            illu: A wave, as in `illuminate`. What it does not say, such as `k0`, is taken from
                the layer.

        Returns:
            The two shares of the incident power, summed over the ports.

        Example:
            At Brewster's angle, a p-polarised wave is not reflected.

            >>> kpar = [np.sin(np.arctan(1.5)), 0]
            >>> ports = jt.PlaneWaveBasisByComp.default(kpar)
            >>> glass = jt.SMatrices.interface(ports, 1.0, [1, 2.25])
            >>> t, r = glass.tr(jt.plane_wave(kpar, 1, poltype="parity"))
            >>> print(f"{t:.6f}")
            1.000000
        """
        transmitted, reflected = self.tr_orders(illu)
        return transmitted.sum((0, 1)), reflected.sum((0, 1))

    @over_batch
    def jones(
        self, order: IntegersLike = 0, modetype: str = "up"
    ) -> tuple[Complex[Array, "... orders 2 2"], Complex[Array, "... orders 2 2"]]:
        """The Jones matrices of transmission and reflection into each order.

        They take the complex fields (E_p, E_s) of the incident wave to those of the outgoing
        one. s lies along ẑ × k, and p leans along the tangential part of k. At normal incidence
        they are y and x.

        Args:
            order: The static place of the incident wave among the orders of the ports.
            modetype: "up" for a wave from below, or "down".

        Returns:
            Two arrays (orders, 2, 2).
        """
        if not is_paired(self.basis) or self.basis.alignment != "xy":
            raise ValueError(
                "jones needs ports in the xy-plane with both polarisations of each order"
            )
        place, direction = as_integer(order, "order", minimum=0), as_direction(modetype)
        if 2 * place >= len(self.basis):
            raise ValueError(f"order must be below {len(self.basis) // 2}, the number of orders")
        blocks = self._blocks[::direction]
        return (
            jones_matrices(blocks[0], direction, direction, place, self.poltype),
            jones_matrices(blocks[2], -direction, direction, place, self.poltype),
        )

    @over_batch
    def absorption(self, illu: Wave) -> Share:
        """The absorbed share 1 − T − R of the power of a wave `illu`, as in `illuminate`."""
        transmitted, reflected = self.tr(illu)
        return 1 - transmitted - reflected

    @over_batch
    def cd(self, illu: Wave) -> tuple[Share, Share]:
        """The circular dichroism.

        Args:
            illu: A wave, as in `illuminate`.

        Returns:
            (X′ − X)/(X′ + X) for X = T and for X = T + R, where X′ is that of the same wave with
            its helicities swapped.
        """
        waves = _incoming(self, illu)
        opposite = power.opposite_helicity(waves, self.basis, self.poltype)
        (t, r), (u, s) = ([x.sum((0, 1)) for x in self._order_powers(w)] for w in (waves, opposite))
        return (u - t) / (u + t), (u + s - t - r) / (u + s + t + r)

    def _repeated(self) -> Blocks:
        return self._under(self, "the joint between two periods")[0]

    @over_batch
    def periodic(self) -> Complex[Array, "... n n"]:
        """The transfer matrix (2 ports, 2 ports) from one period to the next."""
        return bands.transfer_matrix(self._blocks)

    @over_batch
    def bands_kz(self, az: ArrayLike) -> tuple[Complex[Array, "... n"], Complex[Array, "... n n"]]:
        """The Bloch waves of this layer, repeated without end. It is checked as by `double`.

        Args:
            az: The period.

        Returns:
            The Bloch numbers kz (2 ports,) in no particular order, and the eigenvectors of
            `periodic` as columns.
        """
        period = as_scalar(az, "az", real=True)
        return bands.bloch_waves(
            self._repeated(), guard(period, period != 0, "az must not be zero")
        )
