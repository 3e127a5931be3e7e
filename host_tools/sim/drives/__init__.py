"""Motors with their drivers: one file each, and one row of `MODELS`."""

from host_tools.sim.drives.drive import FULL_SCALE, Drive, Mount, NoDrive
from host_tools.sim.drives.hobby_servo import HobbyServo
from host_tools.sim.drives.stepper import Stepper
from host_tools.sim.drives.three_phase import ThreePhaseMotor
from host_tools.sim.drives.torque import TorqueDrive

__all__ = [
    "FULL_SCALE",
    "MODELS",
    "Drive",
    "HobbyServo",
    "Mount",
    "NoDrive",
    "Stepper",
    "ThreePhaseMotor",
    "TorqueDrive",
]

MODELS: dict[str, type[Drive]] = {
    "torque": TorqueDrive,
    "three-phase": ThreePhaseMotor,
    "stepper": Stepper,
    "hobby-servo": HobbyServo,
}
