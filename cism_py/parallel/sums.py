"""Sums whose bits do not depend on the order of their terms, and so not on threads or ranks.

Each term is added exactly into one long fixed-point integer, held as 32-bit digits in 64-bit words. Only the final
conversion back to a float rounds.
"""

import math

import numpy as np

from cism_py.kernels import Floats, Integers, serial_kernel
from cism_py.parallel.communicator import Communicator

_DIGITS = 67  # spans the 2,098 binary places of a double, with room for carries
_DIGIT_MASK = 2**32 - 1
_LOWEST_PLACE = -1074


def exact_sums(terms: Floats, communicator: Communicator) -> Floats:
    """Sum each column of `terms` over its rows on all ranks. A column with a NaN or an infinity gives NaN."""
    return _to_floats(communicator.sum(_to_digits(terms)))


@serial_kernel
def _to_digits(terms: Floats) -> Integers:
    """The last word of each sum counts its terms that are not finite."""
    bits = terms.view(np.int64)
    digits = np.zeros((bits.shape[1], _DIGITS + 1), dtype=np.int64)
    for n in range(len(bits)):
        for column in range(bits.shape[1]):
            term = bits[n, column]
            if term == 0:
                continue
            exponent = (term >> 52) & 0x7FF
            if exponent == 0x7FF:
                digits[column, _DIGITS] += 1
                continue
            mantissa = (term & (2**52 - 1)) | (2**52 if exponent > 0 else 0)
            place = max(exponent - 1, 0)
            first, shift = place >> 5, place & 31
            sign = -1 if term < 0 else 1
            upper = mantissa >> (32 - shift)
            digits[column, first] += sign * ((mantissa << shift) & _DIGIT_MASK)
            digits[column, first + 1] += sign * (upper & _DIGIT_MASK)
            digits[column, first + 2] += sign * (upper >> 32)
    return digits


@serial_kernel
def _to_floats(digits: Integers) -> Floats:
    sums = np.zeros(len(digits))
    for column in range(len(digits)):
        carry = 0
        for place in range(_DIGITS):
            # Digits are balanced about zero, so that a small negative sum is not a difference of huge ones.
            digit = digits[column, place] + carry
            carry = (digit + 2**31) >> 32
            digit -= carry << 32
            if digit != 0:
                sums[column] += math.ldexp(float(digit), 32 * place + _LOWEST_PLACE)
        if digits[column, _DIGITS] > 0:
            sums[column] = math.nan
    return sums
