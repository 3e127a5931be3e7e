"""What is doubtful in a machine that is valid: things that a simulated run would not show."""

from collections.abc import Collection, Iterator, Sequence
from typing import TYPE_CHECKING

from host_tools.machines.layers import Layer
from host_tools.machines.load import given_keys
from host_tools.machines.stability import lowered_bandwidths
from lib.homing import look_back, placed_by_hand, sensed_with
from lib.joints import JOINT_NAMES, belts_to, finds_itself, has_motor
from lib.settings.consistency import GRAVITY

if TYPE_CHECKING:
    from lib.hints import Settings

_SELF_LOCKING_LEAD = 4.0  # mm a turn, up to which a load cannot turn a trapezoidal screw
_ROOM_TO_THE_STOP = 5.0  # degrees or mm that a joint is taken to have beyond its travel


def machine_cautions(layers: Sequence[Layer], settings: "Settings", real: bool) -> list[str]:
    """`real` says that it is about to go on a board. So is any machine that names one."""
    cautions = [*_unsaid_switches(settings, given_keys(layers)), *_no_start(settings)]
    cautions += lowered_bandwidths(settings)
    if real or settings["board"]["name"]:
        cautions += [*_falling_z(settings), *_hall_sensors(settings)]
    return cautions


def _unsaid_switches(settings: "Settings", given: Collection[str]) -> Iterator[str]:
    for joint, name in enumerate(JOINT_NAMES):
        coupled = belts_to(settings["coupling"], joint)
        if coupled and finds_itself(settings[name]) and f"{name}.home_senses" not in given:
            yield (
                f"{name}.home_senses is not given, and the {name} is coupled. Set it to "
                '"motor" if its switch is on the base or the drive shaft, or to "joint" if it is '
                "between the two links. The wrong one homes to the wrong place, with no alarm."
            )


def _no_start(settings: "Settings") -> Iterator[str]:
    names = [JOINT_NAMES[joint] for joint in placed_by_hand(settings)]
    if names and not settings["homing"]["start"]:
        yield (
            f"homing.start is not given, and there is no home switch on {', '.join(names)}. "
            "--sim tells the controller where the arm is, but a board could not home: give the "
            "pose in which you put the arm by hand."
        )


def _falling_z(settings: "Settings") -> Iterator[str]:
    z, dynamics = settings["z"], settings["dynamics"]
    if not has_motor(z) or z["brake"] or z["travel_per_turn"] <= _SELF_LOCKING_LEAD:
        return
    weight = GRAVITY * (dynamics["quill_mass"] + dynamics["max_payload"])
    if weight > z["coulomb_friction"]:
        yield (
            f"z has no brake, and may fall whenever the drives go off: it weighs up to "
            f"{weight:.3g} N, against a z.coulomb_friction of {z['coulomb_friction']:.3g} N. "
            "The simulator holds it. Support it, or fit a brake and set z.brake = true."
        )


def _hall_sensors(settings: "Settings") -> Iterator[str]:
    for joint, name in enumerate(JOINT_NAMES):
        keys = settings[name]
        guarded = settings["board"]["pins"].get(f"{name}_limit", "none") != "none"
        if not (keys["home_switch"] and keys["home_width"]) or guarded:
            continue
        home, way = keys["home_position"], keys["home_direction"]
        for source, factor in sensed_with(settings, joint):
            home -= factor * settings[JOINT_NAMES[source]]["home_position"]
        back = look_back(keys, home)
        if back > _ROOM_TO_THE_STOP:
            far, near = keys["travel"][::way]
            beyond = home + way * (keys["home_width"] + back)
            low, high = sorted((far + way * back, way * min(way * beyond, way * near)))
            yield (
                f"The {name}'s Hall sensor is far from the end of its travel, so homing has to "
                f"look both ways. Start with the {name} between {low:.0f} and {high:.0f}, or it "
                f"meets a hard stop. Limit switches on the pin {name}_limit lift that rule."
            )
