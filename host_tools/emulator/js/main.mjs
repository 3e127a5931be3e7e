// Serves one emulated chip to host_tools/emulator/chip.py: a line of JSON in, a line of JSON out.
import { readFileSync, readSync, writeFileSync, writeSync } from 'node:fs';
import { Chip } from './chip.mjs';
import { callerOf } from './debugger.mjs';
import { patchRom } from './flash.mjs';
import { flash, ram, RAM_START, rom } from './memory.mjs';
import { Profiler } from './profiler.mjs';
import { Wiring } from './wiring.mjs';

const SETTLE_NANOS = 2000; // encoders come to their counts this long before a tick reads them
const SSI_BAUDR = 0x18000014;
let chip;
console.warn = () => {}; // rp2040js complains when a soft reset asks after the second core

const commands = {
  start({ bootRom, flashFile, wiring, fast }) {
    rom.set(bootRom);
    patchRom();
    flash.set(readFileSync(flashFile));
    chip = new Chip(new Wiring(wiring), fast);
  },

  run({ nanos, toTick, send, inputs = {}, pulses = [], counts = [], outputs = [], words }) {
    const { wiring } = chip;
    const now = chip.mcu.clock.nanos;
    if (send) chip.usb.send(Buffer.from(send, 'latin1'));
    for (const [pin, level] of Object.entries(inputs)) wiring.drive(Number(pin), level, now);
    for (const pin of pulses) {
      const rest = wiring.levels.get(pin);
      for (const level of [!rest, rest]) wiring.drive(pin, level, now);
    }
    const span = Math.max(0, Math.min(nanos, toTick ? chip.tick.nanosToNext : nanos) - SETTLE_NANOS);
    counts.forEach((count, index) => wiring.encoders[index].moveTo(count, now, span));
    chip.run(nanos, toTick);
    return {
      nanos: chip.nanos,
      received: Buffer.concat(chip.received.splice(0)).toString('latin1'),
      steps: wiring.steps,
      outputs: outputs.map((pin) => wiring.output(pin)),
      words: words ? sharedWords(words) : [],
      resets: chip.resets,
      ticks: chip.meter.ticks,
      unsent: chip.usb.unsent.length,
    };
  },

  connect({ device, pins }) {
    chip.wiring.connect(pins, (event, data) => askHost({ device, event, data }));
  },

  usb({ state }) {
    chip.usb.setState(state);
  },

  meter({ restart }) {
    const { meter } = chip;
    const reading = { ...meter, nanos: chip.nanos };
    if (restart) meter.tickNanosMax = 0;
    return reading;
  },

  request({ functionType, calls, effect }) {
    chip.debugger.requests.push({ entry: callerOf(chip.mcu, functionType), calls, effect });
  },

  slowDown({ factor }) {
    chip.slowdown = factor ?? Infinity;
  },

  holdTick: ({ held }) => chip.tick.hold(held),
  clocks: () => [chip.mcu.clkSys, chip.mcu.clkSys / chip.mcu.readUint32(SSI_BAUDR)],
  reset: () => chip.reset(),
  saveFlash: ({ file, size }) => writeFileSync(file, flash.subarray(0, size)),
  results: () => chip.debugger.results.splice(0),
  edges: () => chip.wiring.edges.splice(0),
  tmc: () => chip.wiring.tmc.bus.drivers,
  powerDrivers: ({ on }) => chip.wiring.tmc.bus.power(on),
  disturbDrivers(faults) {
    const { undervoltage, damaged } = faults;
    Object.assign(chip.wiring.tmc.bus, { undervoltage, damaged });
  },
  read: ({ address }) => chip.mcu.readUint32(address) >>> 0,
  write: ({ address, value }) => chip.mcu.writeUint32(address, value),

  profile({ types }) {
    const totals = chip.profiler ? Object.fromEntries(chip.profiler.totals) : {};
    chip.profiler = types ? new Profiler(chip.mcu, types) : null;
    return totals;
  },
};

/** The words whose address the board keeps in the watchdog's first scratch register. */
function sharedWords(count) {
  const offset = chip.watchdog.scratchData[0] - RAM_START;
  return offset < 0 ? [] : Array.from(new Int32Array(ram.buffer, offset, count));
}

function* lines() {
  const chunk = Buffer.alloc(1 << 16);
  let text = '';
  for (let size; (size = readSync(0, chunk)); ) {
    text += chunk.toString('latin1', 0, size);
    for (let end; (end = text.indexOf('\n')) >= 0; text = text.slice(end + 1)) yield text.slice(0, end);
  }
}

const input = lines();
const waiting = []; // commands that came in place of an answer

function nextMessage() {
  const { value, done } = input.next();
  return done ? process.exit() : JSON.parse(value);
}

function send(message) {
  const bytes = Buffer.from(`${JSON.stringify(message)}\n`);
  for (let sent = 0; sent < bytes.length; ) sent += writeSync(1, bytes, sent);
}

/** The models of sensors are the host's. After a Ctrl-C it may have missed the question. */
function askHost(question) {
  send(question);
  const message = nextMessage();
  if (message.command) waiting.push(message);
  return message.answer ?? [];
}

for (;;) {
  const request = waiting.shift() ?? nextMessage();
  if (!request.command) continue;
  try {
    send({ number: request.number, result: commands[request.command](request) ?? null });
  } catch (error) {
    send({ number: request.number, error: error.message });
  }
}
