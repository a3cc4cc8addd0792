"""Settings of the grid: its size, its edges, its vertical levels and its place on Earth."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated

from cism_py.config.declare import COUNT, NON_NEGATIVE, POSITIVE, SHARE, Key, Option, Range, built, option, parameter

grid_key = partial(Key, "grid")
projection_key = partial(Key, "projection")
old_key = partial(Key, "GLINT projection")
LATITUDE = Range(-90, 90)


class Boundary(Option):
    PERIODIC = built(0, "the domain repeats in x and y")
    OUTFLOW = built(1, "ice that crosses the edge is lost")
    NO_PENETRATION = built(2, "no ice crosses the edge")


class SigmaSpacing(Option):
    STANDARD = built(0, "closer towards the bed")
    FILE = built(1, "read from `sigma_file`")
    LISTED = built(2, "given as `sigma_levels`")
    EVEN = built(3, "equal layers")
    PATTYN = built(4, "Pattyn's quadratic spacing")


class ProjectionKind(Option):
    LAEA = built(None, "Lambert azimuthal equal-area")
    AEA = built(None, "Albers conic equal-area")
    LCC = built(None, "Lambert conformal conic")
    STERE = built(None, "stereographic")


@dataclass(frozen=True)
class Grid:
    """Grid."""

    nx: Annotated[int, grid_key("ewn", "cells along x", "", COUNT)]
    ny: Annotated[int, grid_key("nsn", "cells along y", "", COUNT)]
    levels: Annotated[int, grid_key("upn", "sigma levels, counting surface and bed", "", Range(2, 1000))] = 3
    dx: Annotated[float, grid_key("dew", "cell size along x", "m", POSITIVE)] = 20000.0
    dy: Annotated[float, grid_key("dns", "cell size along y", "m", POSITIVE)] = 20000.0
    boundary: Annotated[Boundary, grid_key("global_bc", "what happens at the domain's edge")] = Boundary.PERIODIC
    periodic_offset_x: Annotated[
        float, parameter("periodic_offset_ew", "fall of the bed over one period in x", "m", when=(Boundary.PERIODIC,))
    ] = 0.0
    periodic_offset_y: Annotated[
        float, parameter("periodic_offset_ns", "fall of the bed over one period in y", "m", when=(Boundary.PERIODIC,))
    ] = 0.0
    glide_periodic_x: Annotated[
        bool, option("periodic_ew", "Glide's domain repeats in x, and the EISMINT climates do not vary with x")
    ] = False
    sigma_spacing: Annotated[SigmaSpacing, option("sigma", "how the levels are spaced")] = SigmaSpacing.STANDARD
    sigma_file: Annotated[
        Path | None,
        grid_key(
            "sigma_file",
            "text file with one level a line; implies `sigma = file` unless `sigma` is given",
            is_input=True,
        ),
    ] = None
    listed_sigma: Annotated[
        tuple[float, ...],
        Key(
            "sigma",
            "sigma_levels",
            "`upn` levels that rise from 0 (surface) to 1 (bed)",
            "",
            SHARE,
            when=(SigmaSpacing.LISTED,),
        ),
    ] = ()

    @property
    def sigma_levels(self) -> tuple[float, ...]:
        """Depth over thickness at each level, from 0 at the surface to 1 at the bed.

        `load_settings` puts the levels of a sigma file into `listed_sigma`, and has checked them.
        """
        if self.sigma_spacing in (SigmaSpacing.FILE, SigmaSpacing.LISTED):
            return self.listed_sigma
        return (0.0, *(self._spaced(k / (self.levels - 1)) for k in range(1, self.levels - 1)), 1.0)

    def _spaced(self, s: float) -> float:
        if self.sigma_spacing is SigmaSpacing.STANDARD:
            return 4 / 3 * (1 - 1 / (1 + s) ** 2)
        if self.sigma_spacing is SigmaSpacing.PATTYN:
            return -2.5641025641e-4 * (41 * s) ** 2 + 3.5256410256e-2 * (41 * s) - 8.0047080075e-13
        return s


@dataclass(frozen=True)
class Projection:
    """Map projection."""

    kind: Annotated[ProjectionKind, projection_key("type", "map projection")]
    centre_longitude: Annotated[
        float, projection_key("centre_longitude", "central meridian", "degree east", Range(-360, 360))
    ] = 0.0
    centre_latitude: Annotated[
        float, projection_key("centre_latitude", "latitude of the origin", "degree north", LATITUDE)
    ] = 0.0
    false_easting: Annotated[float, projection_key("false_easting", "x of the origin on the grid", "m")] = 0.0
    false_northing: Annotated[float, projection_key("false_northing", "y of the origin on the grid", "m")] = 0.0
    standard_parallels: Annotated[
        tuple[float, ...],
        projection_key(
            "standard_parallel",
            "one or two latitudes of true scale; the conic projections need them",
            "degree north",
            LATITUDE,
            length=Range(1, 2),
        ),
    ] = ()
    scale_factor: Annotated[
        float,
        projection_key(
            "scale_factor", "scale at the origin, in place of a standard parallel; 0 is unset", "", NON_NEGATIVE
        ),
    ] = 0.0
    compute_area_factor: Annotated[
        bool, projection_key("compute_area_factor", "weight global totals by the map's distortion")
    ] = False


class OldProjectionKind(Option):
    LAEA = built(1, "Lambert azimuthal equal-area")
    POLAR_STEREOGRAPHIC = built(2, "stereographic")
    OBLIQUE_STEREOGRAPHIC = built(3, "stereographic")
    EQUATORIAL_STEREOGRAPHIC = built(4, "stereographic")


@dataclass(frozen=True)
class OldProjection:
    """Map projection, in its older form."""

    kind: Annotated[OldProjectionKind, old_key("projection", "map projection")]
    origin_i: Annotated[float, old_key("cpx", "x index, from 1, of the origin")]
    origin_j: Annotated[float, old_key("cpy", "y index, from 1, of the origin")]
    centre_longitude: Annotated[float, old_key("lonc", "central meridian", "degree east", Range(-360, 360))] = 0.0
    centre_latitude: Annotated[float, old_key("latc", "latitude of the origin", "degree north", LATITUDE)] = 0.0
    standard_parallel: Annotated[
        float, old_key("std_parallel", "latitude of true scale; 0 is unset", "degree north", LATITUDE)
    ] = 0.0

    def on(self, grid: Grid) -> Projection:
        return Projection(
            ProjectionKind.LAEA if self.kind is OldProjectionKind.LAEA else ProjectionKind.STERE,
            self.centre_longitude,
            self.centre_latitude,
            grid.dx * (self.origin_i - 1),
            grid.dy * (self.origin_j - 1),
            (self.standard_parallel,) if self.standard_parallel else (),
        )
