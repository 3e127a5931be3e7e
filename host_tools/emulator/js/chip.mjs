// An RP2040 at 125 MHz: runs it, resets it on the watchdog, and times its timer interrupt.
import { Debugger } from './debugger.mjs';
import { runRoutine } from './flash.mjs';
import { RP2040 } from './library.mjs';
import { attachMemory, FLASH_START } from './memory.mjs';
import { registers, runFast, stops } from './thumb.mjs';
import { UsbHost } from './usb.mjs';

const CYCLE_NANOS = 8;
const LONGEST_RUN = 1 << 14; // cycles; short runs let the JavaScript engine optimise early
const TIMER = 0x40054;
const WATCHDOG = 0x40058;
const TICK_ALARM = 3; // the SDK's default alarm pool, which machine.Timer uses
const TICK_EXCEPTION = 16 + TICK_ALARM;
// rp2040js enters and leaves a handler for free; a Cortex-M0+ takes 15 cycles to enter, and we
// allow as many to leave.
const EXCEPTION_NANOS = 30 * CYCLE_NANOS;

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
    this.fireAlarmsOnTime();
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

  /** rp2040js rounds an alarm's delay down, so it would fire early and then once more. */
  fireAlarmsOnTime() {
    const { clock, peripherals } = this.mcu;
    for (const alarm of peripherals[TIMER].alarms) {
      const schedule = alarm.clockAlarm.schedule.bind(alarm.clockAlarm);
      alarm.clockAlarm.schedule = () => {
        const micros = (alarm.targetMicros - Math.floor(clock.nanos / 1000)) >>> 0;
        schedule(Math.max(0, micros * 1000 - (clock.nanos % 1000)));
      };
    }
  }

  timeTicks() {
    const { core, clock } = this.mcu;
    const enter = core.exceptionEntry.bind(core);
    const leave = core.exceptionReturn.bind(core);
    let entered = 0;
    let catchingUp = false;
    const interrupted = [];
    core.exceptionEntry = (number) => {
      if (number === TICK_EXCEPTION) {
        entered = clock.nanos;
        catchingUp = this.flashWritten; // then one interrupt runs all the ticks that were missed
        this.flashWritten = false;
      }
      if (this.profiler) interrupted.push(this.profiler.frames.splice(0));
      enter(number);
    };
    core.exceptionReturn = (code) => {
      if (core.IPSR === TICK_EXCEPTION) {
        const nanos = clock.nanos - entered + EXCEPTION_NANOS;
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

  /** Nanoseconds until the timer interrupt is next due; Infinity if it is not armed. */
  get nanosToTick() {
    const alarm = this.mcu.peripherals[TIMER].alarms[TICK_ALARM];
    return alarm.armed ? alarm.clockAlarm.nanos - this.mcu.clock.nanos : Infinity;
  }

  /** Runs for `nanos`, or with `stopAfterTick` to the end of the next timer interrupt if sooner. */
  run(nanos, stopAfterTick) {
    const { core, clock } = this.mcu;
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
      const cycleNanos = core.IPSR || halted ? CYCLE_NANOS : CYCLE_NANOS * this.slowdown;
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
      const used = this.fast && !core.interruptsUpdated ? runFast(core, budget) : 0;
      if (used) clock.tick(used * cycleNanos);
      profiler?.spend(used * cycleNanos);
      if (used === 0 || used < budget) {
        const nanos = core.executeInstruction() * cycleNanos;
        clock.tick(nanos);
        profiler?.spend(nanos);
        profiler?.observe();
        if (requests.length) this.debugger.serve(this.mcu);
      }
    }
    this.wiring.catchUp();
    if (this.resetDue) this.reset();
  }
}
