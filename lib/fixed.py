"""Fixed-point arithmetic with 28 fraction bits. No step needs more than 32 bits."""

from lib.portable import const, micropython

ONE = const(1 << 28)


@micropython.viper
def times(value: int, share: int) -> int:
    """value * share / ONE, rounded. `share` is within 2 * ONE either way."""
    high = share >> 14
    share &= 16383
    low = value & 32767
    value >>= 15
    low = low * high + (low * share >> 14) + 8192 >> 1
    return (value * high << 1) + (value * share + low >> 13)


@micropython.viper
def ratio(part: int, whole: int) -> int:
    """part * ONE / whole, within 3. `whole` is positive, and `part` at most twice its size."""
    while whole >> 29:
        whole >>= 1
        part >>= 1
    while not whole >> 21:
        whole <<= 7
        part <<= 7
    while not whole >> 28:
        whole <<= 1
        part <<= 1
    # Long division in two digits of 14 bits.
    divisor = whole + 8192 >> 14
    digit = part // divisor
    part = (part - digit * divisor << 14) - digit * (whole - (divisor << 14))
    return (digit << 14) + part // divisor


@micropython.viper
def root(value: int) -> int:
    """The square root of value / ONE, for a value from 0 to 4 * ONE."""
    if not value:
        return 0
    halvings = 0
    while not value >> 28:
        value <<= 2
        halvings += 1
    # A straight line through the root, and three of Newton's steps.
    guess = (value >> 14) // 3 + 11600
    guess = guess + value // guess >> 1
    guess = guess + value // guess >> 1
    return (guess << 14) + (value - guess * guess << 13) // guess >> halvings
