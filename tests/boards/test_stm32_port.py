"""The STM32 port on the register model: what the shared board tests do not ask."""

import random
from itertools import pairwise
from math import cos, radians, sin

import pytest
from board_rigs import HERTZ, PLAYER, TICK_S, machine, stm32_rig
from test_board_interface import BRIDGE, EVERYTHING_ON

from host_tools.errors import Failure
from host_tools.flash.bundle import STM32_BOOT, settings_record
from host_tools.pins.fit import fit, highest_step_rate
from lib.joints import JOINT_NAMES
from lib.servo import io

STEP_PINS = [f"{joint}_{role}" for joint in JOINT_NAMES for role in ("step", "dir")]
BRIDGES = [f"{joint}.{key}" for joint in ("shoulder", "elbow") for key in BRIDGE.split()]
PHASES = [f"{joint}_phase_{phase}" for joint in ("shoulder", "elbow") for phase in "abc"]


def steppers(*overrides):
    return machine(*overrides, base="reference-stepper")


def play(rig, rows, extra_ticks=3):
    rig.run(1, inputs=0)
    rig.do(f"begin()\nio[IO_ENABLE] = 1\nbench.edges.clear()\nplay({rows})")
    return rig.run(len(rows) + extra_ticks)[io.IO_STEPS : io.IO_STEPS + 4]


def times(rig, signal, level):
    """Microseconds at which the pin went to `level`."""
    return [edge.nanos / 1000 for edge in rig.edges(signal) if edge.level == level]


def totals(rows):
    return [sum(column) for column in zip(*rows)]


def test_a_new_board_drives_no_pin():
    with stm32_rig(machine()) as rig:
        rig.do("board.stop()")
        rig.run(2)
        assert set(rig.levels) == {None}


@pytest.mark.parametrize("runtime", ["unix", "cpython"])
@pytest.mark.parametrize("board", HERTZ)
def test_pulses_keep_their_width_and_wait_for_the_direction(board, runtime):
    generator = random.Random(3)
    rows = [[generator.choice([-30, -1, 0, 1, 2, 30]) for _ in range(4)] for _ in range(30)]
    settings = steppers("board.step_pulse_us=2.5", "board.direction_setup_us=9")
    with stm32_rig(settings, board, runtime, record=STEP_PINS) as rig:
        assert play(rig, rows) == totals(rows)
        for index, joint in enumerate(JOINT_NAMES):
            rises, falls = times(rig, f"{joint}_step", 1), times(rig, f"{joint}_step", 0)
            assert len(rises) == len(falls) == sum(abs(row[index]) for row in rows)
            assert all(2.499 <= fall - rise <= 2.52 for rise, fall in zip(rises, falls))
            for edge in rig.edges(f"{joint}_dir"):
                turn = edge.nanos / 1000
                assert not any(rise - 9 < turn < fall for rise, fall in zip(rises, falls))


@pytest.mark.parametrize("steps", [1, 20, 200])
def test_pulses_are_evenly_spaced_but_for_a_short_pause_each_tick(steps):
    with stm32_rig(
        steppers("board.step_pulse_us=1", "board.direction_setup_us=1"), record=STEP_PINS
    ) as rig:
        assert play(rig, [[steps, 0, -steps, 0]] * 5) == [5 * steps, 0, -5 * steps, 0]
        for signal in ("shoulder_step", "z_step"):  # one counts its own pulses, one has a gate
            gaps = [later - earlier for earlier, later in pairwise(times(rig, signal, 1))]
            assert 0.98 * 500 / steps <= min(gaps) and max(gaps) <= 500 / steps + 7


@pytest.mark.parametrize("board", HERTZ)
def test_four_joints_keep_up_with_the_rate_that_the_host_allows(board):
    settings = steppers("board.step_pulse_us=0.5", "board.direction_setup_us=0.5")
    most = round(highest_step_rate(fit(settings, board)) * TICK_S)
    rows = [[most, -most, most, -most]] * 4
    with stm32_rig(settings, board, "cpython") as rig:
        assert play(rig, rows, extra_ticks=2.1) == totals(rows)  # so none was put off


@pytest.mark.parametrize("runtime", ["unix", "cpython"])
def test_late_interrupts_and_bursts_lose_no_step_and_add_none(runtime):
    generator = random.Random(5)
    late = [generator.choice([300, 300, 9000, 40000, 70000]) for _ in range(23)]  # to 417 us
    rows = [[generator.randint(-25, 25) for _ in range(4)] for _ in range(30)] + [[400] * 4]
    with stm32_rig(steppers(), runtime=runtime) as rig:
        rig.do(f"chip.latencies = {late}")
        assert play(rig, rows, extra_ticks=20) == totals(rows)


