"""The quick proof of the envelope, against a look at every millimetre."""

from seeded import CALIBRATED, Seeded
from test_envelope import TIGHT, Rig, some_move

from lib.kinematics.sector import Sector

ROUGHLY_CALIBRATED = dict(CALIBRATED, **{"calibration.offset": [4.0, -3.0]})
LONG_FOREARM = {"geometry.upper_arm": 150.0, "geometry.forearm": 250.0}
ONE_SIDED = {"elbow.travel": [20.0, 170.0], "shoulder.travel": [-400.0, 400.0]}


def test_what_it_accepts_is_within_the_limits_and_has_its_turns_counted():
    random = Seeded(4)
    for changes in ({}, TIGHT, ROUGHLY_CALIBRATED, LONG_FOREARM, ONE_SIDED):
        rig, accepted = Rig(changes), 0
        sector = Sector(rig.machine, rig.arm)
        for side in (1, 1 if changes is ONE_SIDED else -1) * 40:
            joints = rig.somewhere(random, side)
            move = some_move(random, rig.arm.forward(joints), side, 120.0)
            rough = sector.shoulder_after(move, side, joints[0])
            if rough is not None:
                least, shoulder = rig.brute_force(move, joints[0])
                assert least > -0.001 and abs(shoulder - rough) < 150, move.__dict__
                accepted += 1
        assert accepted >= (3 if changes is TIGHT else 15)
