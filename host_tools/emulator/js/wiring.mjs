// What is connected to the chip's pins: levels, jumpers, encoders, step counters and a recorder.
import { attachI2c, attachSpi } from './buses.mjs';
import { GPIOPinState } from './library.mjs';
import { Pio } from './pio.mjs';
import { TmcBus } from './tmc2209.mjs';

const FUNCTION_PWM = 4;
const PWM_ENABLED = 1;
const INVERT = 1;
const FORCE_LOW = 2;

/** Turns a count into quadrature edges, spread evenly over a span of time. A leads going up. */
class Encoder {
  constructor([a, b]) {
    Object.assign(this, { a, b, count: 0, target: 0, nanos: 0, interval: 0 });
  }

  moveTo(target, from, span) {
    this.target = target;
    this.interval = span / (Math.abs(target - this.count) + 1);
    this.nanos = from + this.interval;
  }

  advance(until, wiring) {
    while (this.count !== this.target && this.nanos <= until) {
      const up = this.target > this.count;
      const onA = ((this.count & 1) === 0) === up;
      this.count += up ? 1 : -1;
      wiring.drive(onA ? this.a : this.b, Boolean((this.count + (onA ? 1 : 0)) & 2), this.nanos);
      this.nanos += this.interval;
    }
  }
}

export class Wiring {
  constructor({ encoders = [], steppers = [], jumpers = [], record = [], tmc = null }) {
    Object.assign(this, { steppers, jumpers, record });
    this.encoders = encoders.map((pins) => new Encoder(pins));
    this.steps = steppers.map(() => 0);
    this.levels = new Map(encoders.flat().map((pin) => [pin, false])); // driven from outside
    this.edges = [];
    this.devices = []; // on I2C and SPI: [pins, model]
    this.tmc = tmc && { uart: tmc.uart, bus: new TmcBus(tmc.addresses) };
    this.timeline = { nanos: 0 };
  }

  /** Connects everything to a chip fresh from reset; its clock starts at `epoch`. */
  attach(mcu, epoch) {
    Object.assign(this, { mcu, epoch, caughtUpTo: 0, catchingUp: false });
    for (const encoder of this.encoders) encoder.nanos = 0;
    this.pio = new Pio(mcu, this.timeline, () => this.catchUp());
    const readSio = mcu.sio.readUint32.bind(mcu.sio);
    const GPIO_IN = 4;
    mcu.sio.readUint32 = (offset) => { if (offset === GPIO_IN) this.catchUp(); return readSio(offset); };
    mcu.gpio.forEach((pin, number) => {
      pin.checkForUpdates();
      pin.setInputValue(this.levels.get(number) ?? false);
      pin.addListener((state) => {
        if (!this.levels.has(number)) pin.setInputValue(state === GPIOPinState.High || state === GPIOPinState.InputPullUp);
      });
    });
    this.steppers.forEach((stepper, index) => this.countSteps(stepper, index));
    for (const [from, to] of this.jumpers) {
      this.drive(to, false, 0);
      mcu.gpio[from].addListener((state) => this.drive(to, state === GPIOPinState.High, this.now));
    }
    for (const pin of this.record) {
      mcu.gpio[pin].addListener((state) => this.edges.push([epoch + this.now, pin, this.levelOf(state)]));
    }
    // PWM is read as a duty; its edges cost time, so only recorded slices make them.
    mcu.pwm.channels.forEach((slice, number) => {
      if (this.record.some((pin) => ((pin >> 1) & 7) === number)) return;
      slice.alarmA.enable = slice.alarmB.enable = slice.alarmBottom.enable = false;
    });
    for (const device of this.devices) this.attachDevice(...device);
    this.tmc?.bus.attach(mcu.uart[this.tmc.uart], mcu.clock);
  }

  connect(pins, model) {
    this.devices.push([pins, model]);
    this.attachDevice(pins, model);
  }

  attachDevice(pins, model) {
    (pins.address ? attachI2c : attachSpi)(this, pins, model);
  }

  get now() {
    return this.catchingUp ? this.timeline.nanos : this.mcu.clock.nanos;
  }

  levelOf(state) {
    return state === GPIOPinState.High ? 1 : state === GPIOPinState.Low ? 0 : null;
  }

  countSteps({ step, dir, stepLevel, dirLevel }, index) {
    const direction = this.mcu.gpio[dir];
    this.mcu.gpio[step].addListener((state, before) => {
      if (this.levelOf(state) !== stepLevel || this.levelOf(before) === null) return;
      this.steps[index] += this.levelOf(direction.value) === dirLevel ? 1 : -1;
    });
  }

  /** Drives a pin from outside; null lets it go, to its pull resistor. */
  drive(number, level, nanos) {
    const pin = this.mcu.gpio[number];
    this.pio.beforeEdge(number, nanos);
    if (level === null) this.levels.delete(number);
    else this.levels.set(number, Boolean(level));
    pin.setInputValue(level === null ? pin.pullupEnabled : Boolean(level));
  }

  catchUp() {
    const until = this.mcu.clock.nanos;
    if (until === this.caughtUpTo) return;
    this.caughtUpTo = until;
    this.catchingUp = true;
    for (const encoder of this.encoders) encoder.advance(until, this);
    this.pio.advance(until);
    this.catchingUp = false;
  }

  /** A pin's mean level from 0 to 1, or null while the chip does not drive it. */
  output(number) {
    const pin = this.mcu.gpio[number];
    if (!pin.outputEnable) return null;
    const slice = this.mcu.pwm.channels[(number >> 1) & 7];
    if (pin.functionSelect !== FUNCTION_PWM || pin.outputOverride >= FORCE_LOW || !(slice.csr & PWM_ENABLED)) {
      return Number(pin.outputValue);
    }
    const duty = Math.min(1, (number & 1 ? slice.cc >>> 16 : slice.cc & 0xffff) / (slice.top + 1));
    const inverted = Boolean(slice.csr & (4 << (number & 1))) !== (pin.outputOverride === INVERT);
    return inverted ? 1 - duty : duty;
  }
}
