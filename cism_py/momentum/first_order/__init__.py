"""The first-order stress balance of Blatter (1995) and Pattyn (2003), and its shallow-ice limit.

The elements are trilinear hexahedra with nodes at z = s − σH. A velocity holds u and v of level k as its components
2k and 2k + 1. Forces are per unit cell area.
"""
