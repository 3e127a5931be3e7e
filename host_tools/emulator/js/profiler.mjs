// Attributes emulated time to Python functions without disturbing the chip: MicroPython calls
// each of them with the function object in r0, so a shadow stack can follow the calls.
import { callerOf } from './debugger.mjs';
import { inRam, ramWord } from './memory.mjs';

export class Profiler {
  /** `types` are the addresses of MicroPython's types for bytecode, native and Viper functions. */
  constructor(mcu, types) {
    this.calls = new Map(types.map((type) => [type, callerOf(mcu, type)]));
    this.frames = []; // [function, stack pointer at its call], outermost first
    this.totals = new Map(); // function -> [own ns, ns with callees, calls]
    mcu.core.blTaken = (core, indirect) => this.onCall(core.registers, indirect);
  }

  totalsOf(address) {
    if (!this.totals.has(address)) this.totals.set(address, [0, 0, 0]);
    return this.totals.get(address);
  }

  /** Drops the calls that have returned once the stack pointer is back at `sp`. */
  unwind(sp) {
    const { frames } = this;
    while (frames.length && frames.at(-1)[1] <= sp) frames.pop();
  }

  onCall(registers, indirect) {
    const sp = registers[13];
    const callee = registers[0];
    this.unwind(sp);
    if (!indirect || !inRam(callee) || this.calls.get(ramWord(callee)) !== registers[15]) return;
    this.frames.push([callee, sp]);
    this.totalsOf(callee)[2]++;
  }

  spend(nanos) {
    const { frames } = this;
    this.totalsOf(frames.length ? frames.at(-1)[0] : 0)[0] += nanos;
    for (const [address] of frames) this.totalsOf(address)[1] += nanos;
  }
}
