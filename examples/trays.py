"""Empties a tray of 4 by 3 parts into another, and passes over any place that is empty.

python examples/trays.py                 in the simulator
python examples/trays.py /dev/ttyACM0    on a board with the settings of machines/tray-cell.toml
"""

import sys
from pathlib import Path

import scara

CELL = Path(__file__).parent / "machines/tray-cell.toml"
SUCTION = 0  # an output
VACUUM = 0  # an input, which is on while a part seals the cup
PART_KG = 0.02
ARCH = {"lift": 20, "straight": 5}  # mm: over the trays' rims, and out of a pocket

# Each tray's first place, the end of that row, and the start of the last row.
SOURCE = scara.Pallet((230, -150, -25), (305, -150, -25), (230, -100, -25), columns=4, rows=3)
TARGET = scara.Pallet((230, 100, -25), (305, 100, -25), (230, 150, -25), columns=4, rows=3)


def pick(arm: scara.Arm, place: scara.Pose) -> bool:
    arm.jump(place, **ARCH, switch=scara.Switch(SUCTION, True, before=3))
    arm.dwell(0.05)  # for the vacuum to build
    if arm.read_input(VACUUM):
        return True
    arm.set_output(SUCTION, False)
    return False


def put(arm: scara.Arm, place: scara.Pose) -> None:
    arm.jump(place, **ARCH)
    arm.wait_for_input(VACUUM, timeout=0.1)  # a part lost on the way ends the job with an alarm
    arm.set_output(SUCTION, False)
    arm.wait_for_input(VACUUM, False, timeout=1)


def empty_the_tray(arm: scara.Arm) -> int:
    """Fills the other tray without gaps, and gives the number of parts."""
    tool_kg = arm.settings["dynamics"]["payload"]
    moved = 0
    for number, place in enumerate(SOURCE, 1):
        if not pick(arm, place):
            print(f"Place {number} is empty.")
            continue
        arm.set_payload(tool_kg + PART_KG)
        put(arm, TARGET[moved])
        arm.set_payload(tool_kg)
        moved += 1
    arm.move_by(z=ARCH["lift"])
    arm.wait()
    return moved


if __name__ == "__main__":
    with scara.connect(sys.argv[1]) if sys.argv[1:] else scara.simulate(CELL) as arm:
        arm.home()
        print(f"Moved {empty_the_tray(arm)} parts.")
