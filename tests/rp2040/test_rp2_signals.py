"""Encoders, PWM, switches and outputs of the RP2 port, at the pins of the emulated chip."""

import random

import numpy as np
import pytest
from rp2_rig import TICK_S, needs_image, rig

from host_tools.errors import Failure
from lib.servo import io

pytestmark = needs_image

THREE_PHASE = [
    f"{joint}.{setting}"
    for joint in ("shoulder", "elbow")
    for setting in (
        "drive=three-phase",
        "pole_pairs=7",
        "torque_constant=0.1",
        "resistance=1.0",
        "supply_voltage=48.0",
        "voltage_limit=24.0",
    )
]


def test_encoders_follow_every_edge_past_both_wraps():
    choice = random.Random(3)
    with rig("reference-servo") as board:
        board.start()
        start = 2**31 - 65536  # 16 bits count in the PIO, 32 in `io`
        board.do(f"io[IO_COUNTS] = {start}")
        counts = [0, 0, 0, 0]
        board.run(to_tick=True)
        for _ in range(90):
            moves = [800, -800, choice.randint(-3, 3), choice.randint(-300, 300)]
            counts = [count + move for count, move in zip(counts, moves)]
            words = board.run(to_tick=True, counts=counts).words
            assert words[:4] == [(start + counts[0] + 2**31) % 2**32 - 2**31, *counts[1:]]
        assert words[0] < 0 and words[1] < -65536


def test_an_encoder_is_read_right_while_its_edges_keep_coming():
    with rig("reference-servo") as board:
        board.start()
        board.do("seen = array('i', [0] * 64)")
        board.do("def note():\n tick(); seen[io[IO_TICKS] & 63] = io[0]")
        board.do("board.stop(); board.start(note, 2000)")
        ticks = board.run(80 * TICK_S, counts=[80 * 997, 0, 0, 0]).words[io.IO_TICKS]
        address = int(board.do("import uctypes; print(uctypes.addressof(seen))"))
        seen = [board.chip.read_word(address + 4 * ((ticks - back) & 63)) for back in range(30)]
    assert set(np.diff(seen)) <= {-996, -997, -998}


def test_a_jumper_from_step_to_encoder_counts_pulses():
    with rig(
        "reference-servo",
        "z.drive=stepper",
        "z.steps_per_turn=3200",
        encoders=[],
        jumpers=[(6, 10), (7, 11)],
    ) as board:
        board.do("SETTINGS['board']['count_pulses'] = True")
        board.start()
        board.do("io[IO_ENABLE] = 1; play([[0, 0, 100, 0, 0]] * 5 + [[0, 0, -7, 0, 0]])")
        assert board.run(10 * TICK_S).words[io.IO_COUNTS] == 493


def test_torque_is_duty_and_direction_once_enabled():
    torques = [32767, -32767, 1000, -20000]
    with rig("reference-servo", 'board.pins.z_pwm="!GP6"', record=["wrist_pwm"]) as board:
        board.start()
        board.do(f"io[IO_TORQUE:IO_TORQUE + 4] = array('i', {torques})")
        assert not any(board.at_pins())
        board.do("io[IO_ENABLE] = 1")
        words = board.at_pins()
        assert words[io.IO_ENABLE] == 1
        assert words[io.IO_TORQUE : io.IO_TORQUE + 4] == pytest.approx(torques, abs=6)
        rise, fall, next_rise = last_pulse(board, "wrist_pwm")
    assert next_rise - rise == pytest.approx(50000, abs=8)
    assert (fall - rise) / 50000 == pytest.approx(20000 / 32767, abs=0.001)


def last_pulse(board, signal):
    edges = [edge for edge in board.chip.edges() if edge.pin == board.pins[signal]]
    return [edge.nanos for edge in (edges[-3:] if edges[-1].level else edges[-4:-1])]


