"""Closed-form inverse kinematics, for any table shaped like one of the built-in arms."""

from math import asin, atan2, cos, degrees, pi, sin

from lib.chains.frames import length, origin
from lib.chains.geometry import elbow_name, elbows, handedness, shoulders, sign, with_wrists
from lib.chains.solutions import ImpossibleOrientation
from lib.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from lib.chains.chain import Link
    from lib.chains.geometry import Problem
    from lib.chains.solutions import Solution


def solver_for(links: "Sequence[Link]") -> "Callable[[Problem], list[Solution]] | None":
    """The closed form that fits a table, whatever its lengths, if there is one."""
    kinds = "".join("P" if link.prismatic else "R" for link in links)
    twists = [abs(link.alpha) for link in links[:-1]]
    if kinds == "RRPR":
        fits = twists == [0, 0, 0] and links[0].a > 0 and links[1].a > 0 and not links[2].a
        return scara if fits else None
    if len(links) < 5 or links[0].a or links[3].a:
        return None
    if kinds == "RRRRR":
        planar = not (links[1].d or links[2].d or links[3].d)
        fits = twists == [90, 0, 0, 90] and planar and links[1].a > 0 and links[2].a > 0
        return yasukawa if fits else None
    if links[4].d or links[4].a or links[3].alpha != -links[4].alpha:
        return None  # no spherical wrist
    if kinds == "RRRRRR" and twists == [90, 0, 90, 90, 90] and links[1].a > 0 and links[3].d:
        return puma
    if kinds == "RRPRRR" and twists == [90, 90, 0, 90, 90] and not (links[1].a or links[2].a):
        return stanford
    return None


def puma(problem: "Problem") -> "list[Solution]":
    """Two shoulders, two elbows, two wrists."""
    first, upper, third, fourth = problem.chain.links[:4]
    offset = -sign(first) * (upper.d + third.d)
    height = sign(first) * (origin(problem.wrist)[2] - first.d)
    forearm = length((third.a, fourth.d))
    crank = atan2(-sign(third) * fourth.d, third.a)  # from link 3's X axis to the wrist
    solutions = []
    for waist, reach, at_shoulder in shoulders(problem, offset):
        for lift, bend, at_elbow in elbows(problem, 1, reach, height, upper.a, forearm):
            name = handedness(offset, reach) + ", " + elbow_name(first, reach, bend)
            arm = [waist, lift, bend - crank]
            solutions += with_wrists(problem, arm, name, at_shoulder + at_elbow)
    return solutions


def stanford(problem: "Problem") -> "list[Solution]":
    """Two shoulders and two wrists; the boom never extends backwards."""
    first, second, _, fourth = problem.chain.links[:4]
    offset = -sign(first) * second.d
    height = sign(first) * (origin(problem.wrist)[2] - first.d)
    solutions = []
    for waist, reach, notes in shoulders(problem, offset):
        boom = length((reach, height))
        lift = atan2(sign(second) * reach, -sign(second) * height)
        if boom <= problem.length_slack:
            lift = problem.previous(1)
            notes = notes + ["boom singularity: it has no length, so joint 2 keeps its angle"]
        arm = [waist, lift, boom - fourth.d]
        solutions += with_wrists(problem, arm, handedness(offset, reach), notes)
    return solutions


def yasukawa(problem: "Problem") -> "list[Solution]":
    """Facing the goal or reaching over backwards, with two elbows each."""
    first, upper, forearm, fourth = problem.chain.links[:4]
    x, y, z = origin(problem.wrist)
    height = sign(first) * (z - first.d)
    # Out of reach is the plainer message, so it comes before the orientation.
    elbows(problem, 1, length((x, y)), height, upper.a, forearm.a)
    waists, at_shoulder = _arm_planes(problem)
    solutions = []
    for waist, side in zip(waists, ("front", "back")):
        reach = x * cos(waist) + y * sin(waist)
        axis = problem.remainder([waist])[:2, 2].tolist()
        pitch = atan2(sign(fourth) * axis[0], -sign(fourth) * axis[1])
        for lift, bend, at_elbow in elbows(problem, 1, reach, height, upper.a, forearm.a):
            values = [waist, lift, bend, pitch - lift - bend]
            rest = problem.remainder(values)
            values.append(atan2(rest[1, 0], rest[0, 0]))
            name = side + ", " + elbow_name(first, reach, bend)
            solutions.append(problem.solution(values, name, at_shoulder + at_elbow))
    return solutions


def _arm_planes(problem: "Problem") -> "tuple[list[float], list[str]]":
    """The angles of joint 1 whose plane holds both the wrist and the last joint's axis."""
    (axis_x, x), (axis_y, y) = problem.wrist[:2, 2:].tolist()
    radius, lean = length((x, y)), length((axis_x, axis_y))
    on_axis = radius <= problem.length_slack
    note = "shoulder singularity: the wrist is on the axis of joint 1"
    if on_axis and lean <= problem.angle_slack:
        return [problem.previous(0)], [note + ", which keeps its angle"]
    skew = abs(x * axis_y - y * axis_x)
    if not on_axis and skew <= problem.angle_slack * radius:
        waist = atan2(y, x)
    elif skew <= problem.length_slack * lean:  # near the axis, the orientation says more
        waist = atan2(axis_y, axis_x) + (pi if x * axis_x + y * axis_y < 0 else 0.0)
    else:
        raise ImpossibleOrientation(
            "five joints cannot make this orientation here: the last joint's axis must lie in the "
            "vertical plane through the base and the wrist, and it points "
            f"{degrees(asin(min(1.0, skew / radius))):.3f} degrees out of it"
        )
    return [waist, waist + pi], [note] if on_axis else []


def scara(problem: "Problem") -> "list[Solution]":
    """Right-armed and left-armed."""
    upper, forearm, slide, _ = problem.chain.links
    (xx, _, xz, x), (yx, _, yz, y), (_, _, zz, z), _ = problem.wrist.tolist()
    branches = elbows(problem, 0, x, y, upper.a, forearm.a)
    tilt = atan2(length((xz, yz)), zz)
    if tilt > problem.angle_slack:
        raise ImpossibleOrientation(
            "a SCARA cannot make this orientation: the wrist's Z axis must point straight up, "
            f"and it is tilted by {degrees(tilt):.3f} degrees"
        )
    heading = atan2(yx, xx) - slide.theta * pi / 180
    return [
        problem.solution(
            [turn, bend, z - upper.d - forearm.d, heading - turn - bend],
            "right" if bend >= 0 else "left",
            notes,
        )
        for turn, bend, notes in branches
    ]
