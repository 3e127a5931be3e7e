// Calls MicroPython's built-in functions from outside, as a debugger would. That is safe at the
// moment when the main program is about to enter a Python function.
import { lines } from './cache.mjs';
import { ram } from './memory.mjs';
import { registers, runFast, stops } from './thumb.mjs';

// Offsets in MicroPython's mp_obj_type_t.
const CALL_SLOT_NUMBER = 10;
const SLOTS = 20;
const SP = 13;
const LR = 14;
const PC = 15;
const NOWHERE = 0x8000; // a return address beyond the ROM
const LONGEST_CALL = 1 << 20; // runs of the fast core

/** The address of the C function that calls objects of `type`. */
export function callerOf(mcu, type) {
  return mcu.readUint32(type + SLOTS + 4 * (mcu.readUint8(type + CALL_SLOT_NUMBER) - 1)) & ~1;
}

/** Makes the core call `callable(...integers)` next. */
function enter(mcu, [callable, ...integers]) {
  registers[SP] -= 8 * integers.length;
  integers.forEach((value, index) => mcu.writeUint32(registers[SP] + 4 * index, (value << 1) | 1));
  registers.set([callable, integers.length, 0, registers[SP]]);
  registers[LR] = NOWHERE | 1;
  registers[PC] = callerOf(mcu, mcu.readUint32(callable));
}

/** Makes a call while the clock stands still, and returns its result as an integer. */
function evaluate(mcu, call) {
  const { core } = mcu;
  const saved = registers.slice();
  core.PM = true;
  enter(mcu, call);
  for (let runs = 0; registers[PC] !== NOWHERE; runs++) {
    if (runs > LONGEST_CALL) throw new Error('a call by the debugger did not return');
    runFast(core, 1 << 14);
    core.executeInstruction();
  }
  const result = registers[0] >> 1;
  registers.set(saved);
  core.PM = false;
  core.interruptsUpdated = true;
  return result;
}

export class Debugger {
  constructor() {
    this.requests = [];
    this.results = [];
  }

  setStops() {
    stops[1] = this.requests[0].entry;
  }

  /** Serves the oldest request, if the core has just come to its `entry`. */
  serve(chip) {
    const { mcu, owed } = chip;
    const { core } = mcu;
    if (registers[PC] !== this.requests[0].entry || core.IPSR || core.PM) return;
    const { calls, effect } = this.requests.shift();
    if (effect === 'raises') return enter(mcu, calls[0]);
    const before = effect === 'undone' ? ram.slice() : null;
    const cached = lines.slice();
    const results = calls.map((call) => evaluate(mcu, call));
    lines.set(cached);
    chip.owed = owed;
    if (before) {
      ram.set(before);
      this.results.push(results.at(-1));
    }
  }
}
