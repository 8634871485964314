"""`Shape.tmatrix`: from the body of a shape, or from one solve in Fourier orders for each mode."""

from dataclasses import dataclass

import jax
import numpy as np
from jax import Array
from jaxtyping import Complex, Float

from jaxtreams._bodies import as_shape_tmatrix, body_of
from jaxtreams._execution import concretely, jnp, lax, plain_in_numpy
from jaxtreams._foundation.checks import CHECKING, ValidityWarning, warn_unless
from jaxtreams._foundation.types import Numeric, ScalarLike
from jaxtreams._foundation.values import as_integer, is_traced, known_values
from jaxtreams._geometry import (
    Layers,
    Pattern,
    Polygon,
    Ridge,
    Shape,
    edges_of,
    envelope_of,
    place_of,
    plain_permittivity,
    tmatrix_hook,
    upright_radius,
)
from jaxtreams._objects import Lattice, MaterialLike, SphericalWaveBasis
from jaxtreams._operators import Medium
from jaxtreams._resolution import EtchedSurvey, Resolution, survey_in
from jaxtreams._results import scattered_multipoles
from jaxtreams._routes.etched import EtchedRoute, check_range
from jaxtreams._routes.route import NeedsResolutionError, make_of
from jaxtreams._scatterers import TMatrix

_RTOL, _LEVELS = 3e-3, 6
_OF_FINER, _ALARM = 1.2, 10
"""The error of a level over its difference to the one before; and the multiple of the tolerance
of a given resolution that warns."""


@dataclass
class _Alone:
    """The scene of one shape."""

    particles: tuple[Shape, ...]
    layers: Layers
    lattice: Lattice | None = None
    overlap: str = "refuse"


def _even_and_odd(lmax: int) -> Float[np.ndarray, "modes modes"]:
    """The sums and differences of the orders ±m, each of which lies in one sector of the mirrors.
    This matrix is its own inverse."""
    m = np.asarray(SphericalWaveBasis.default(lmax).m)
    return (np.diag(np.sign(m)) + np.eye(len(m))[np.arange(len(m)) - 4 * m]) / np.sqrt(1 + (m != 0))


def _probed(problem: EtchedRoute, lmax: int) -> tuple[Array, Array]:
    """T times one mixture of all modes, whose relative error is about that of the whole matrix."""
    modes = np.arange(2 * lmax * (lmax + 2))
    return scattered_multipoles(problem.setup, problem.plan, lmax, np.exp(1j * modes**2)[:, None])


def _error(finer: tuple[Array, Array], coarser: tuple[Array, Array]) -> Array:
    change = jnp.linalg.norm(finer[0] - coarser[0]) / (jnp.linalg.norm(finer[0]) + 1e-300)
    return jnp.maximum(_OF_FINER * change, finer[1][0])


@plain_in_numpy
def _search(scene: _Alone, k0: Numeric, lmax: int) -> Resolution:
    setup = jax.tree.map(np.asarray, EtchedRoute.setup_of(scene, k0, None)[0])
    first = Resolution(_RTOL, 0, EtchedRoute.survey_of([setup], [[]]))
    problem = EtchedRoute.of(setup, [], first, "auto")[0]
    problem.require_room()
    last, error = _probed(problem.refined(-1), lmax), np.inf
    for level in range(_LEVELS):
        if level and not problem.refined(1).is_affordable():
            break
        problem = problem.refined(min(level, 1))
        error = float(_error(own := _probed(problem, lmax), last))
        if not error > _RTOL:
            break
        last = own
    if np.isnan(error):
        raise ValueError("the shape has no finite T-matrix here: an iterative solve failed")
    message = "this T-matrix has an error of about {:.1g}: metals and large shapes converge slowly"
    warn_unless(error <= _RTOL, message, ValidityWarning, error)
    return problem.resolution


@plain_in_numpy
def _etched_matrix(
    scene: _Alone, k0: Numeric, lmax: int, resolution: Resolution, is_checked: bool
) -> Complex[Array, "modes modes"]:
    setup, verdict = EtchedRoute.setup_of(scene, k0, survey_in(resolution))
    verdict = verdict * check_range(setup, resolution, "T-matrix of this shape")
    problem, basis = EtchedRoute.of(setup, [], resolution, "auto")[0], _even_and_odd(lmax)
    problem.require_room()
    entries = scattered_multipoles(setup, problem.plan, lmax, basis + 0j)[0] @ basis
    if not is_checked and (CHECKING.value or not is_traced(entries)):
        fixed = lax.stop_gradient(problem) if is_traced(problem) else problem
        error = _error(_probed(fixed, lmax), _probed(fixed.refined(-1), lmax))
        message = "this T-matrix has an error of about {:.1g}: make resolution from this shape"
        warn_unless(error <= _ALARM * resolution.rtol, message, ValidityWarning, error)
    return entries * verdict


def _radius(shape: Shape) -> Float[Numeric, " 1"]:
    envelope = envelope_of(shape)
    if isinstance(shape, Polygon):
        corners = edges_of(shape, 4).reshape(1, -1, 2) - place_of(shape, True)[0]
        envelope = envelope._replace(corners=corners)
    return upright_radius(envelope)


@tmatrix_hook.register(Shape)
def _tmatrix(
    shape: Shape,
    lmax: int,
    k0: ScalarLike,
    embedding: MaterialLike,
    poltype: str | None,
    degree: int | None,
    resolution: object,
) -> TMatrix:
    lmax, medium = as_integer(lmax, "lmax", minimum=1), Medium.of(k0, embedding, poltype)
    if not EtchedRoute.is_usual_for(shape):
        if resolution is not None:
            raise ValueError("resolution is for a Polygon, Ring, Pattern or crystal: use degree")
        return body_of(shape, medium.k0, "the shape").tmatrix(lmax, medium, degree)
    if isinstance(shape, Ridge) or (
        isinstance(shape, Pattern) and (shape.size is None or shape.density.ndim == 1)
    ):
        raise ValueError(
            "tmatrix needs a finite shape: a Ridge is infinite, and a Pattern must have a size and "
            "a density of two axes"
        )
    way_out = "resolution=Scene([shape], Layers([embedding])).resolution(k0, rtol)"
    if degree is not None:
        raise ValueError(f"degree has no meaning for a shape in Fourier orders: pass {way_out}")
    plain_permittivity(medium.material, "embedding")
    scene, is_checked = _Alone((shape,), Layers([medium.material])), resolution is None
    if resolution is None:
        known, layers, wave_number = known_values((scene.particles, scene.layers, medium.k0))
        if is_traced(known, layers, wave_number):
            raise NeedsResolutionError(
                f"under jit and vmap, tmatrix of this shape needs {way_out}, made outside them "
                "from the most demanding concrete shape"
            )
        with concretely():
            resolution = _search(_Alone(known, layers), wave_number, lmax)
    survey = survey_in(resolution) if isinstance(resolution, Resolution) else None
    if not isinstance(survey, EtchedSurvey) or survey.make != make_of(scene):
        raise ValueError(f"resolution must be for a shape of this class alone: pass {way_out}")
    assert isinstance(resolution, Resolution)
    entries = _etched_matrix(scene, medium.k0, lmax, resolution, is_checked)
    return as_shape_tmatrix(entries, medium, _radius(shape))
