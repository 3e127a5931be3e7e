"""The servo loop's words. They follow those of `lib/servo/io.py` in the same array."""

from lib.portable import const

FAULT_ESTOP = const(1)
FAULT_DRIVE = const(2)
FAULT_LIMIT = const(3)
FAULT_STALL = const(4)
FAULT_FOLLOWING = const(5)

# Written by the main loop.
HELD = const(41)  # 1 to brake and wait; a watched input sets it too
ALARMS = const(42)  # IN_ bits that are a fault
WATCHED = const(43)  # IN_ bits that trip the latch when they differ from WATCH_LEVEL
WATCH_LEVEL = const(44)
LEASE = const(45)  # ticks of activity that the main loop has vouched for
STALE = const(46)  # 1 when the outputs and the load must be worked out again
FLIPPED = const(47)  # OUT_ bits that the operator has toggled
MUTED = const(48)  # 1 while the tool is off for a door or a hold
TOOL_CUT = const(49)  # 1 while it is off until the ring is dropped
SPINDLE_SHARE = const(50)  # the override, 1024 for 100 %
UNSURE = const(51)  # 1 while the elbow's angle is not known

# Written by the tick.
FAULT = const(52)  # a FAULT_ code, or 0
FAULT_JOINT = const(53)
FAULT_COUNT = const(54)  # that joint's encoder count at the fault
LOST = const(55)  # a bit for each joint that has stopped following
LATCHED = const(56)  # 1 once LATCH holds a position
PROGRAMMED = const(57)  # the SEG_OUTPUTS and SEG_LOAD in force
LOAD = const(58)

# Set once.
COUPLED = const(59)  # 1 to feed the cross terms forward
SWING_SHIFT = const(60)  # scales shoulder and elbow speeds to 14 bits
WHIRL_SHIFT = const(61)  # scales their products to torques
MOST_GRAMS = const(62)
EXTRAS = const(63)  # 1 with springs, belts, backlash or encoders on steppers

# From here on, a word for each joint. Positions are in UNITS and time is in ticks.
LATCH = const(64)
COUNT = const(68)  # the encoder's last reading
COUNT_REST = const(72)  # fraction of a unit, 1 as 2**15
MOVED = const(76)  # how far it went in the last tick
NOW = const(80)  # how far it is to go in the coming tick, and in each of the three after
NEXT = const(84)
LATER = const(88)
INCOMING = const(92)
TAKING = const(96)  # this tick's share of the backlash
PUSH = const(100)  # how far the motor is to go in the coming tick
ERROR = const(104)  # commanded minus measured
ERROR_RATE = const(108)
ERROR_SUM = const(112)  # 4 fraction bits
EFFORT = const(116)  # acceleration wanted, 8192 for about the most that the drive gives
TORQUE = const(120)  # 32767 for the drive's peak, before clipping
SATURATED = const(124)
OWED = const(128)  # what whole steps have not yet covered
STEP_REST = const(132)  # fraction of a unit, 1 as 2**15
FREE = const(136)  # 1 while it is not driven, and the command follows the encoder
CEILING = const(140)  # the most torque; 0 after a fault
FEEDBACK = const(144)  # 1 while the encoder steers the torque

# Each joint's gains; see lib/servo/gains.py.
COUNT_SIZE = const(148)  # signed UNITS a count, and the fraction; both 0 without an encoder
COUNT_PART = const(152)
STEP_SIZE = const(156)  # likewise a step; 0 unless it is a stepper
STEP_PART = const(160)
MOTOR_SIGN = const(164)  # 0 for a stepper
TOLERANCE = const(168)  # the most following error
RUNAWAY = const(172)  # the most that it may grow a tick while the drive is saturated
BY_ACCEL = const(176)
BY_RATE = const(180)
BY_SUM = const(184)
SPAN = const(188)  # the demand at which EFFORT is full
STIFFNESS = const(192)
SPEED_SHIFT = const(196)
VISCOUS = const(200)
COULOMB = const(204)
STILL_BAND = const(208)  # the error that a joint at rest is left with: one count

# Gains that depend on the payload.
INERTIA = const(212)  # 4 words: torque << 8 for an EFFORT of 1
WEIGHT = const(216)  # 4 words
REACH = const(220)  # added to the shoulder's INERTIA, times cos(elbow)
CROSS = const(221)  # 2 words: as INERTIA, for the other of shoulder and elbow
CROSS_REACH = const(223)  # 2 words: added to those, times cos(elbow)
WHIRL = const(225)  # 2 words: centrifugal and Coriolis
LOADED_WORDS = const(15)
UNLOADED = const(227)  # those words with no payload
PER_LOAD = const(242)  # and what the greatest payload adds

SINES = const(257)  # 320 words: sin(i / 256 turns), 1 as 16384
TURN_A_DEGREE = const(2913)  # 2**20 / 360

# The general inputs; see lib/servo/inputs.py.
DEBOUNCE = const(577)  # ticks, up to 126
STEADY = const(578)  # their IN_ bits, debounced
BOUNCING = const(579)  # 7 bits each: the ticks for which it has differed from STEADY
EDGES = const(580)  # the IN_ bits that have come on, and << 4 those that have gone off

# The beam; see lib/servo/laser.py.
LASER = const(581)  # 1 in laser mode
BEAM_STEPS = const(582)  # 2 words: RING_STEP on its way to the servo loop
BEAM_ASKED = const(584)  # PROGRAMMED a tick ago
BEAM_AT_REST = const(585)  # 1 if that has changed since the tool last moved

# Only machines with backlash, belts, encoders on steppers or three-phase motors have the rest.
OPTIONAL = const(586)
SLACK = const(586)  # half the backlash
TAKE_SPEED = const(590)
TAKE_ACCEL = const(594)
HEADING = const(598)  # 1 or -1: the way the joint last went
TAKEN = const(602)  # how far the motor is ahead of the joint
DEADBAND = const(606)  # following error that a stepper at rest leaves alone; 0 for all
FULL_STEP = const(610)
NUDGE = const(614)  # the most that it is corrected by in a tick
POLE_PAIRS = const(618)  # signed for the encoder's sense; 0 unless it is three-phase
TURN = const(622)  # counts
TURN_SCALE = const(626)  # 2**30 / TURN
ROTOR = const(630)  # electrical angle, TURN for a whole turn
ROTOR_COUNT = const(634)
BY_TORQUE = const(638)  # duty for a torque, 1 as 2**14
BY_SPEED = const(642)  # duty for a scaled speed, likewise
MOST_DUTY = const(646)
FIELD = const(650)  # while aligning: its angle, 256 for a turn, and its duty
FIELD_DUTY = const(654)
MAGNET = const(658)  # what alignment adds to ROTOR

# A belt for each coupling, in the order that the machine file lists them, and then a -1.
BELTS = const(662)
BELT_FROM = const(0)
BELT_TO = const(1)
BELT_FACTOR = const(2)  # 1 as 2**20
BELT_TORQUE = const(3)  # the same for torques, 1 as 2**10
BELT_SENSED = const(4)  # fractions of a unit, 1 as 2**20
BELT_DRIVEN = const(5)
BELT_WORDS = const(6)
ALL_WORDS = const(687)
