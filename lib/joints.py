"""The four joints, in the order that every tuple and array uses."""

from lib.portable import const

JOINT_NAMES = ("shoulder", "elbow", "z", "wrist")
SHOULDER = const(0)
ELBOW = const(1)
Z = const(2)
WRIST = const(3)

# Integer positions count 2**-20 degrees or millimetres.
UNITS = const(1 << 20)
