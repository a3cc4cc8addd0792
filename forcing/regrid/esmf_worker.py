"""The program that `esmf` starts: it turns request.npz into answer.npz, in which cells are counted from 0."""

import importlib
import sys
from typing import Any

import numpy as np


def main(method: str) -> None:
    esmpy = importlib.import_module("esmpy")
    esmpy.Manager(debug=False)
    with np.load("request.npz", allow_pickle=False) as request:
        answer = _conservative(esmpy, request) if method == "conservative" else _bilinear(esmpy, request)
    np.savez("answer.npz", **answer)


def _conservative(esmpy: Any, request: Any) -> dict[str, Any]:
    fields = {
        side: esmpy.Field(_mesh(esmpy, *request[side]), meshloc=esmpy.MeshLoc.ELEMENT)
        for side in ("source", "destination")
    }
    answer = _weights(esmpy, *fields.values(), regrid_method=esmpy.RegridMethod.CONSERVE)
    for side, field in fields.items():
        field.get_area()
        answer[f"{side}_area"] = np.array(field.data)
    return answer


def _mesh(esmpy: Any, longitude: Any, latitude: Any) -> Any:
    mesh = esmpy.Mesh(parametric_dim=2, spatial_dim=2, coord_sys=esmpy.CoordSys.SPH_DEG)
    cells, corners = longitude.shape
    # Neighbours share their nodes, which saves ESMF time and memory.
    nodes, links = np.unique((longitude + 1j * latitude).ravel(), return_inverse=True)
    mesh.add_nodes(nodes.size, np.arange(nodes.size) + 1, nodes.view(np.float64), np.zeros(nodes.size))
    mesh.add_elements(cells, np.arange(cells) + 1, np.full(cells, corners), links)
    return mesh


def _bilinear(esmpy: Any, request: Any) -> dict[str, Any]:
    longitude, latitude = request["source"]
    shape: dict[str, Any] = {}
    if request["periodic"]:
        kinds = [esmpy.PoleKind.MONOPOLE if cap else esmpy.PoleKind.NONE for cap in request["caps"]]
        shape = {"num_peri_dims": 1, "pole_kind": np.array(kinds, dtype=np.int32)}
    degrees = esmpy.CoordSys.SPH_DEG
    grid = esmpy.Grid(np.array(longitude.T.shape), staggerloc=esmpy.StaggerLoc.CENTER, coord_sys=degrees, **shape)
    grid.get_coords(0)[...], grid.get_coords(1)[...] = longitude.T, latitude.T
    points = esmpy.LocStream(request["destination"].shape[1], coord_sys=degrees)
    points["ESMF:Lon"], points["ESMF:Lat"] = request["destination"]
    pole = esmpy.PoleMethod.ALLAVG if request["caps"].any() else esmpy.PoleMethod.NONE
    fields = esmpy.Field(grid), esmpy.Field(points)
    return _weights(esmpy, *fields, regrid_method=esmpy.RegridMethod.BILINEAR, pole_method=pole)


def _weights(esmpy: Any, source: Any, destination: Any, **options: Any) -> dict[str, Any]:
    ignore = esmpy.UnmappedAction.IGNORE
    regrid = esmpy.Regrid(source, destination, unmapped_action=ignore, ignore_degenerate=True, factors=True, **options)
    found = regrid.get_weights_dict(deep_copy=True)
    return {"rows": found["row_dst"] - 1, "columns": found["col_src"] - 1, "weights": found["weights"]}


if __name__ == "__main__":
    main(sys.argv[1])
