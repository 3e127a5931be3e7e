"""Describes the arm to MuJoCo, in its SI units. The joints keep their usual order."""

import math
from typing import TYPE_CHECKING

from lib.joints import JOINT_NAMES, belts_to, is_absent

if TYPE_CHECKING:
    from lib.hints import Settings

DEGREE = math.pi / 180
MM = 1e-3
SI = (DEGREE, DEGREE, MM, DEGREE)  # radians or metres in one unit of each joint

NEGLIGIBLE = 1e-10  # MuJoCo wants every moving body to have some mass and inertia
_DISC_MASS = 0.05  # about a 200 mm silicon wafer
_DISC_RADIUS = 0.1
_PAD_RADIUS = 0.001
DAMPER_S = 0.001  # a spring's damper over its stiffness
_LINK_FRICTION = 0.25  # of a joint's, which keeps a sprung link from drifting about in its play


def sprung_joints(machine: "Settings") -> list[int]:
    """Those with a spring between the motor and the link. Their rotors are the last bodies."""
    return [joint for joint, name in enumerate(JOINT_NAMES[:2]) if machine[name]["stiffness"]]


def limited_motors(machine: "Settings") -> list[int]:
    """The joints whose motors have stops of their own. Their tendons follow the springs."""
    return [joint for joint, name in enumerate(JOINT_NAMES) if machine[name].get("motor_travel")]


def describe(machine: "Settings", disc_friction: float = 0.0) -> str:
    """MJCF for the arm. The step, the hard stops and the payload are set on the compiled model."""
    geometry, dynamics = machine["geometry"], machine["dynamics"]
    base_x, base_y, base_turn = machine["calibration"]["base"]
    forearm_centre = dynamics["forearm_centre"] * MM
    tool = " ".join(str(length * MM) for length in (*geometry["tool_offset"], 0))
    shoulder, elbow, z, wrist = (_joint(name, machine) for name in JOINT_NAMES)
    disc, contacts = _tray_and_disc(tool, disc_friction) if disc_friction else ("", "")
    sprung = [JOINT_NAMES[joint] for joint in sprung_joints(machine)]
    # The quill's share of the forearm sits at the forearm's centre, so that its totals hold.
    return f"""
<mujoco>
  <compiler angle="radian" fusestatic="false"/>
  <option integrator="Euler" cone="elliptic" impratio="100" tolerance="1e-10">
    <flag island="disable" sensor="disable" contact="{"enable" if disc else "disable"}"/>
  </option>
  <default>
    <joint axis="0 0 1" limited="true" range="-1 1" solreflimit="0.004 1"
           solimplimit="0.99 0.999 0.001" solreffriction="1e-6 1"
           solimpfriction="0.9999 0.9999 0.001"/>
    <geom mass="0" contype="0" conaffinity="0"/>
    <pair solref="0.002 1" solimp="0.999 0.999 0.001"/>
  </default>
  <worldbody>
    <body name="upper_arm" pos="{base_x * MM} {base_y * MM} 0" euler="0 0 {base_turn * DEGREE}">
      {shoulder}
      {_link_inertial("upper_arm", dynamics["upper_arm_mass"], dynamics)}
      <body name="forearm" pos="{geometry["upper_arm"] * MM} 0 0">
        {elbow}
        {_link_inertial("forearm", dynamics["forearm_mass"] - dynamics["quill_mass"], dynamics)}
        <body name="quill">
          {z}
          {_inertial(dynamics["quill_mass"], forearm_centre, 0)}
          <body name="payload" pos="{geometry["forearm"] * MM} 0 0">
            {wrist}
            {_inertial(dynamics["payload"], 0, 0)}
            <site name="tool" pos="{tool}"/>
            {disc}
          </body>
        </body>
      </body>
    </body>
    {"".join(_rotor(name, machine) for name in sprung)}
  </worldbody>
  <tendon>
    {"".join(_spring(name, machine) for name in sprung)}
    {"".join(_motor_stops(joint, machine) for joint in limited_motors(machine))}
  </tendon>
  <contact>{contacts}</contact>
</mujoco>"""


