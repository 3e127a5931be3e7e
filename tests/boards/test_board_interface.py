"""What `boards/interface.pyi` promises, asked of every board in the same words."""

import random
from functools import partial

import pytest
from board_rigs import STM32_BOARDS, machine, rp2040_rig, sim_rig, stm32_rig

from lib.servo import io

RIGS = {
    "sim": sim_rig,
    "rp2040": rp2040_rig,
    **{board: partial(stm32_rig, board=board) for board in STM32_BOARDS},
}
KINDS = ["sim", "rp2040", *(pytest.param(board, marks=pytest.mark.slow) for board in STM32_BOARDS)]
MIXED = ("z.drive=stepper", "z.counts_per_turn=4000", "wrist.drive=stepper")
BRIDGE = "drive=three-phase pole_pairs=4 torque_constant=0.08 resistance=0.6"
BRIDGE += " supply_voltage=48 voltage_limit=20"
EVERYTHING_ON = {
    io.IO_ENABLE: 1,
    io.IO_TORQUE: 20000,
    io.IO_TORQUE + 1: -20000,
    io.IO_OUTPUTS: io.OUT_DIGITAL,
    io.IO_SPINDLE: 16384,
    io.IO_PEN: 1500,
}
PEN_TICKS = 40


@pytest.fixture(scope="module", params=KINDS)
def kind(request):
    return request.param


@pytest.fixture(scope="module")
def wired(kind):
    with RIGS[kind](machine(*MIXED)) as rig:
        yield rig


@pytest.fixture
def rig(wired):
    wired.run(1, inputs=0)
    wired.load(wired.settings)
    wired.do("begin()")
    wired.run(2)
    return wired


def outputs(words):
    return words[io.IO_ENABLE : io.IO_PEN + 1]


def test_outputs_are_safe_until_the_tick_runs_whatever_io_holds(rig):
    rig.do("board.stop()")
    rig.set(EVERYTHING_ON)
    rig.do("board.configure(SETTINGS, io)")
    assert not any(outputs(rig.run(PEN_TICKS)))


@pytest.mark.parametrize("rate", [1000, 4000])
def test_the_tick_keeps_its_rate_by_the_millisecond_clock(rig, rate):
    rig.do(f"SETTINGS['servo']['rate'] = {rate}\nbegin()")
    rig.do(
        "start = board.millis()\n"
        "while board.millis() == start: board.idle()\n"
        "start, first = board.millis(), io[IO_TICKS]\n"
        "while board.millis() < start + 50: board.idle()\n"
        "passed, ticks = board.millis() - start, io[IO_TICKS] - first"
    )
    assert rig.value("passed") == 50
    assert rig.value("ticks") == pytest.approx(rate * 0.05, abs=1 + rate / 1000)


def test_every_step_reaches_the_pins_with_its_direction(rig):
    generator = random.Random(7)
    rig.set({io.IO_ENABLE: 1})
    for largest in (1, 40):
        rows = [[0, 0, *(generator.randint(-largest, largest) for _ in "zw")] for _ in range(40)]
        rig.do(f"play({rows})")
        steps = rig.run(len(rows) + 4)[io.IO_STEPS : io.IO_STEPS + 4]
        assert steps == [sum(column) for column in zip(*rows)]


def test_encoders_count_past_16_bits_both_ways(rig):
    for counts in ([3, -1, 0, 0], [-2, 70001, -300, 0], [40, 65000, 7, 0]):
        rig.run(140 if counts[1] == 70001 else 12, counts=counts)
        rig.run(2)
        assert rig.value("list(io[:4])") == counts


def test_each_switch_sets_its_bit(rig):
    homes = [io.IN_HOME << joint for joint in range(4)]
    for bits in (*homes, io.IN_ESTOP, io.IN_DRIVE_FAULT, sum(homes) | io.IN_ESTOP, 0):
        rig.run(2, inputs=bits)
        assert rig.value("io[IO_INPUTS]") == bits


