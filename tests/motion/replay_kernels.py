"""Runs every Viper kernel of the planner and the tick on given integers. For any interpreter."""

import json
from array import array

from lib.motion import lookahead
from lib.motion.limits import Limits
from lib.motion.ring import Ring
from lib.motion.segments import SegmentWriter
from lib.servo import io, state
from lib.servo.servo import Servo


def fold(digest, words):
    for word in words:
        digest = (digest * 31 + word) % 1000003
    return digest


def replay(job):
    settings, ring = job["settings"], Ring()
    writer = SegmentWriter(settings, Limits(settings), ring)
    servo = Servo(settings, ring)
    words = servo.io
    words[:] = array("i", job["state"])
    writer._table[:] = array("i", job["table"])
    writer._payload = 0.5
    ring.words[: len(job["ring"])] = array("i", job["ring"])
    writer.write(array("i", job["position"]), job["count"], 0.5)
    lookahead.publish(ring.words, job["count"])
    digests, noise, motors = [fold(0, ring.words[: len(job["ring"])])], 1, [0, 0, 0, 0]
    for tick in range(job["ticks"]):
        for joint in range(4):
            noise = noise * 75 % 65537
            motors[joint] += words[state.PUSH + joint]
            words[io.IO_COUNTS + joint] = motors[joint] // words[state.COUNT_SIZE + joint]
            words[io.IO_COUNTS + joint] += noise % 7 - 3
        words[state.HELD] = int(100 < tick < 130)
        words[state.LEASE] = 9
        servo.tick()
        if tick % 20 == 0:
            digests.append(fold(0, words[: state.OWED]))
    return {"digests": digests, "end": list(words[io.IO_COMMAND : io.IO_COMMAND + 4])}


print(json.dumps(replay(globals()["DATA"])))
