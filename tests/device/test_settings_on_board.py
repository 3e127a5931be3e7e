"""The settings record and its validation, as a board runs them."""

from support import raises, settings

from lib.settings import record
from lib.settings.validate import validate


def test_a_record_gives_back_its_settings_without_the_simulators():
    for name in ("reference-servo", "reference-stepper"):
        machine = settings(name)
        decoded = record.decode(record.encode(machine))
        validate(decoded)
        del machine["sim"]
        assert decoded == machine


def test_sharing_values_keeps_their_types():
    decoded = record.decode(record.encode({"a": [1, 1.0, True, 0.0, 0, False]}))
    assert [type(value) for value in decoded["a"]] == [int, float, bool, float, int, bool]


def test_any_flipped_bit_or_cut_is_noticed():
    good = record.encode(settings())
    for place in list(range(20)) + list(range(20, len(good), 97)):
        damaged = bytearray(good)
        damaged[place] ^= 1 << place % 8
        with raises(ValueError):
            record.decode(bytes(damaged))
        with raises(ValueError):
            record.decode(good[:place])


def test_a_record_of_a_later_version_is_not_misread():
    with raises(ValueError, "another version"):
        record.decode(record.encode(settings()).replace(b"SCARA 1", b"SCARA 2"))


def test_settings_too_large_for_the_board_are_refused():
    with raises(ValueError, "over 8192"):
        record.encode({"name": "x" * record.MAX_BYTES})


def test_a_wrong_value_is_refused_by_name():
    for key, value in (
        ("geometry.forearm", 0.0),
        ("geometry.forearm", float("nan")),
        ("geometry.forearm", "175"),
        ("geometry.forearm", True),
        ("geometry.elbow", "up"),
        ("geometry.colour", "red"),
        ("servo.rate", 2000.5),
        ("z.travel", [1.0]),
        ("z.travel", [5.0, -5.0]),
        ("z.home_switch", 1),
        ("z.counts_per_turn", 0),
        ("elbow.peak_torque", 1.0),
        ("mcodes.G4", "M3"),
    ):
        with raises(ValueError, key):
            validate(settings(changes={key: value}))


def test_missing_keys_and_sections_are_refused_by_name():
    machine = settings()
    del machine["z"]["drive"]
    with raises(ValueError, "z.drive"):
        validate(machine)
    machine = settings()
    del machine["motion"]
    with raises(ValueError, "motion is missing"):
        validate(machine)


def test_a_value_on_its_bound_is_accepted():
    validate(settings(changes={"motion.path_tolerance": 0.001, "calibration.coupling": -0.1}))
