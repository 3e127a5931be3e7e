"""Feeds DATA's motion to the lead's stage, and prints a digest of its words for every tick."""

import json
from array import array

from lib.servo.lead import lead_motors

RING_SETTLING, IO_COMMAND, INCOMING, LOAD = DATA["words"]  # noqa: F821  a board has no constants
state, ring = array("i", DATA["state"]), array("i", [0] * (RING_SETTLING + 1))  # noqa: F821
digests = []
for tick, travel in enumerate(DATA["travel"]):  # noqa: F821
    for joint in range(4):
        state[INCOMING + joint] = travel[joint]
        state[IO_COMMAND + joint] += travel[joint]
    state[LOAD] = 4096 if tick & 64 else 100
    lead_motors(state, ring)
    digests.append(sum(state) % 1000003)
print(json.dumps(digests))
