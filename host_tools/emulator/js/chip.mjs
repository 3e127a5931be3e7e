// An RP2040: runs it at the clock that it sets, resets it on the watchdog, and times its tick.
import { flush, readFlash } from './cache.mjs';
import { watchClocks } from './clocks.mjs';
import { Debugger } from './debugger.mjs';
import { runRoutine } from './flash.mjs';
import { RP2040 } from './library.mjs';
import { attachMemory, FLASH_INDEX, FLASH_SIZE, FLASH_START } from './memory.mjs';
import { registers, runFast, stops } from './thumb.mjs';
import { TickSource } from './tick.mjs';
import { UsbHost } from './usb.mjs';

const LONGEST_RUN = 1 << 14; // cycles; short runs let the JavaScript engine optimise early
const WATCHDOG = 0x40058;
// rp2040js enters and leaves a handler for free; a Cortex-M0+ takes 15 cycles to enter, and we
// allow as many to leave.
const EXCEPTION_CYCLES = 15;

/** Cycles that a read of `address` waits for the flash. */
function waitFor(address) {
  const offset = (address - FLASH_START) >>> 0;
  return offset < FLASH_SIZE ? readFlash(offset + FLASH_INDEX) : 0;
}

export class Chip {
  constructor(wiring, fast) {
    Object.assign(this, { wiring, fast, epoch: 0, resets: 0, received: [], profiler: null });
    this.debugger = new Debugger();
    this.slowdown = 1; // of the main program; Infinity lets only interrupts run
    this.meter = { ticks: 0, tickNanos: 0, tickNanosMax: 0, sleepNanos: 0 };
    this.boot();
  }

  /** Nanoseconds since power-on. */
  get nanos() {
    return this.epoch + this.mcu.clock.nanos;
  }

  boot() {
    const mcu = (this.mcu = new RP2040());
    const ignore = () => {};
    mcu.logger = { debug: ignore, info: ignore, warn: ignore, error: (_, message) => this.crash(message) };
    attachMemory(mcu);
    mcu.core.registers = registers.fill(0); // the loader returns to LR unless that is 0
    mcu.core.reset();
    mcu.core.PC = FLASH_START; // the second-stage loader
    mcu.onBreak = (code) => {
      mcu.clock.tick(runRoutine(code, registers) ?? this.crash('breakpoint or panic'));
      this.flashWritten = true;
    };
    this.watchdog = mcu.peripherals[WATCHDOG];
    this.watchdog.onWatchdogTrigger = () => {
      this.resetDue = true;
      this.watchdog.alarm.enable = false; // or it would fire for ever
    };
    this.resetDue = false;
    this.usb = new UsbHost(mcu, this.received);
    this.wiring.attach(mcu, this.epoch);
    this.tick = new TickSource(mcu);
    this.owed = 0; // cycles that rp2040js did not count, and that have yet to pass
    watchClocks(mcu, (why) => this.crash(why));
    this.readThroughCache();
    this.timeTicks();
  }

  /** The watchdog's registers outlast its own resets, but not the RUN pin or a power cut. */
  reset() {
    const { resetDue: byWatchdog, watchdog } = this;
    const { scratchData, reason } = watchdog;
    const { state, unsent } = this.usb;
    this.wiring.catchUp();
    this.epoch = this.nanos;
    this.resets++;
    this.profiler = null;
    this.boot();
    if (byWatchdog) Object.assign(this.watchdog, { scratchData, reason });
    scratchData[0] = 0; // the address of the shared words is void until the board sets it again
    this.usb.state = state;
    this.usb.unsent = unsent;
  }

  crash(why) {
    throw new Error(`the chip stopped at 0x${this.mcu.core.PC.toString(16)}: ${why}`);
  }

  /** For the instructions that rp2040js runs; the fast core asks the cache itself. */
  readThroughCache() {
    const { mcu } = this;
    flush();
    for (const name of ['readUint8', 'readUint16', 'readUint32']) {
      const read = mcu[name].bind(mcu);
      mcu.core[name] = (address) => {
        this.owed += waitFor(address);
        return read(address);
      };
    }
  }

  /** Lets rp2040js run an instruction, unless it must first come from the flash. Returns cycles. */
  step() {
    const { core } = this.mcu;
    if (core.interruptsUpdated) core.checkForInterrupts();
    const cycles = this.owed ? 0 : waitFor(core.PC) || core.executeInstruction();
    const { owed } = this;
    this.owed = 0;
    return cycles + owed;
  }

  timeTicks() {
    const { core, clock } = this.mcu;
    const enter = core.exceptionEntry.bind(core);
    const leave = core.exceptionReturn.bind(core);
    let entered = null;
    let catchingUp = false;
    const interrupted = [];
    core.exceptionEntry = (number) => {
      this.owed += EXCEPTION_CYCLES;
      if (number === this.tick.exception) {
        entered = { number, nanos: clock.nanos };
        catchingUp = this.flashWritten; // then one interrupt runs all the ticks that were missed
        this.flashWritten = false;
      }
      if (this.profiler) interrupted.push(this.profiler.frames.splice(0));
      enter(number);
    };
    core.exceptionReturn = (code) => {
      this.owed += EXCEPTION_CYCLES;
      if (core.IPSR === entered?.number) {
        const nanos = clock.nanos - entered.nanos + (this.owed * 1e9) / this.mcu.clkSys;
        entered = null;
        const { meter } = this;
        meter.ticks++;
        meter.tickNanos += nanos;
        if (!catchingUp) meter.tickNanosMax = Math.max(meter.tickNanosMax, nanos);
        if (this.stopAfterTick) this.until = 0;
      }
      if (this.profiler) this.profiler.frames = interrupted.pop() ?? [];
      leave(code);
    };
  }

  /** Runs for `nanos`, or with `stopAfterTick` to the end of the next tick if sooner. */
  run(nanos, stopAfterTick) {
    const { mcu } = this;
    const { core, clock } = mcu;
    const { profiler } = this;
    const { requests } = this.debugger;
    this.stopAfterTick = stopAfterTick;
    this.until = clock.nanos + nanos;
    this.usb.deliver();
    stops.fill(0);
    while (clock.nanos < this.until && !this.resetDue) {
      const start = clock.nanos;
      const quiet = Math.min(this.until, clock.nextAlarm?.nanos ?? Infinity) - start;
      const halted = this.slowdown === Infinity;
      const held = halted && !core.IPSR && !core.PM;
      const cycleNanos = (1e9 / mcu.clkSys) * (core.IPSR || halted ? 1 : this.slowdown);
      if ((core.waiting || held) && !(core.interruptsUpdated && core.checkForInterrupts())) {
        if (core.waiting) this.meter.sleepNanos += quiet;
        clock.tick(quiet);
        continue;
      }
      core.waiting = false;
      if (held) continue;
      const budget = Math.min(Math.ceil(quiet / cycleNanos), LONGEST_RUN) | 0;
      profiler?.setStops();
      if (requests.length) this.debugger.setStops();
      const used = this.fast && !core.interruptsUpdated && !this.owed ? runFast(core, budget) : 0;
      if (used) clock.tick(Math.round(used * cycleNanos));
      profiler?.spend(used * cycleNanos);
      if (used === 0 || used < budget) {
        const nanos = Math.round(this.step() * cycleNanos);
        clock.tick(nanos);
        profiler?.spend(nanos);
        profiler?.observe();
        if (requests.length) this.debugger.serve(this);
      }
    }
    this.wiring.catchUp();
    if (this.resetDue) this.reset();
  }
}
