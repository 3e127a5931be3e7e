"""Base-2 logarithms with 14 fraction bits, good to 0.03 %.

Limits range over too many powers of two to multiply, divide and take roots of in 32 bits.
"""

from math import log as natural_log

from lib.portable import micropython


def log_of_float(value: float) -> int:
    return int(16384.0 * natural_log(value) / natural_log(2.0))


@micropython.viper
def log(value: int) -> int:
    """Of a positive value, or of 1 for 0."""
    whole = 16 if value >> 16 else 0
    if value >> whole + 8:
        whole += 8
    if value >> whole + 4:
        whole += 4
    if value >> whole + 2:
        whole += 2
    if value >> whole + 1:
        whole += 1
    value = (value >> whole - 14 if whole > 14 else value << 14 - whole) & 16383
    bow = 7179 - (value * (3871 - (value * 1315 >> 14)) >> 14)
    return (whole << 14) + value + ((value * (16384 - value) >> 14) * bow >> 14)


@micropython.viper
def power(exponent: int) -> int:
    """The inverse of `log`, from 0 up to just under 2**30."""
    whole = exponent >> 14
    if whole > 29 or whole < 0:
        return 0x3FFFFFFF if whole > 0 else 0
    exponent &= 16383
    bow = (exponent * (16384 - exponent) >> 14) * (4986 + (exponent * 1294 >> 14)) >> 14
    exponent += 16384 - bow
    return exponent << whole - 14 if whole > 14 else exponent >> 14 - whole
