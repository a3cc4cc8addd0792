"""The scale k of the map: a cell's area on Earth is its area on the map divided by k²."""

import numpy as np

from cism_py.io.georeference import Georeference
from cism_py.kernels import Floats
from cism_py.state import Grid, Place

_ELLIPSOID = {"semi_major_axis": 6_371_220.0, "inverse_flattening": 298.257}


def area_factor(georeference: Georeference, grid: Grid) -> Floats:
    """Of this rank's cells. As in CISM, it is taken on an ellipsoid, half a cell north and east of the centre."""
    import pyproj

    rows, columns = grid.window(Place.CELL).in_file
    x, y = np.meshgrid(georeference.x[columns] + grid.dx / 2, georeference.y[rows] + grid.dy / 2)
    if not x.size:
        return x
    mapping = {key: value for key, value in georeference.mapping.items() if key != "earth_radius"}
    projection = pyproj.Proj(pyproj.CRS.from_cf(mapping | _ELLIPSOID))
    return np.sqrt(projection.get_factors(*projection(x, y, inverse=True)).areal_scale)
