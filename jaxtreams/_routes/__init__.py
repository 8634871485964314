"""The ways to solve a scene. `ROUTES` lists them."""

from jaxtreams._routes.incoherent import IncoherentRoute
from jaxtreams._routes.route import NeedsResolutionError, Route, make_of, values_of
from jaxtreams._routes.table import ROUTES, check_method, problem_of, route_for, routes_of

# It hands the parts of a scene to the other routes, and so comes after their table.
ROUTES.insert(0, IncoherentRoute)
