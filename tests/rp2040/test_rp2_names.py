"""A name beyond MicroPython's sixth table of them would need 8 kB of the heap in one piece."""

import re

from rp2_rig import needs_image

from host_tools.emulator.script import run_script
from host_tools.flash.compile import CHIPS, compile_firmware

NOT_FOR_THE_FIRMWARE = re.compile(r"lib/chains|selftest|servo/io|servo/state|motion/table")
LOAD_ALL = """
import gc, micropython
from lib import overlay
for name in MODULES:
    gc.collect()
    overlay.load(name)
micropython.qstr_info()
"""


@needs_image
def test_the_names_of_all_modules_fit_in_six_tables():
    files = compile_firmware("rp2", CHIPS["rp2040"])
    paths = [path for path in files if not NOT_FOR_THE_FIRMWARE.search(path)]
    modules = [path.removesuffix(".mpy").replace("/", ".") for path in paths]
    info = run_script(LOAD_ALL, values={"MODULES": modules})
    assert int(re.search(r"n_pool=(\d+)", info)[1]) <= 6, info