def test_inverted_pins_rest_high_and_never_glitch_when_set_up_again():
    pins = {"shoulder_step": "!Y6", "z_step": "!X3:TIM9_CH1", "z_dir": "!X4", "spindle": "!Y3"}
    overrides = [f'board.pins.{signal}="{pin}"' for signal, pin in pins.items()]
    quiet = ["shoulder_step", "z_step", "spindle", "enable"]
    with stm32_rig(steppers(*overrides), runtime="cpython", record=quiet) as rig:
        rig.do("begin()\nbegin()\nbegin()")
        rig.run(3)
        assert all(edge.level != 0 for signal in quiet for edge in rig.edges(signal))
        assert play(rig, [[3, 0, 4, 0], [-1, 0, -9, 0]]) == [2, 0, -5, 0]


@pytest.mark.parametrize("runtime", ["unix", "cpython"])
def test_a_32_bit_timer_steps_through_another_s_trigger_output(runtime):
    inverted = [
        f'board.pins.elbow_phase_{pin}"' for pin in ('a="!X8:TIM8_CH1N', 'b="!Y11:TIM8_CH2N')
    ]
    settings = machine(*BRIDGES, "z.drive=stepper", "wrist.drive=stepper", *inverted)
    rows = [[0, 0, 3, 40], [0, 0, -1, -7], [0, 0, 0, 1]]
    with stm32_rig(settings, runtime=runtime) as rig:
        assert play(rig, rows) == totals(rows)
        rig.do("board.stop()")
        assert not any(rig.run(1)[io.IO_PHASES : io.IO_PHASES + 6])  # inverted ones idle high
        assert None not in rig.levels


def test_drives_get_nothing_while_disabled():
    with stm32_rig(machine("z.drive=stepper")) as rig:
        rig.do("begin()\nplay([[0, 0, 9, 0]] * 3)\nio[IO_TORQUE] = 9000")
        assert not any(rig.run(5)[io.IO_ENABLE : io.IO_PHASES])
        rig.set({io.IO_ENABLE: 1})
        assert rig.run(3)[io.IO_STEPS + 2] == 0  # they are not made up for later


def test_an_encoder_on_an_inverted_line_counts_the_other_way():
    with stm32_rig(machine('board.pins.elbow_encoder_a="!^Y1:TIM3_CH1"')) as rig:
        rig.do("begin()")
        rig.run(3, counts=[50, 50, -7, 9])
        rig.run(1)
        assert rig.value("list(io[:4])") == [50, -50, -7, 9]


@pytest.fixture(params=["unix", "cpython"])
def bridges(request):
    with stm32_rig(machine(*BRIDGES), runtime=request.param, record=PHASES) as rig:
        rig.run(1, inputs=0)
        rig.do("begin()")
        duties = dict(enumerate([8000, 16000, 24000] * 2, io.IO_PHASES))
        rig.set({io.IO_ENABLE: 1} | duties)
        rig.run(2.3)
        rig.do("bench.edges.clear()")
        yield rig


def test_a_motor_s_three_pulses_share_their_centre(bridges):
    bridges.run(1)
    centres = []
    for signal in PHASES[:3]:
        rise = times(bridges, signal, 1)[2]
        fall = min(time for time in times(bridges, signal, 0) if time > rise)
        centres.append((rise + fall) / 2 % 50)
        assert times(bridges, signal, 1)[3] - rise == pytest.approx(50)
    assert max(centres) - min(centres) < 0.01


def test_the_emergency_stop_cuts_the_bridges_with_no_code_running(bridges):
    bridges.do("chip.masked_from = 0")
    bridges.run(0.01, inputs=io.IN_ESTOP)
    bridges.do("bench.edges.clear()")
    assert not any(bridges.run(2)[io.IO_PHASES : io.IO_PHASES + 6])
    assert bridges.value("bench.edges") == []


def test_a_stop_between_two_ticks_is_still_reported(bridges):
    bridges.run(0.01, inputs=io.IN_ESTOP)
    assert not any(bridges.run(0.3, inputs=0)[io.IO_PHASES : io.IO_PHASES + 6])
    bridges.run(0.6)
    assert bridges.value("io[IO_INPUTS]") == io.IN_ESTOP
    bridges.run(1)
    assert bridges.value("io[IO_INPUTS]") == 0


