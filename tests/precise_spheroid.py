"""The plain null-field method for a spheroid, in as many bits as its cancellations need."""

import numpy as np
from flint import acb, acb_mat, arb, ctx


def _bessel(degree, x, singular):
    """z_l(x) for l = 0 … degree, upwards from the closed forms."""
    wave = (1j * x).exp()
    table = [wave / x, -1j * wave / x] if singular else [x.cos() / x, x.sin() / x]
    for l in range(degree):
        table.append(((2 * l + 1) / x * table[-1] - table[-2]).mid())
    return table[1:]


def _harmonics(degree, m, cos, sin):
    """Y, mY / sin θ and dY/dθ, each over √(l(l+1)), for l from max(m, 1)."""
    below, y = 0, arb(1)
    for n in range(1, m + 1):
        y *= -(arb(2 * n + 1) / (2 * n)).sqrt() * sin
    step = lambda l: (arb(l * l - m * m) / (4 * l * l - 1)).sqrt() if l > m else 0  # noqa: E731
    for l in range(m, degree + 1):
        if l:
            slope = (l * cos * y - (2 * l + 1) * step(l) * below) / sin
            yield l, *(acb(f / arb(l * (l + 1)).sqrt()) for f in (y, m * y / sin, slope))
        below, y = y, ((cos * y - step(l) * below) / step(l + 1)).mid()


def _waves(harmonics, radial, x, helicity, sign):
    """The r, θ and φ components of N + helicity M, of the order sign × m."""
    for l, y, pi, tau in harmonics:
        this, slope = helicity * radial[l], radial[l - 1] - l * radial[l] / x
        yield (
            1j * l * (l + 1) * y * radial[l] / x,
            1j * slope * tau - sign * this * pi,
            -sign * slope * pi - 1j * this * tau,
        )


def precise_block(lmax, m, k0, radiusxy, radiusz, materials, degree, nodes, parity=False, bits=600):
    """The entries of the order m ≥ 0. `materials` holds (ε, μ, κ) inside and outside."""
    with ctx.workprec(bits):
        roots = [(acb(e).sqrt(), acb(mu).sqrt(), acb(kappa)) for e, mu, kappa in materials]
        zs = [mu / e for e, mu, _ in roots]
        ks = [{h: acb(k0) * (e * mu + h * kappa) for h in (1, -1)} for e, mu, kappa in roots]
        a, c = arb(radiusxy), arb(radiusz)
        size = 2 * (degree + 1 - max(m, 1))
        inner, singular, regular = ([[] for _ in range(size)] for _ in range(3))
        for node in range(nodes):
            # The polynomials in cos θ that have to cancel are integrated exactly.
            cos, weight = arb.legendre_p_root(nodes, node, weight=True)
            sin = (1 - cos * cos).sqrt()
            r = ((sin / a) ** 2 + (cos / c) ** 2).rsqrt()
            dr = r**3 * sin * cos * (1 / c**2 - 1 / a**2)
            harmonics = list(_harmonics(degree, m, cos, sin))
            for slot, h in enumerate((1, -1)):
                x = ks[0][h] * r
                waves = _waves(harmonics, _bessel(degree, x, False), x, h, -1)
                for row, (radial, polar, azimuthal) in zip(inner[slot::2], waves, strict=True):
                    crossed = -dr * azimuthal, -r * azimuthal, r * polar + dr * radial
                    row += [weight * r * part for part in crossed]
                x = ks[1][h] * r
                for rows in (singular, regular):
                    waves = _waves(harmonics, _bessel(degree, x, rows is singular), x, h, 1)
                    for row, wave in zip(rows[slot::2], waves, strict=True):
                        row += wave
        inner, kept = acb_mat(inner).mid(), 2 * (lmax + 1 - max(m, 1))

        def integrals(outer):
            q = (inner * acb_mat(outer).mid().transpose()).tolist()
            factor = lambda i, j: zs[1] * (-1) ** i + zs[0] * (-1) ** j  # noqa: E731
            return acb_mat(
                [[factor(i, j) * x for j, x in enumerate(row)] for i, row in enumerate(q)]
            )

        t = integrals(singular).solve(-integrals(regular[:kept]), algorithm="approx")
        t = acb_mat(t.tolist()[:kept])
        if parity:
            change = acb_mat(np.kron(np.eye(kept // 2), [[1, 1], [1, -1]]).tolist())
            t = change * t * change / 2
        return np.array([[complex(x) for x in row] for row in t.tolist()])
