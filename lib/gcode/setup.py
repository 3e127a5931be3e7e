"""The few values of a machine file that G-code needs. A board has no room to keep the rest."""

from lib.joints import JOINT_NAMES
from lib.kinematics.arm import DEGREES
from lib.kinematics.dynamics import inertias
from lib.points import millionths
from lib.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from lib.hints import Point, Settings


class Setup:
    def __init__(self, settings: "Settings") -> None:
        tool = settings["tool"]
        self.path_tolerance: float = settings["motion"]["path_tolerance"]
        self.max_payload: float = settings["dynamics"]["max_payload"]
        self.elbow_offset: float = settings["calibration"]["offset"][1]
        self.full_power: float = tool["max_speed"]  # the S word for it
        self.laser: bool = tool["laser"]
        self.pen_pulse: list[int] = tool["pen_pulse"]
        self.gripper_pulse: list[int] | None = tool["gripper_pulse"] if tool["servos"] > 1 else None
        self.tool_lengths: list[float] = settings["gcode"]["tool_lengths"]
        self.travels: list[list[float]] = [settings[name]["travel"] for name in JOINT_NAMES]
        self.seek_speeds: list[float] = [settings[name]["home_seek_speed"] for name in JOINT_NAMES]
        # For a jump's shape: each joint's velocity, and about the acceleration that it can have.
        joints = [settings[name] for name in JOINT_NAMES]
        self.joint_limits = [(keys["max_velocity"], keys["max_acceleration"]) for keys in joints]
        whole, _, own, _ = inertias(settings, settings["dynamics"]["payload"])
        for joint, inertia in enumerate((whole, own)):
            velocity, most = self.joint_limits[joint]
            by_torque = DEGREES * joints[joint]["max_torque"] / inertia
            self.joint_limits[joint] = (velocity, min(most, by_torque))

        self.wired_inputs = 15  # a bit each; a simulated arm without a board has them all
        board = settings.get("board", {})
        if board.get("name"):
            self.wired_inputs = (1 << settings["inputs"]["wired"]) - 1
            for number in range(4):
                pin = board.get("pins", {}).get(f"input_{number}", "none")
                self.wired_inputs |= (pin != "none") << number

        # G54 and the places of G28 and G30 come from the file; G55 to G59 are at the shoulder axis.
        work = tuple(millionths(settings["gcode"]["work_offset"])) + (0,)
        park = tuple(millionths(settings["homing"]["park"])) + (0,)
        self.first_frames: tuple[Point, ...] = (work,) + ((0, 0, 0, 0, 0),) * 5 + (park, park)