def _joint(name: str, machine: "Settings") -> str:
    joint = machine[name]
    if is_absent(joint):
        return ""
    if joint.get("stiffness"):
        return f'<joint name="{name}" frictionloss="{_link_friction(joint)}"/>'
    return (
        f'<joint name="{name}" type="{"slide" if name == "z" else "hinge"}"'
        f' armature="{joint["rotor_inertia"]}" damping="{joint["viscous_friction"]}"'
        f' frictionloss="{joint["coulomb_friction"]}"/>'
    )


def _motor_stops(joint: int, machine: "Settings") -> str:
    terms = "".join(
        f'<joint joint="{JOINT_NAMES[source]}" coef="{factor}"/>'
        for source, factor in [(joint, 1.0), *belts_to(machine["coupling"], joint)]
    )
    return (
        '<fixed limited="true" range="-1 1" solreflimit="0.004 1" solimplimit="0.99 0.999 0.001">'
        f"{terms}</fixed>"
    )


def _link_friction(joint: dict[str, float]) -> float:
    return _LINK_FRICTION * joint["coulomb_friction"] if joint["backlash"] else 0.0


def _rotor(name: str, machine: "Settings") -> str:
    """The motor, in the joint's degrees. Geared down, it hardly twists what carries it."""
    joint = machine[name]
    return (
        f'<body><joint name="{name}_rotor" limited="false" damping="{joint["viscous_friction"]}"'
        f' frictionloss="{joint["coulomb_friction"] - _link_friction(joint)}"/>'
        f"{_inertial(0, 0, joint['rotor_inertia'])}</body>"
    )


def _spring(name: str, machine: "Settings") -> str:
    """From the rotor to each link that its belt runs round. It is slack within the backlash."""
    joint = machine[name]
    stiffness, play = joint["stiffness"] / DEGREE, joint["backlash"] * DEGREE / 2
    belt = machine["coupling"]["shoulder_to_elbow"] if name == "elbow" else 0
    shoulder = f'<joint joint="shoulder" coef="{-belt}"/>' if belt else ""
    return (
        f'<fixed stiffness="{stiffness}" damping="{stiffness * DAMPER_S}"'
        f' springlength="{-play} {play}"><joint joint="{name}_rotor" coef="1"/>'
        f'<joint joint="{name}" coef="-1"/>{shoulder}</fixed>'
    )


def _link_inertial(link: str, mass: float, dynamics: dict[str, float]) -> str:
    return _inertial(mass, dynamics[f"{link}_centre"] * MM, dynamics[f"{link}_inertia"])


def _inertial(mass: float, centre: float, inertia: float) -> str:
    mass, inertia = max(mass, NEGLIGIBLE), max(inertia, NEGLIGIBLE)
    return (
        f'<inertial pos="{centre} 0 0" mass="{mass}" diaginertia="{inertia} {inertia} {inertia}"/>'
    )


def _tray_and_disc(tool: str, friction: float) -> tuple[str, str]:
    """A tray at the tool with a disc that rests on it at three pads, and those three contacts.

    The disc's joints are relative to the tray. As a free body it would creep on every curve,
    since MuJoCo's contacts leave out the centripetal part of the tray's acceleration.
    """
    reach = 0.8 * _DISC_RADIUS
    pads = "".join(
        f'<geom name="pad{pad}" size="{_PAD_RADIUS}" pos="{reach * math.cos(pad * math.tau / 3)}'
        f' {reach * math.sin(pad * math.tau / 3)} {_PAD_RADIUS}"/>'
        for pad in range(3)
    )
    spin = _DISC_MASS * _DISC_RADIUS**2 / 2
    bodies = f"""
<body pos="{tool}">
  <geom name="tray" type="box" size="{3 * _DISC_RADIUS} {3 * _DISC_RADIUS} 0.01" pos="0 0 -0.01"/>
  <body name="disc">
    <joint type="slide" axis="1 0 0" range="{-_DISC_RADIUS} {_DISC_RADIUS}"/>
    <joint type="slide" axis="0 1 0" range="{-_DISC_RADIUS} {_DISC_RADIUS}"/>
    <joint type="slide"/>
    <joint limited="false"/>
    <inertial pos="0 0 0" mass="{_DISC_MASS}" diaginertia="{spin / 2} {spin / 2} {spin}"/>
    {pads}
  </body>
</body>"""
    contacts = "".join(
        f'<pair geom1="tray" geom2="pad{pad}" friction="{friction} {friction}"/>'
        for pad in range(3)
    )
    return bodies, contacts
