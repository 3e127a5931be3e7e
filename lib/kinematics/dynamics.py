"""The arm's rigid-body constants, which the planner and the servo loop share."""

from lib.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from lib.hints import Settings

GRAVITY = 9.81


def is_flexible(settings: "Settings") -> bool:
    """Whether the shoulder or the elbow has a spring, or its servo is to allow for one."""
    joints = (settings["shoulder"], settings["elbow"])
    unknown = settings["servo"]["flexible"]
    return any(keys["stiffness"] or (unknown and keys["drive"] != "stepper") for keys in joints)


def inertias(settings: "Settings", payload: float) -> "tuple[float, float, float, float]":
    """(whole, outer, elbow, k) in kg m^2, rotors included, for these equations:

    shoulder torque = (whole + 2k cos e) s'' + (outer + k cos e) e'' - k sin e (2 s' e' + e'^2)
    elbow torque = (outer + k cos e) s'' + elbow e'' + k sin e s'^2
    """
    inner, outer, k = link_inertias(settings, payload)
    whole = inner + outer + settings["shoulder"]["rotor_inertia"]
    return whole, outer, outer + settings["elbow"]["rotor_inertia"], k


def link_inertias(settings: "Settings", payload: float) -> "tuple[float, float, float]":
    """(inner, outer, k) without the rotors. `inner` takes all beyond the elbow as a point there."""
    body = settings["dynamics"]
    upper_arm = settings["geometry"]["upper_arm"] * 1e-3
    forearm = settings["geometry"]["forearm"] * 1e-3
    upper_centre = body["upper_arm_centre"] * 1e-3
    fore_centre = body["forearm_centre"] * 1e-3
    fore_mass = body["forearm_mass"]
    outer = body["forearm_inertia"] + fore_mass * fore_centre**2 + payload * forearm**2
    inner = (
        body["upper_arm_inertia"]
        + body["upper_arm_mass"] * upper_centre**2
        + (fore_mass + payload) * upper_arm**2
    )
    return inner, outer, upper_arm * (fore_mass * fore_centre + payload * forearm)
