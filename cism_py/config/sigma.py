"""Sigma levels that the user supplies, in a list or in a file."""

import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from cism_py.config.given import Config
from cism_py.config.grid import Grid, SigmaSpacing
from cism_py.config.text import location, read_text
from cism_py.config.values import parse_real
from forcing.errors import InputError


def with_sigma_levels(grid: Grid, config: Config) -> Grid:
    """The grid with its spacing settled as in CISM, and with any supplied levels read and checked."""
    if grid.sigma_file and not config.find("options", "sigma"):
        grid = replace(grid, sigma_spacing=SigmaSpacing.FILE)
    if grid.sigma_file and grid.sigma_spacing is not SigmaSpacing.FILE:
        config.notes.append("[grid] sigma_file has no effect: it needs sigma = file")
    if grid.sigma_spacing is SigmaSpacing.FILE:
        if grid.sigma_file is None:
            raise InputError(config.where("options", "sigma"), "sigma = file names no file", "Add [grid] sigma_file")
        grid = replace(grid, listed_sigma=_read_levels(grid.sigma_file))
        _check_levels(grid, str(grid.sigma_file))
    elif grid.sigma_spacing is SigmaSpacing.LISTED and not config.named("sigma"):
        config.notes.append("[options] sigma = listed has no [sigma] section, so the standard levels apply, as in CISM")
        grid = replace(grid, sigma_spacing=SigmaSpacing.STANDARD)
    elif grid.sigma_spacing is SigmaSpacing.LISTED:
        _check_levels(grid, config.where("sigma", "sigma_levels"))
    return grid


def _read_levels(path: Path) -> tuple[float, ...]:
    levels = []
    for number, line in enumerate(read_text(path).split("\n"), start=1):
        if text := re.split("[#!;]", line)[0].strip():
            try:
                levels.append(parse_real(text))
            except ValueError as error:
                raise InputError(location(path, number), f"{text[:60]!r} is not a sigma level", str(error)) from None
    return tuple(levels)


def _check_levels(grid: Grid, where: str) -> None:
    sigma = grid.listed_sigma
    if len(sigma) != grid.levels:
        problem = f"there are {len(sigma)} sigma levels, but [grid] upn is {grid.levels}"
        raise InputError(where, problem, "Make the two agree")
    if sigma[0] != 0 or sigma[-1] != 1 or any(upper >= lower for upper, lower in pairwise(sigma)):
        problem = "the sigma levels do not rise from 0 to 1"
        raise InputError(where, problem, "List them from the surface (0) to the bed (1), each above the last")
