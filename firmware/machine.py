"""The stages from G-code to servo for one set of settings, and what is known of the position."""

from firmware.states import CLOCK, DRIVES_NOT_READY, Alarm
from lib.gcode.interpreter import Interpreter
from lib.joints import JOINT_NAMES
from lib.kinematics.arm import Arm
from lib.kinematics.envelope import Envelope
from lib.motion.planner import Planner
from lib.portable import TYPE_CHECKING, const
from lib.servo.io import IN_LIMIT, IO_ENABLE, IO_INPUTS, IO_OUTPUTS, OUT_SPINDLE
from lib.servo.servo import Servo

if TYPE_CHECKING:
    from typing import Any

    from firmware.controller import Controller, Task
    from lib.hints import Settings

ALL_JOINTS = const(15)
_BOUNCE_CHECKS = const(6)  # of the supervisor, 5 ms apart
_READY_MS = const(10000)


class Machine:
    def __init__(self, controller: "Controller", settings: "Settings") -> None:
        self.board = controller.board
        self.settings = settings
        self.arm = Arm(settings)
        ring = controller.ring
        self.planner = Planner(settings, self.arm, ring, controller.stay_alert)
        self.servo = Servo(settings, ring)
        self.interpreter = Interpreter(
            settings, self.arm, Envelope(settings, self.arm, controller.stay_alert)
        )

        self.homed = 0  # a bit a joint
        self.powered = False  # the drives were switched on, and have not been seen off since
        self.known_fault: Any = None  # the servo's fault, once it has had its alarm
        self.unguarded = 0  # IN_LIMIT bits to ignore
        self._guarded = self._opened = self._bouncing = 0
        self.seeking: tuple[int, float] | None = None  # joint and start of a homing search
        self.set_homed(0)
        self.take_position()
        self.planner_places = self.planner.free

    def inputs(self) -> int:
        return self.servo.io[IO_INPUTS]

    def tool_on(self) -> bool:
        return bool(self.servo.io[IO_OUTPUTS] & OUT_SPINDLE)

    def may_write_flash(self) -> bool:
        """At rest, that is. Writing to flash stops the tick."""
        return not (self.tool_on() or self.needs_tick())

    def needs_tick(self) -> bool:
        """Whether a drive depends on the tick even at rest."""
        if self.servo.enabled or self.servo.io[IO_ENABLE]:
            return any(self.settings[name]["drive"] != "stepper" for name in JOINT_NAMES)
        return False

    def set_homed(self, joints: int) -> None:
        self.homed = joints
        self.servo.set_located(joints == ALL_JOINTS)
        # With the drives off, the refusal is what switches them on: see firmware/program.py.
        self.interpreter.located = joints == ALL_JOINTS and self.powered

    def take_position(self) -> None:
        """At rest with nothing queued: the next move starts from where the arm is."""
        joints = self.servo.commanded()
        self.planner.reset(joints)
        self.interpreter.set_position(joints)

    def take_usual_side(self) -> None:
        """As `take_position`; but a straight arm will bend as `geometry.elbow` says."""
        self.interpreter.conditions = self.interpreter.conditions.but(side=self.arm.side)
        self.take_position()

    def rename(self, joint: int, position: float) -> None:
        """Says where one joint is. Nothing moves."""
        joints = list(self.servo.commanded())
        joints[joint] = position
        self.servo.set_position(tuple(joints))
        self.take_position()

    def drives_on(self) -> "Task":
        servo = self.servo
        if self.powered:
            return
        yield from self.finish_motion()
        servo.enable()
        self.powered = True
        began = self.board.millis()
        while not servo.ready:
            if (self.board.millis() - began) & CLOCK > _READY_MS:
                self.drives_off()
                raise Alarm(DRIVES_NOT_READY, "The drives did not become ready")
            yield
        self.take_position()
        self.set_homed(self.homed)

    def drives_off(self) -> None:
        """A joint without an encoder may now move unseen, and so may those coupled to it."""
        self.servo.disable()
        homed = self.homed
        if self.powered:
            for joint, name in enumerate(JOINT_NAMES):
                if not self.settings[name]["counts_per_turn"]:
                    homed &= 0 if any(self.settings["coupling"].values()) else ~(1 << joint)
        self.powered = False
        self.set_homed(homed)

    def guard_limits(self) -> None:
        """Arms each limit switch once it stays open, so that the arm can leave a closed one."""
        opened = ~self.inputs() & ALL_JOINTS * IN_LIMIT
        if opened != self._opened:
            self._opened, self._bouncing = opened, _BOUNCE_CHECKS
        if self._bouncing:
            self._bouncing -= 1
            opened = 0
        mask = (self._guarded | opened) & ~self.unguarded
        if mask != self._guarded:
            self._guarded = mask
            self.servo.guard_limits(mask)

    def forget_limits(self) -> None:
        self._guarded = self.unguarded = 0
        self.servo.guard_limits(0)

    def finish_motion(self) -> "Task":
        self.planner.flush()
        while not self.planner.idle:
            yield

    def drop_motion(self) -> "Task":
        """After a hold: waits for rest, and forgets what was queued."""
        servo = self.servo
        while not servo.at_rest:
            yield
        servo.discard()
        self.take_position()
        self.take_outputs()

    def take_outputs(self) -> None:
        """With nothing queued: the next move leaves the outputs as they are."""
        outputs, spindle, pen = self.servo.conditions_now()
        interpreter = self.interpreter
        interpreter.conditions = interpreter.conditions.but(
            outputs=outputs, spindle=spindle, pen=pen
        )

    def toggle_output(self, bit: int) -> None:
        self.servo.toggle_outputs(bit)
        conditions = self.interpreter.conditions
        self.interpreter.conditions = conditions.but(outputs=conditions.outputs ^ bit)
