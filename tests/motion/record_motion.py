"""The part of planned.py that runs on the interpreter under test."""

import json
from array import array

from motion_rig import Rig

from lib.servo import io

job = globals()["DATA"]
rig = Rig(job["settings"], job["start"])
rows = array("i")
events = list(job["events"])


def record():
    rows.extend(rig.io[io.IO_COMMAND : io.IO_LINE + 1])
    while events and events[0][0] * 5 <= len(rows):
        _, what, percent = events.pop(0)
        if what == "override":
            rig.planner.set_overrides(percent, min(percent, 100))
        else:
            getattr(rig.servo, what)()


rig.on_tick = record
rig.tick()
rig.run(job["lines"], job["ticks"])
print('{"underruns": %d, "rows": [' % rig.io[io.IO_UNDERRUNS], end="")
for first in range(0, len(rows), 500):
    print("," if first else "", json.dumps(list(rows[first : first + 500]))[1:-1], end="")
print("]}")
