"""2 × 2 blocks, as their entries xx, xy, yx and yy."""

from cism_py.kernels import Flags, Lanes, formula, where

Block = tuple[Lanes, Lanes, Lanes, Lanes]
Pair = tuple[Lanes, Lanes]


@formula
def invert(block: Block, free_x: Flags, free_y: Flags) -> Block:
    """The inverse of a symmetric block within its free unknowns, and zero for the others."""
    xx, yy = where(free_x, block[0], 1.0), where(free_y, block[3], 1.0)
    xy = where(free_x & free_y, block[1], 0.0)
    scale = 1 / (xx * yy - xy * xy)
    return where(free_x, scale * yy, 0.0), -scale * xy, -scale * xy, where(free_y, scale * xx, 0.0)


@formula
def times(block: Block, x: Lanes, y: Lanes) -> Pair:
    return block[0] * x + block[1] * y, block[2] * x + block[3] * y


@formula
def transposed(block: Block) -> Block:
    return block[0], block[2], block[1], block[3]


@formula
def product(left: Block, right: Block) -> Block:
    (xx, yx), (xy, yy) = times(left, right[0], right[2]), times(left, right[1], right[3])
    return xx, xy, yx, yy


@formula
def plus(block: Block, weight: Lanes, other: Block) -> Block:
    return (
        block[0] + weight * other[0],
        block[1] + weight * other[1],
        block[2] + weight * other[2],
        block[3] + weight * other[3],
    )
