"""The words of the table on which a batch of knots becomes segments."""

from lib.portable import const

BATCH = const(28)  # segments
COLUMN = const(29)  # words: one a knot

# The machine. A weight is 1 / limit, scaled so that the greatest of its kind is 16384. Logarithms
# are those of `lib/motion/logarithms.py`.
TAB_UPPER_ARM = const(0)  # eighths of a mm that its end moves a degree
TAB_FOREARM = const(1)
TAB_LENGTH_SHIFT = const(2)  # from 2**-23 mm to the ring's lengths
TAB_LONGEST = const(3)  # 2**-23 mm
TAB_LOG_SPEED = const(4)  # the limit for a weighted tangent of 1
TAB_LOG_ACCEL = const(5)
TAB_LOG_BEND = const(6)  # the weighted bend at which a segment a tick is the limit
TAB_LOG_SMOOTHING = const(7)  # kept back from all rows, since they change within the window
TAB_SPEED_WEIGHTS = const(8)  # 4 words
TAB_ACCEL_WEIGHTS = const(12)  # 4 words
TAB_TORQUE_WEIGHTS = const(16)  # whole, outer, k for the shoulder; own, outer, k for the elbow
# The segment in hand.
TAB_LOG_JERK_SPEED = const(23)  # the speed that the tool's sideways jerk allows
TAB_BEND_SHIFT = const(24)  # by how much the bends were scaled down
TAB_SECONDS = const(25)  # 12 words, 6 an end: each joint's q'', and 2 velocity products
TAB_FIRSTS = const(37)  # 8 words, 4 an end: each joint's tangent at its steepest, 1 as 16384
TAB_SLOPES = const(45)  # 16 words: the weighted rows as the ring orders them, before scaling
TAB_BENDS = const(61)
# Columns.
TAB_POSITION = const(77)  # 4 of them, in UNITS
TAB_TANGENT = const(193)  # 4 of them: a joint's change a mm of joint path, 1 as 2**24
TAB_STRETCH = const(309)  # mm of joint path a mm of programmed path, 1 as 2**16
TAB_COSINE = const(338)  # of the elbow, 1 as 16384
TAB_SINE = const(367)
TAB_WORDS = const(396)
