// Attributes emulated time to Python functions without disturbing the chip: MicroPython calls
// each of them with the function object in r0, so a shadow stack can follow the calls.
import { callerOf } from './debugger.mjs';
import { inRam, ramWord } from './memory.mjs';
import { registers, stops } from './thumb.mjs';

const SP = 13;
const LR = 14;
const PC = 15;

export class Profiler {
  /** `types` are the addresses of MicroPython's types for bytecode, native and Viper functions. */
  constructor(mcu, types) {
    this.mcu = mcu;
    this.bytecodeType = types[0];
    this.entries = types.map((type) => callerOf(mcu, type));
    this.frames = []; // outermost first
    this.totals = new Map(); // "address file name" -> [own ns, ns with callees, calls]
  }

  /** Asks the fast core to leave the calls and returns that matter to `observe`. */
  setStops() {
    stops.set([this.frames.at(-1)?.sp ?? 0, ...this.entries]);
  }

  /** Call after each instruction that the fast core did not run. */
  observe() {
    const { frames } = this;
    const { 0: callee, [SP]: sp, [LR]: lr, [PC]: pc } = registers;
    for (let top; (top = frames.at(-1)) && (sp > top.sp || (sp === top.sp && pc === top.back)); ) frames.pop();
    if (!this.entries.includes(pc) || !inRam(callee) || frames.at(-1)?.sp === sp) return;
    const totals = this.totalsOf(`${callee} ${this.namesOf(callee)}`);
    totals[2]++;
    frames.push({ totals, sp, back: lr & ~1 });
  }

  /** The numbers of a bytecode function's interned file name and own name; see py/bc.h. */
  namesOf(callee) {
    if (ramWord(callee) !== this.bytecodeType) return '0 0';
    const { mcu } = this;
    const names = mcu.readUint32(ramWord(callee + 4) + 8);
    let at = ramWord(callee + 12);
    const number = () => {
      let value = 0;
      for (let byte = 128; byte & 128; value = (value << 7) | (byte & 127)) byte = mcu.readUint8(at++);
      return value;
    };
    number(); // the signature
    number(); // the size of the prelude
    return `${mcu.readUint16(names)} ${mcu.readUint16(names + 2 * number())}`;
  }

  totalsOf(key) {
    if (!this.totals.has(key)) this.totals.set(key, [0, 0, 0]);
    return this.totals.get(key);
  }

  spend(nanos) {
    const { frames } = this;
    (frames.at(-1)?.totals ?? this.totalsOf(this.mcu.core.IPSR ? '1 0 0' : '0 0 0'))[0] += nanos;
    for (const { totals } of frames) totals[1] += nanos;
  }
}
