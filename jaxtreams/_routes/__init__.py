"""The ways to solve a scene. `ROUTES` lists them."""

import jaxtreams._routes.incoherent  # It adds itself to the table.
import jaxtreams._routes.tmatrix  # It gives `Shape.tmatrix`.
from jaxtreams._routes.costs import cheapest
from jaxtreams._routes.route import Description, NeedsResolutionError, Route, make_of, values_of
from jaxtreams._routes.table import check_method, problem_of, route_for, routes_of
