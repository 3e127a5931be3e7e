"""The modelled chip on a test bench: stm32_bench.py HERTZ. Takes one JSON request a line."""

import gc
import json
import sys

import pyb
from rm_bus import chip, model

import boards.stm32.board


class Clock:
    """Stands in for `time`."""

    @staticmethod
    def ticks_ms():
        return chip.now // (chip.hertz // 1000) & 0x3FFFFFFF

    @staticmethod
    def ticks_us():
        return chip.now // (chip.hertz // 1000000) & 0x3FFFFFFF


class Bench:
    """Encoders, step counters and a logic analyser, as the emulated RP2040 has them."""

    def wire(self, pins, wiring):
        pyb.pin_numbers.update(pins)
        self.encoders, self.steppers = wiring["encoders"], wiring["steppers"]
        self.counts, self.steps = [0] * len(self.encoders), [0] * len(self.steppers)
        self.recorded, self.edges = wiring["record"], []
        chip.jumpers = {target: source for source, target in wiring["jumpers"]}
        chip.outside.update({pin: 0 for pair in self.encoders for pin in pair})
        chip.on_edge = self.on_edge

    def on_edge(self, pin, level):
        if pin in self.recorded:
            self.edges.append((chip.now * 1e9 / chip.hertz, pin, level))
        for index, stepper in enumerate(self.steppers):
            if pin == stepper["step"] and level == stepper["stepLevel"]:
                self.steps[index] += 1 if chip.level(stepper["dir"]) == stepper["dirLevel"] else -1

    def turn(self, index, count):
        pins = self.encoders[index]
        while self.counts[index] != count:
            before = self.counts[index]
            self.counts[index] = now = before + (1 if count > before else -1)
            line = min(before, now) & 1  # A leads
            chip.drive(pins[line], (now + 1 - line) >> 1 & 1)

    def run(self, seconds, inputs, counts, outputs):
        with model:
            for pin, level in inputs:
                chip.drive(pin, level)
            start, before = chip.now, [chip.high_time(pin) for pin in outputs]
            origins, clocks = list(self.counts), round(seconds * chip.hertz)
            parts = max(1, round(seconds * 2000)) if counts else 1
            for part in range(1, parts + 1):
                for index, count in enumerate(counts):
                    self.turn(index, origins[index] + (count - origins[index]) * part // parts)
                chip.advance(start + clocks * part // parts - chip.now)
            levels = [
                None
                if chip.driven.get(pin) is None
                else (chip.high_time(pin) - high) / (chip.now - start)
                for pin, high in zip(outputs, before)
            ]
        nanos = chip.now * 1e9 / chip.hertz
        return {"nanos": nanos, "steps": self.steps, "outputs": levels, "resets": chip.resets}


def serve():
    if hasattr(gc, "threshold"):
        gc.threshold(200000)  # MicroPython allocates slowly in a heap full of garbage
    boards.stm32.board.time = Clock
    names = {"bench": Bench(), "chip": chip, "model": model, "pyb": pyb, "Clock": Clock}
    while line := sys.stdin.readline():
        is_expression, source = json.loads(line)
        try:
            reply = [True, eval(source, names) if is_expression else exec(source, names)]
        except BaseException as error:
            reply = [False, f"{type(error).__name__}: {error}"]
        print(json.dumps(reply))
        sys.stdout.flush()


serve()
