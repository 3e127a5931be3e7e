"""An encoder's index pulse makes up for a home switch that is a little off."""

import os

import pytest
from rig import SERVO, STEPPER, powered_up

NEAR_HOME = [-125.0, 140.0, 45.0, -350.0]
INDEX = "elbow.index=true"
CLOSED_LOOP = "elbow.counts_per_turn=4000"


def error_in_counts(rig):
    """Of where the controller measures the elbow's motor to be."""
    rig.run(0.3)
    keys, belt = rig.settings["elbow"], rig.settings["coupling"]["shoulder_to_elbow"]
    measured = map(float, rig.ok("$JOINTS")[-1].split(":")[2].split(","))
    shoulder, elbow, *_ = (true - read for true, read in zip(rig.sim.arm.joints(), measured))
    error = elbow + belt * shoulder
    return abs(error) * keys["counts_per_turn"] / keys["travel_per_turn"]


@pytest.mark.parametrize(
    ("machine", "changes"),
    [
        (SERVO, ["elbow.index_zero=3.0"]),
        (SERVO, ["elbow.index_zero=1.0", "elbow.reverse_encoder=true"]),
        (STEPPER, ["elbow.index_zero=0.0", CLOSED_LOOP, "coupling.shoulder_to_elbow=1.0"]),
    ],
)
def test_a_switch_that_has_shifted_costs_no_accuracy(machine, changes):
    shifted = "sim.true.elbow.home_position=147.4"
    with powered_up(machine, INDEX, shifted, *changes, start=NEAR_HOME) as rig:
        rig.ok("$HS", "$HE")
        assert error_in_counts(rig) <= 2


def learn_and_use(**options):
    with powered_up(SERVO, INDEX, start=NEAR_HOME, **options) as rig:
        rig.refused("$ZERO", 42, "Home the elbow first")
        rig.ok("$HE")
        rig.refused("$ZERO", 8, "$DRIVES=0")
        told = rig.ok("$DRIVES=0", "$ZERO")[-1]
        zero = float(told.strip("]").split("elbow.index_zero = ")[1])
        assert zero == pytest.approx(0.37 * rig.settings["elbow"]["travel_per_turn"], abs=0.01)
        rig.ok("$HE")
        assert error_in_counts(rig) <= 3


def test_the_pulse_s_place_is_learnt_from_the_switch():
    learn_and_use()


@pytest.mark.slow
@pytest.mark.parametrize("variable", ["SCARA_UF2_OFFICIAL", "SCARA_UF2_BUILDER"])
def test_the_emulated_chip_catches_a_pulse_far_shorter_than_a_tick(variable):
    if not os.environ.get(variable):
        pytest.skip(f"{variable} names no image")
    learn_and_use(runtime="rp2040", image=os.environ[variable])


@pytest.mark.parametrize(
    ("truth", "words"), [("index=false", "no index pulse"), ("index_zero=8.0", "from its place")]
)
def test_a_missing_or_misplaced_pulse_is_an_alarm(truth, words):
    changes = INDEX, "elbow.index_zero=1.0", f"sim.true.elbow.{truth}"
    with powered_up(SERVO, *changes, start=NEAR_HOME) as rig:
        rig.send("$HE\n")
        number, sentence = rig.alarm()
        assert number == 29 and words in sentence and "E" not in rig.homed()
