"""ASCII codes, for code that reads a line byte by byte."""

from lib.portable import const

TAB = const(9)
SPACE = const(32)
DOLLAR = const(36)
PERCENT = const(37)
OPEN = const(40)
CLOSE = const(41)
STAR = const(42)
PLUS = const(43)
MINUS = const(45)
POINT = const(46)
SLASH = const(47)
ZERO = const(48)
NINE = const(57)
SEMICOLON = const(59)
LOWER_A = const(97)
LOWER_M = const(109)
LOWER_N = const(110)

LOWER_CASE = const(32)  # the bit that makes a letter so