def test_an_exception_in_the_tick_ends_the_torque():
    with stm32_rig(machine()) as rig:
        rig.do("begin()")
        rig.set(EVERYTHING_ON)
        assert rig.run(3)[io.IO_TORQUE] > 0
        rig.do("board.start(lambda: [0] * 100, 2000)")  # allocates
        rig.run(2)
        assert not any(rig.run(60)[io.IO_ENABLE : io.IO_SPINDLE + 1])
        assert "MemoryError" in rig.value("pyb.uncaught")[0]
        assert rig.resets == 0


def test_torque_outlives_a_blocked_tick_by_15_ms_at_most():
    with stm32_rig(machine(), "pybd-sf6") as rig:
        rig.do("begin()")
        rig.set(EVERYTHING_ON)
        rig.run(40)
        assert rig.resets == 0
        rig.do("chip.masked_from = 0")
        rig.run(30)
        assert rig.resets == 1 and set(rig.levels) == {None}


def test_the_tick_goes_on_while_micropython_reads_a_file():
    with stm32_rig(steppers()) as rig:
        rig.do("begin()\nchip.masked_from = 6")  # as sdcard.c and spibdev.c do
        rig.run(10.5)
        assert rig.value("io[IO_TICKS]") == 10


def test_the_longest_tick_includes_the_interrupt_s_entry():
    with stm32_rig(steppers()) as rig:
        rig.do("chip.latencies = [300, 168 * 70]\nbegin()")
        rig.run(4)
        assert rig.value("board.tick_us_max()") == 70


def test_a_pin_that_new_settings_leave_out_is_let_go_before_its_timer_is_reused():
    with stm32_rig(steppers(), record=["pen"]) as rig:
        rig.do("begin()")
        rig.load(fit(steppers("board.pins.pen=none"), "pyboard"))  # its timer now gates the wrist
        assert play(rig, [[0, 0, 0, 5]]) == [0, 0, 0, 5]
        assert not times(rig, "pen", 1)


def test_boot_py_holds_off_the_watchdog_after_a_soft_reset():
    with stm32_rig(steppers()) as rig:
        rig.do(f"board.feed_watchdog()\nexec({STM32_BOOT.decode()!r}, {{}})")
        rig.run(8000)
        assert rig.resets == 0
        rig.do("board = Board()\nboard.feed_watchdog()")  # from here on only the firmware feeds it
        rig.run(6100)
        assert rig.resets == 1


def test_writing_never_waits_for_the_host():
    with stm32_rig(steppers()) as rig:
        rig.do("pyb.Host.reads = False")
        assert rig.value("[board.write(bytes(700)) for _ in range(3)]") == [700, 324, 0]
        rig.do("pyb.Host.open = False")
        assert rig.value("[board.connected(), board.write(b'lost')]") == [False, 4]


def test_another_board_s_settings_are_refused():
    with stm32_rig(steppers()) as rig:
        for board, cause in (("pico", "not an STM32's"), ("pybd-sf6", "W20")):
            rig.load(fit(steppers(), board))
            with pytest.raises(Failure, match=f"ValueError.*{cause}"):
                rig.do(PLAYER + "begin()")


FIRMWARE = """
import machine
from firmware.main import run
from lib.settings import slots

slots.write(board.storage, "settings", RECORD)
sent = [0]

def host():
    if sent[0] < len(LINES) and pyb.Host.received.count(b"ok\\r\\n") == sent[0]:
        pyb.Host.waiting += LINES[sent[0]]
        sent[0] += 1
    if b"error" in pyb.Host.received or Clock.ticks_ms() > 1500:
        raise SystemExit(pyb.Host.received)  # the firmware would catch an Exception

machine.after_idle.append(host)
run(board)
"""


def test_the_whole_firmware_moves_four_steppers_and_leaves_on_ctrl_c():
    settings = steppers()
    shoulder, elbow = radians(1.8), radians(1.8 + 89)
    x, y = (225 * along(shoulder) + 175 * along(elbow) for along in (cos, sin))
    move = f"G53 G0 X{x:.4f} Y{y:.4f} Z-2.5 C99.8\n"
    lines = [b"$POS=0,90,0,0\n", move.encode(), b"M400\n", b"\r\x03"]
    with stm32_rig(settings) as rig:
        rig.run(1, inputs=0)
        rig.do(f"RECORD, LINES = {settings_record(settings, 'pyboard')!r}, {lines!r}\n{FIRMWARE}")
        words = rig.run(2)
        assert words[io.IO_STEPS : io.IO_STEPS + 4] == [400, -160, -200, 400]
        assert not words[io.IO_ENABLE] and rig.value("pyb.uncaught") == []