def test_three_phases_are_centred_and_in_step():
    duties = [32767, 16384, 0, 100, 30000, 12345]
    with rig("reference-servo", *THREE_PHASE) as board:
        board.start()
        board.do(f"io[IO_PHASES:IO_PHASES + 6] = array('i', {duties}); io[IO_ENABLE] = 1")
        assert board.at_pins()[io.IO_PHASES : io.IO_PHASES + 6] == pytest.approx(duties, abs=11)
        slices = [0x40050000 + 20 * number for number in (0, 1, 2)]
        csr, counter, top = ({board.chip.read_word(s + at) for s in slices} for at in (0, 8, 16))
        assert csr == {3} and len(counter) == 1 and top == {200_000_000 // 20000 // 2 - 1}
        board.do("io[IO_ENABLE] = 0")
        assert not any(board.at_pins())


def test_switches_and_tool_outputs():
    with rig(
        "reference-stepper", 'board.pins.door="!^GP17"', "board.pins.output_3=none", record=["pen"]
    ) as board:
        board.start()
        assert board.run().words[io.IO_INPUTS] == io.IN_ESTOP | 15 * io.IN_HOME  # open circuits
        for bit in (0, 1, 2, 4, 8, io.IN_ESTOP, io.IN_DRIVE_FAULT, io.IN_PROBE, io.IN_DOOR):
            assert board.run(inputs=board.harness.input_levels(bit)).words[io.IO_INPUTS] == bit
        for bit in (1, 2, 4, io.OUT_SPINDLE, io.OUT_REVERSE, io.OUT_MIST, io.OUT_FLOOD, 0):
            board.do(f"io[IO_OUTPUTS] = {bit}")
            assert board.at_pins()[io.IO_OUTPUTS] == bit
        board.do("io[IO_SPINDLE] = 8192; io[IO_PEN] = 1500")
        assert board.at_pins(0.07)[io.IO_SPINDLE] == pytest.approx(8192, abs=2)
        rise, fall, next_rise = last_pulse(board, "pen")
    assert fall - rise == pytest.approx(1500e3, abs=1000)
    assert next_rise - rise == pytest.approx(20e6, abs=1000)


@pytest.mark.parametrize("machine", ["reference-servo", "reference-stepper"])
def test_no_output_is_active_before_the_tick_asks_or_after_a_stop(machine):
    signals = ["enable", "spindle_pwm", "pen", "output_0"]
    signals += ["shoulder_pwm"] if machine == "reference-servo" else ["shoulder_step"]
    with rig(machine, 'board.pins.output_0="!GP1"', record=signals) as board:
        active = {board.pins[signal]: 1 for signal in signals} | {1: 0}
        active[board.pins["enable"]] = int(machine == "reference-servo")
        assert set(board.run().outputs) == {None}
        board.start()
        board.run(0.03)
        assert not [edge for edge in board.chip.edges() if edge.level == active[edge.pin]]

        on = "io[IO_ENABLE] = io[IO_OUTPUTS] = 1; io[IO_TORQUE] = io[IO_SPINDLE] = io[IO_PEN] = 999"
        for restart in ("board.configure(SETTINGS, io); ", ""):
            board.do(on)
            assert board.at_pins()[io.IO_ENABLE]
            board.do("board.stop()")
            assert not any(board.at_pins()) and None not in board.chip.sample.outputs
            board.do(f"io[:] = array('i', [0] * IO_WORDS); {restart}board.start(tick, 2000)")
            assert not any(board.at_pins())


def test_settings_for_another_board_are_refused_by_name():
    with rig("reference-servo") as board:
        board.do("SETTINGS['board']['pins']['enable'] = 'X1'")
        with pytest.raises(Failure, match="ValueError: board.pins.enable: an RP2040 has no pin X1"):
            board.start()
        assert set(board.run().outputs) == {None}


def test_stored_settings_that_give_flood_the_skr_pico_s_laser_socket_leave_it_alone():
    with rig("reference-stepper", board="skr-pico") as board:
        board.do("SETTINGS['board']['pins']['flood'] = 'GP20'")
        board.start()
        board.do("io[IO_OUTPUTS] = OUT_FLOOD | OUT_DIGITAL")
        assert board.chip.run(0.002, outputs=[20, 17]).outputs == [None, 1]
