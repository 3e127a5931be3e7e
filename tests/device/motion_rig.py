"""The planner and the tick with no firmware and no physics. Encoders read what was commanded."""

from lib.gcode.interpreter import Interpreter
from lib.joints import JOINT_NAMES, UNITS
from lib.kinematics.arm import Arm
from lib.kinematics.envelope import Envelope
from lib.motion.moves import Dwell, JointMove, Line
from lib.motion.planner import Planner
from lib.motion.ring import Ring
from lib.servo import io, state
from lib.servo.servo import Servo


def moves_of(settings, start, lines):
    """The moves of a program in machine coordinates, for an arm that is at the pose `start`."""
    arm = Arm(settings)
    interpreter = Interpreter(settings, arm, Envelope(settings, arm))
    interpreter.located = True
    interpreter.set_position(arm.inverse(tuple(start), arm.side))
    for number, line in enumerate(["G10 L2 P1 X0 Y0 Z0 C0"] + list(lines)):
        for action in interpreter.execute(line.encode(), number):
            if isinstance(action, (Line, JointMove, Dwell)):
                yield action


class Rig:
    def __init__(self, settings, start=(265.0, 0.0, 0.0, 0.0)):
        self.settings, self.start = settings, start
        self.arm, self.ring = Arm(settings), Ring()
        self.planner = Planner(settings, self.arm, self.ring)
        self.servo = Servo(settings, self.ring)
        self.io = self.servo.io
        self.steps = [0, 0, 0, 0]
        self.on_tick = None
        self.alive = True  # the main loop
        self.encoders = [j for j in range(4) if settings[JOINT_NAMES[j]]["counts_per_turn"]]
        self.motors = [0, 0, 0, 0]
        self.servo.set_position(self.arm.inverse(tuple(start), self.arm.side))
        self.servo.set_located(True)
        self.servo.enable()
        self.planner.reset(self.servo.commanded())

    def position(self):
        """As commanded, in UNITS."""
        return list(self.io[io.IO_COMMAND : io.IO_COMMAND + 4])

    def tick(self, count=1):
        words = self.io
        for _ in range(count):
            for joint in self.encoders:
                keys = self.settings[JOINT_NAMES[joint]]
                self.motors[joint] += words[state.PUSH + joint]
                turn = int(keys["travel_per_turn"] * UNITS) * (-1 if keys["reverse_encoder"] else 1)
                words[io.IO_COUNTS + joint] = self.motors[joint] * keys["counts_per_turn"] // turn
            if self.alive:
                self.servo.heartbeat()
            self.servo.tick()
            for joint in range(4):
                self.steps[joint] += words[io.IO_STEPS + joint]
            if self.on_tick:
                self.on_tick()

    def queue(self, lines, ticks_a_move=0):
        """Plans a program, ticking only while the ring is full or a line is on its way."""
        for move in moves_of(self.settings, self.start, lines):
            self.tick(ticks_a_move)
            self.planner.add(move)
            self._work_until(lambda: self.planner.ready)
        self.planner.flush()
        while self.planner.work():
            pass

    def run(self, lines, ticks_a_move=0):
        self.queue(lines, ticks_a_move)
        self._work_until(lambda: self.planner.idle)

    def _work_until(self, done):
        while not done():
            if not self.planner.work():
                assert not self.servo.fault, self.servo.fault
                self.tick()
