"""Each kind of drive, by its name in a joint's `drive`."""

from lib.drives.drive import Drive
from lib.drives.hobby_servo import HobbyServo
from lib.drives.plain import Stepper, TorqueDrive
from lib.drives.three_phase import ThreePhase

# Any joint may have one of these.
MOTORS: "dict[str, Drive]" = {
    "torque": TorqueDrive(),
    "three-phase": ThreePhase(),
    "stepper": Stepper(),
}


def drive_of(name: str) -> Drive:
    """Also for a joint that is absent, a pen, or a hobby servo."""
    return MOTORS.get(name) or (HobbyServo() if name == "hobby-servo" else Drive())
