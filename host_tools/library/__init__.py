"""Drives a SCARA arm from Python. Scripts reach these names as `import scara`.

with scara.simulate() as arm:  # or scara.connect()
    arm.home()
    arm.jump(x=280, y=150, z=-25, lift=25)
    arm.wait()
"""

from host_tools.errors import Error
from host_tools.library.arm import Arm
from host_tools.library.connection import Stopped
from host_tools.library.frames import Frame
from host_tools.library.opening import connect, simulate
from host_tools.library.pallet import Pallet
from host_tools.library.programs import ProgramRefused
from host_tools.library.values import BadValue, Joints, Pose, Switch
from host_tools.link.port import LinkLost
from host_tools.link.replies import Alarm, Refused

__all__ = [
    "Alarm",
    "Arm",
    "BadValue",
    "Error",
    "Frame",
    "Joints",
    "LinkLost",
    "Pallet",
    "Pose",
    "ProgramRefused",
    "Refused",
    "Stopped",
    "Switch",
    "connect",
    "simulate",
]
