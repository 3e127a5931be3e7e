// Runs rp2040js's PIO state machines on the CPU's clock, to the cycle, and only when something
// could see the difference: at an access to their registers or an edge on a pin that they read.

const JUMP_X_DECREMENT = 2;
const JUMP_Y_DECREMENT = 4;

class Machine {
  constructor(block, machine) {
    this.block = block;
    this.sm = machine;
    this.systemNanos = 1e9 / block.rp2040.clkSys; // a cycle of the system clock
    this.nanos = 0; // when its next instruction starts
  }

  get cycleNanos() {
    return ((this.sm.clockDivInt || 65536) + this.sm.clockDivFrac / 256) * this.systemNanos;
  }

  /** Runs every instruction that starts before `until`; `timeline.nanos` dates its pin changes. */
  advance(until, timeline) {
    const { sm, block, cycleNanos } = this;
    while (this.nanos < until && sm.enabled && !sm.waiting) {
      const before = sm.cycles;
      const { nanos } = this;
      sm.step();
      this.nanos += (sm.cycles - before) * cycleNanos;
      timeline.nanos = nanos;
      block.checkChangedPins();
      this.skipDelayLoop(until, cycleNanos);
    }
    if (this.nanos < until) this.nanos = until;
  }

  /** Counts down at once in a `jmp x--` or `jmp y--` to itself that changes no pin. */
  skipDelayLoop(until, cycleNanos) {
    const { sm } = this;
    const opcode = this.block.instructions[sm.pc];
    const looped = sm.pc === this.lastPc; // so its side-set is already on the pins
    this.lastPc = sm.pc;
    if (!looped || opcode >> 13 || (opcode & 31) !== sm.pc) return;
    const condition = (opcode >> 5) & 7;
    if (condition !== JUMP_X_DECREMENT && condition !== JUMP_Y_DECREMENT) return;
    const turnNanos = (1 + ((opcode >> 8) & (31 >> sm.sidesetCount))) * cycleNanos;
    const left = (condition === JUMP_X_DECREMENT ? sm.x : sm.y) >>> 0;
    const turns = Math.min(left, Math.max(0, Math.ceil((until - this.nanos) / turnNanos)));
    if (condition === JUMP_X_DECREMENT) sm.x = left - turns;
    else sm.y = left - turns;
    this.nanos += turns * turnNanos;
  }
}

export class Pio {
  /** `catchUp` is called before the CPU touches a PIO register, and must call `advance`. */
  constructor(mcu, timeline, catchUp) {
    this.timeline = timeline;
    this.machines = mcu.pio.flatMap((block) => block.machines.map((sm) => new Machine(block, sm)));
    mcu.addClockListener((hertz) => {
      catchUp();
      for (const machine of this.machines) machine.systemNanos = 1e9 / hertz;
    });
    for (const block of mcu.pio) {
      block.run = () => {}; // rp2040js would run it from a wall-clock timer
      for (const sm of block.machines) sm.clkDivRestart = () => {};
      const read = block.readUint32.bind(block);
      const write = block.writeUint32.bind(block);
      block.readUint32 = (offset) => { catchUp(); return read(offset); };
      block.writeUint32 = (offset, value) => { catchUp(); write(offset, value); block.checkChangedPins(); };
    }
  }

  /** Machines that drive pins go first, since a jumper may lead from them to the others. */
  advance(until) {
    for (const machine of this.machines) if (machine.sm.sidesetCount) machine.advance(until, this.timeline);
    for (const machine of this.machines) if (!machine.sm.sidesetCount) machine.advance(until, this.timeline);
  }

  /** Brings the machines that read `pin` up to the moment when it changes. */
  beforeEdge(pin, nanos) {
    for (const machine of this.machines) {
      const { sm } = machine;
      if (sm.enabled && !sm.sidesetCount && (sm.inBase === pin || sm.jmpPin === pin)) {
        machine.advance(nanos, this.timeline);
      }
    }
  }
}
