"""An interpreter for the reference arm, parked: the tool is at X65 Y50 Z0 of G54."""

from seeded import Seeded
from support import raises, settings

from lib.gcode.interpreter import Interpreter
from lib.kinematics.arm import Arm
from lib.kinematics.envelope import Envelope
from lib.refusal import Refusal

PARK = (265.0, 0.0, 0.0, 0.0)
NEAR = 2e-4  # mm; float32 can do this


def parked(*lines, changes=None):
    machine = settings(changes=changes)
    arm = Arm(machine)
    state = Interpreter(machine, arm, Envelope(machine, arm))
    state.set_position(arm.inverse(PARK, 1))
    run(state, *lines)
    return state


def run(state, *lines):
    return [action for line in lines for action in state.execute(line.encode())]


def kinds(actions):
    return " ".join(type(action).__name__ for action in actions)


def lasting(state):
    """All that a later line could notice."""
    values = state.snapshot()
    del values["number"]
    values["conditions"] = dict(state.conditions.__dict__)
    return {name: list(v) if isinstance(v, list) else v for name, v in values.items()}


def refused(state, line, code, text="", how="execute"):
    """Asserts the error number, a part of the message, and that nothing has changed."""
    before = lasting(state)
    with raises(Refusal, text) as caught:
        getattr(state, how)(line.encode() if isinstance(line, str) else line)
    assert caught.value.code == code, f"{line}: error {caught.value.code}, {caught.value.message}"
    assert lasting(state) == before, f"{line} changed the state"


class Random(Seeded):
    def choice(self, options):
        return options[int(self.uniform(0, len(options)))]