@pytest.mark.parametrize("torque", [0, 300, -12345, 32767, -32767])
def test_torque_becomes_duty_and_direction(rig, torque):
    rig.set({io.IO_ENABLE: 1, io.IO_TORQUE: torque, io.IO_TORQUE + 1: -torque // 2})
    rig.run(2)
    words = rig.run(2)
    assert words[io.IO_ENABLE] == 1
    assert words[io.IO_TORQUE : io.IO_TORQUE + 2] == pytest.approx([torque, -torque // 2], abs=16)


def test_tools_follow_their_words(rig):
    rig.set(EVERYTHING_ON)
    rig.run(PEN_TICKS + 1)
    words = rig.run(PEN_TICKS)
    assert words[io.IO_OUTPUTS] == io.OUT_DIGITAL
    assert words[io.IO_SPINDLE] == pytest.approx(16384, abs=16)
    assert words[io.IO_PEN] == pytest.approx(1500, abs=2)


def test_hobby_servos_and_the_brake_follow_their_words(kind):
    changes = ("wrist.drive=hobby-servo", "tool.servos=2", "z.brake=true")
    pulses = {io.IO_PEN: 1100, io.IO_WRIST_PULSE: 2400, io.IO_GRIPPER: 600}
    with RIGS[kind](machine(*changes, base="reference-stepper")) as rig:
        rig.load(rig.settings)
        rig.do("begin()")
        rig.set(pulses | {io.IO_ENABLE: 1, io.IO_OUTPUTS: io.OUT_BRAKE})
        rig.run(PEN_TICKS + 1)
        words = rig.run(PEN_TICKS)
        assert {word: words[word] for word in pulses} == pytest.approx(pulses, abs=2)
        assert words[io.IO_OUTPUTS] == io.OUT_BRAKE
        rig.do("board.stop()")
        rig.run(PEN_TICKS)
        assert not any(rig.run(PEN_TICKS)[io.IO_ENABLE : io.IO_GRIPPER + 1])


def test_stop_ends_the_tick_and_every_output(rig):
    rig.set(EVERYTHING_ON)
    rig.do("play([[0, 0, 5, -5]] * 250)")
    assert rig.run(4)[io.IO_ENABLE] == 1
    rig.do("board.stop()\nticks = io[IO_TICKS]")
    rig.run(PEN_TICKS)
    assert not any(outputs(rig.run(PEN_TICKS)))
    assert rig.value("io[IO_TICKS] - ticks") == 0
    assert rig.resets == 0


def test_serial_bytes_pass_unchanged_and_none_is_lost(rig):
    data = bytes(byte for byte in range(256) if byte not in (3, 4)) * 10
    echo = (
        f"left, buffer = {len(data)}, bytearray(100)\n"
        "for _ in range(20): board.idle()\n"  # the link must hold the sender back meanwhile
        "for _ in range(2000):\n"
        "    count = board.read_into(buffer)\n"
        "    left -= count\n"
        "    unsent = memoryview(buffer)[:count]\n"
        "    while len(unsent):\n"
        "        unsent = unsent[board.write(unsent):]\n"
        "        board.idle()\n"
        "    if not left: break\n"
        "    board.idle()\n"
        "connected, more = board.connected(), board.read_into(buffer)"
    )
    assert rig.converse(echo, data) == data
    assert rig.value("[connected, more]") == [True, 0]


def test_three_phases_get_their_duties(kind):
    bridges = [f"{joint}.{key}" for joint in ("shoulder", "elbow") for key in BRIDGE.split()]
    others = ["z.drive=stepper", "z.counts_per_turn=0", "wrist.drive=stepper"]
    duties = [0, 16384, 32767, 1000, 30000, 20000]
    with RIGS[kind](machine(*bridges, *(others if kind in STM32_BOARDS else []))) as rig:
        rig.run(1, inputs=0)
        rig.do("begin()")
        rig.set({io.IO_ENABLE: 1} | dict(enumerate(duties, io.IO_PHASES)))
        rig.run(3)
        assert rig.run(2)[io.IO_PHASES : io.IO_PHASES + 6] == pytest.approx(duties, abs=16)


def test_the_watchdog_resets_a_stuck_board_but_not_a_released_one(kind):
    with RIGS[kind](machine()) as rig:
        rig.do("board.feed_watchdog()\nboard.release()")
        rig.run(20000)
        for _ in range(2):
            rig.do("board.feed_watchdog()")
            rig.run(5000)
        assert rig.resets == 0
        rig.run(1400)
        assert rig.resets == 1
