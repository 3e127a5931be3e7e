"""The servo loop's words. They follow those of `lib/servo/io.py` in the same array."""

from lib.portable import const

FAULT_ESTOP = const(1)
FAULT_DRIVE = const(2)
FAULT_LIMIT = const(3)
FAULT_STALL = const(4)
FAULT_FOLLOWING = const(5)

# Written by the main loop.
HELD = const(37)  # 1 to brake and wait; a watched input sets it too
ALARMS = const(38)  # IN_ bits that are a fault
WATCHED = const(39)  # IN_ bits that trip the latch when they differ from WATCH_LEVEL
WATCH_LEVEL = const(40)
LEASE = const(41)  # ticks of activity that the main loop has vouched for
STALE = const(42)  # 1 when the outputs and the load must be worked out again
FLIPPED = const(43)  # OUT_ bits that the operator has toggled
MUTED = const(44)  # 1 while the tool is off for a door or a hold
TOOL_CUT = const(45)  # 1 while it is off until the ring is dropped
SPINDLE_SHARE = const(46)  # the override, 1024 for 100 %
UNSURE = const(47)  # 1 while the elbow's angle is not known

# Written by the tick.
FAULT = const(48)  # a FAULT_ code, or 0
FAULT_JOINT = const(49)
FAULT_COUNT = const(50)  # that joint's encoder count at the fault
LOST = const(51)  # a bit for each joint that has stopped following
LATCHED = const(52)  # 1 once LATCH holds a position
PROGRAMMED = const(53)  # the SEG_OUTPUTS and SEG_LOAD in force
LOAD = const(54)

# Set once.
COUPLED = const(55)  # 1 to feed the cross terms forward
SWING_SHIFT = const(56)  # scales shoulder and elbow speeds to 14 bits
WHIRL_SHIFT = const(57)  # scales their products to torques
MOST_GRAMS = const(58)
EXTRAS = const(59)  # 1 with belts, backlash or encoders on steppers

# From here on, a word for each joint. Positions are in UNITS and time is in ticks.
LATCH = const(60)
COUNT = const(64)  # the encoder's last reading
COUNT_REST = const(68)  # fraction of a unit, 1 as 2**15
MOVED = const(72)  # how far it went in the last tick
NOW = const(76)  # how far it is to go in the coming tick, and in each of the three after
NEXT = const(80)
LATER = const(84)
INCOMING = const(88)
TAKING = const(92)  # this tick's share of the backlash
PUSH = const(96)  # how far the motor is to go in the coming tick
ERROR = const(100)  # commanded minus measured
ERROR_RATE = const(104)
ERROR_SUM = const(108)  # 4 fraction bits
EFFORT = const(112)  # acceleration wanted, 8192 for about the most that the drive gives
TORQUE = const(116)  # 32767 for the drive's peak, before clipping
SATURATED = const(120)
OWED = const(124)  # what whole steps have not yet covered
STEP_REST = const(128)  # fraction of a unit, 1 as 2**15
FREE = const(132)  # 1 while it is not driven, and the command follows the encoder
CEILING = const(136)  # the most torque; 0 after a fault
FEEDBACK = const(140)  # 1 while the encoder steers the torque

# Each joint's gains; see lib/servo/gains.py.
COUNT_SIZE = const(144)  # signed UNITS a count, and the fraction; both 0 without an encoder
COUNT_PART = const(148)
STEP_SIZE = const(152)  # likewise a step; 0 unless it is a stepper
STEP_PART = const(156)
MOTOR_SIGN = const(160)  # 0 for a stepper
TOLERANCE = const(164)  # the most following error
RUNAWAY = const(168)  # the most that it may grow a tick while the drive is saturated
BY_ACCEL = const(172)
BY_RATE = const(176)
BY_SUM = const(180)
SPAN = const(184)  # the demand at which EFFORT is full
STIFFNESS = const(188)
SPEED_SHIFT = const(192)
VISCOUS = const(196)
COULOMB = const(200)
STILL_BAND = const(204)  # the error that a joint at rest is left with: one count

# Gains that depend on the payload.
INERTIA = const(208)  # 4 words: torque << 8 for an EFFORT of 1
WEIGHT = const(212)  # 4 words
REACH = const(216)  # added to the shoulder's INERTIA, times cos(elbow)
CROSS = const(217)  # 2 words: as INERTIA, for the other of shoulder and elbow
CROSS_REACH = const(219)  # 2 words: added to those, times cos(elbow)
WHIRL = const(221)  # 2 words: centrifugal and Coriolis
LOADED_WORDS = const(15)
UNLOADED = const(223)  # those words with no payload
PER_LOAD = const(238)  # and what the greatest payload adds

SINES = const(253)  # 320 words: sin(i / 256 turns), 1 as 16384

# Only machines with backlash, belts, encoders on steppers or three-phase motors have the rest.
OPTIONAL = const(573)
SLACK = const(573)  # half the backlash
TAKE_SPEED = const(577)
TAKE_ACCEL = const(581)
HEADING = const(585)  # 1 or -1: the way the joint last went
TAKEN = const(589)  # how far the motor is ahead of the joint
DEADBAND = const(593)  # following error that a stepper at rest leaves alone; 0 for all
FULL_STEP = const(597)
NUDGE = const(601)  # the most that it is corrected by in a tick
POLE_PAIRS = const(605)  # signed for the encoder's sense; 0 unless it is three-phase
TURN = const(609)  # counts
TURN_SCALE = const(613)  # 2**30 / TURN
ROTOR = const(617)  # electrical angle, TURN for a whole turn
ROTOR_COUNT = const(621)
BY_TORQUE = const(625)  # duty for a torque, 1 as 2**14
BY_SPEED = const(629)  # duty for a scaled speed, likewise
MOST_DUTY = const(633)
FIELD = const(637)  # while aligning: its angle, 256 for a turn, and its duty
FIELD_DUTY = const(641)
MAGNET = const(645)  # what alignment adds to ROTOR

# A belt for each coupling, in the order that the machine file lists them, and then a -1.
BELTS = const(649)
BELT_FROM = const(0)
BELT_TO = const(1)
BELT_FACTOR = const(2)  # 1 as 2**20
BELT_TORQUE = const(3)  # the same for torques, 1 as 2**10
BELT_SENSED = const(4)  # fractions of a unit, 1 as 2**20
BELT_DRIVEN = const(5)
BELT_WORDS = const(6)
ALL_WORDS = const(674)
