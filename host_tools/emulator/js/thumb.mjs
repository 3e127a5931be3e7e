// A fast path for the Cortex-M0+ instructions that touch only registers and plain memory.
// It stops at anything else, which rp2040js then runs. Results and cycle counts equal those of
// rp2040js; a test compares the two. Encodings: ARMv6-M Architecture Reference Manual, A5.2.
import * as cache from './cache.mjs';
import * as memory from './memory.mjs';

// Constants of this module compile to immediates; imported bindings do not.
const { RAM_START, RAM_SIZE, ROM_SIZE, ROM_INDEX, FLASH_START, FLASH_SIZE, FLASH_INDEX } = memory;
const { LINE_BITS, SETS, lines, readFlash } = cache;
const m8 = new Uint8Array(memory.buffer);
const m16 = new Uint16Array(memory.buffer);
const m32 = new Int32Array(memory.buffer);
const r = new Int32Array(16);
const SP = 13;
const LR = 14;
const PC = 15;
const NOWHERE = -1; // odd, so that one test finds both it and a misaligned address
const SIGN = 1 << 31;
const SIO_START = 0xd0000000 | 0;
const PRIMASK = 16;

export const registers = new Uint32Array(r.buffer);

// Left to rp2040js, for the profiler and the debugger: a return to the stack pointer `stops[0]`
// or above, and calls of the other three addresses. 0 stands for none.
export const stops = new Int32Array(4);

function writable(address) {
  const index = (address - RAM_START) | 0;
  return index >>> 0 < RAM_SIZE ? index : NOWHERE;
}

function readable(address) {
  const inRam = (address - RAM_START) | 0;
  if (inRam >>> 0 < RAM_SIZE) return inRam;
  const inFlash = (address - FLASH_START) | 0;
  if (inFlash >>> 0 < FLASH_SIZE) return (inFlash + FLASH_INDEX) | 0;
  return address >>> 0 < ROM_SIZE ? (address + ROM_INDEX) | 0 : NOWHERE;
}

/** The core's number, the divider and the spinlocks: the SIO's registers that need no clock. */
function timeless(address) {
  const offset = (address - SIO_START) | 0;
  return offset === 0 || (offset >= 0x60 && offset < 0x180);
}

/** Cycles that a read at this index of the memory waits. */
function wait(index) {
  return index < FLASH_INDEX ? 0 : readFlash(index);
}

const BITS_SET = Uint8Array.from({ length: 512 }, (_, n) => n.toString(2).replaceAll('0', '').length);

/** Runs until `budget` cycles are used or an instruction needs rp2040js; returns the cycles used. */
export function runFast(core, budget) {
  let pc = r[PC];
  let bias = readable(pc); // from an address to its index, in the region being run
  if (bias & 1) return 0;
  bias = (bias - pc) | 0;
  // N is the sign of n, Z is z === 0, C is c (0 or 1), V is the sign of v.
  let n = core.N ? -1 : 0, z = core.Z ? 0 : 1, c = core.C ? 1 : 0, v = core.V ? -1 : 0;
  let used = 0;
  const { sio } = core.rp2040;

  run: while (used < budget) {
    let a = 0, b = 0, at = (pc + bias) | 0;
    if (at >= FLASH_INDEX && lines[(at >> LINE_BITS) & (SETS - 1)] !== at >> LINE_BITS) {
      used = (used + readFlash(at)) | 0;
      continue;
    }
    const op = m16[at >> 1];
    switch (op >> 11) {
      case 0: // LSLS immediate
        a = r[(op >> 3) & 7]; b = (op >> 6) & 31;
        if (b) c = (a >>> (32 - b)) & 1;
        r[op & 7] = n = z = a << b;
        break;
      case 1: // LSRS immediate; a count of 0 means 32
        a = r[(op >> 3) & 7] >>> (((op >> 6) - 1) & 31) | 0;
        c = a & 1; r[op & 7] = n = z = a >>> 1;
        break;
      case 2: // ASRS immediate
        a = r[(op >> 3) & 7] >> (((op >> 6) - 1) & 31);
        c = a & 1; r[op & 7] = n = z = a >> 1;
        break;
      case 3: // ADDS, SUBS: register or 3-bit immediate
        a = r[(op >> 3) & 7]; b = op & 0x400 ? (op >> 6) & 7 : r[(op >> 6) & 7];
        if (op & 0x200) {
          n = (a - b) | 0; c = +((a ^ SIGN) >= (b ^ SIGN)); v = (a ^ b) & (a ^ n);
        } else {
          n = (a + b) | 0; c = +((n ^ SIGN) < (a ^ SIGN)); v = (a ^ n) & (b ^ n);
        }
        r[op & 7] = z = n;
        break;
      case 4: // MOVS immediate
        r[(op >> 8) & 7] = n = z = op & 255;
        break;
      case 5: // CMP immediate
        a = r[(op >> 8) & 7]; b = op & 255;
        n = z = (a - b) | 0; c = +((a ^ SIGN) >= (b ^ SIGN)); v = a & ~n;
        break;
      case 6: // ADDS immediate
        a = r[(op >> 8) & 7];
        r[(op >> 8) & 7] = n = z = (a + (op & 255)) | 0; c = +((n ^ SIGN) < (a ^ SIGN)); v = ~a & n;
        break;
      case 7: // SUBS immediate
        a = r[(op >> 8) & 7]; b = op & 255;
        r[(op >> 8) & 7] = n = z = (a - b) | 0; c = +((a ^ SIGN) >= (b ^ SIGN)); v = a & ~n;
        break;
      case 8:
        if (op & 0x400) { // ADD, CMP, MOV on any register; BX, BLX
          const source = (op >> 3) & 15, target = ((op >> 4) & 8) | (op & 7), kind = (op >> 8) & 3;
          if (source === PC) break run;
          b = r[source];
          if (kind === 1) {
            if (target === PC) break run;
            a = r[target];
            n = z = (a - b) | 0; c = +((a ^ SIGN) >= (b ^ SIGN)); v = (a ^ b) & (a ^ n);
            break;
          }
          if (kind === 0) b = (b + (target === PC ? (pc + 4) | 0 : r[target])) | 0;
          if (kind !== 3 && target !== PC) {
            r[target] = target === SP ? b & ~3 : b;
            break;
          }
          at = readable(b & ~1);
          if (at & 1) break run; // a return from an exception
          if (kind === 3 && op & 0x80) {
            a = b & ~1;
            if (a === stops[1] || a === stops[2] || a === stops[3]) break run;
            r[LR] = (pc + 3) | 0;
          }
          pc = b & ~1; bias = (at - pc) | 0; used = (used + 2) | 0;
          continue;
        }
        a = r[op & 7]; b = r[(op >> 3) & 7];
        switch ((op >> 6) & 15) {
          case 0: r[op & 7] = n = a & b; break;
          case 1: r[op & 7] = n = a ^ b; break;
          case 2: // LSLS
            b &= 255;
            if (b > 31) break run;
            if (b) c = (a >>> (32 - b)) & 1;
            r[op & 7] = n = a << b;
            break;
          case 3: // LSRS
            b &= 255;
            if (b > 31) break run;
            if (b) c = (a >>> (b - 1)) & 1;
            r[op & 7] = n = (a >>> b) | 0;
            break;
          case 4: // ASRS
            b &= 255;
            if (b > 31) break run;
            if (b) c = (a >> (b - 1)) & 1;
            r[op & 7] = n = a >> b;
            break;
          case 6: // SBCS adds the complement
            b = ~b; // falls through
          case 5: // ADCS
            r[op & 7] = n = (a + b + c) | 0;
            c = ((a & b) | ((a | b) & ~n)) >>> 31; v = (a ^ n) & (b ^ n);
            break;
          case 7: break run; // RORS
          case 8: n = a & b; break; // TST
          case 9: r[op & 7] = n = (0 - b) | 0; c = +(b === 0); v = b & n; break; // RSBS
          case 10: n = (a - b) | 0; c = +((a ^ SIGN) >= (b ^ SIGN)); v = (a ^ b) & (a ^ n); break; // CMP
          case 11: n = (a + b) | 0; c = +((n ^ SIGN) < (a ^ SIGN)); v = (a ^ n) & (b ^ n); break; // CMN
          case 12: r[op & 7] = n = a | b; break;
          case 13: r[op & 7] = n = Math.imul(a, b); break;
          case 14: r[op & 7] = n = a & ~b; break;
          default: r[op & 7] = n = ~b;
        }
        z = n;
        break;
      case 9: // LDR literal
        at = ((at & ~3) + 4 + ((op & 255) << 2)) | 0;
        r[(op >> 8) & 7] = m32[at >> 2]; used = (used + 1 + wait(at)) | 0;
        break;
      case 10: case 11: { // loads and stores with a register offset
        const kind = (op >> 9) & 7;
        a = (r[(op >> 3) & 7] + r[(op >> 6) & 7]) | 0;
        at = kind < 3 ? writable(a) : readable(a);
        if (at < 0) break run;
        switch (kind) {
          case 0: if (at & 3) break run; m32[at >> 2] = r[op & 7]; break;
          case 1: if (at & 1) break run; m16[at >> 1] = r[op & 7]; break;
          case 2: m8[at] = r[op & 7]; break;
          case 3: r[op & 7] = (m8[at] << 24) >> 24; break;
          case 4: if (at & 3) break run; r[op & 7] = m32[at >> 2]; break;
          case 5: if (at & 1) break run; r[op & 7] = m16[at >> 1]; break;
          case 6: r[op & 7] = m8[at]; break;
          default: if (at & 1) break run; r[op & 7] = (m16[at >> 1] << 16) >> 16;
        }
        used = (used + 1 + wait(at)) | 0;
        break;
      }
      case 12: // STR
        a = (r[(op >> 3) & 7] + ((op >> 4) & 124)) | 0;
        at = writable(a);
        if (at & 3) {
          if (!timeless(a)) break run;
          sio.writeUint32(a & 0xfff, r[op & 7] >>> 0);
          break;
        }
        m32[at >> 2] = r[op & 7]; used = (used + 1) | 0;
        break;
      case 13: // LDR
        a = (r[(op >> 3) & 7] + ((op >> 4) & 124)) | 0;
        at = readable(a);
        if (at & 3) {
          if (!timeless(a)) break run;
          r[op & 7] = a === SIO_START ? 0 : sio.readUint32(a & 0xfff);
          break;
        }
        r[op & 7] = m32[at >> 2]; used = (used + 1 + wait(at)) | 0;
        break;
      case 14: // STRB
        at = writable((r[(op >> 3) & 7] + ((op >> 6) & 31)) | 0);
        if (at < 0) break run;
        m8[at] = r[op & 7]; used = (used + 1) | 0;
        break;
      case 15: // LDRB
        at = readable((r[(op >> 3) & 7] + ((op >> 6) & 31)) | 0);
        if (at < 0) break run;
        r[op & 7] = m8[at]; used = (used + 1 + wait(at)) | 0;
        break;
      case 16: // STRH
        at = writable((r[(op >> 3) & 7] + ((op >> 5) & 62)) | 0);
        if (at & 1) break run;
        m16[at >> 1] = r[op & 7]; used = (used + 1) | 0;
        break;
      case 17: // LDRH
        at = readable((r[(op >> 3) & 7] + ((op >> 5) & 62)) | 0);
        if (at & 1) break run;
        r[op & 7] = m16[at >> 1]; used = (used + 1 + wait(at)) | 0;
        break;
      case 18: // STR, relative to SP
        at = writable((r[SP] + ((op & 255) << 2)) | 0);
        if (at & 3) break run;
        m32[at >> 2] = r[(op >> 8) & 7]; used = (used + 1) | 0;
        break;
      case 19: // LDR, relative to SP
        at = writable((r[SP] + ((op & 255) << 2)) | 0);
        if (at & 3) break run;
        r[(op >> 8) & 7] = m32[at >> 2]; used = (used + 1) | 0;
        break;
      case 20: // ADR
        r[(op >> 8) & 7] = (pc & ~3) + 4 + ((op & 255) << 2);
        break;
      case 21: // ADD to SP, into a register
        r[(op >> 8) & 7] = r[SP] + ((op & 255) << 2);
        break;
      case 22:
        if ((op & 0x600) === 0x400) { // PUSH
          a = (r[SP] - (BITS_SET[op & 511] << 2)) | 0;
          at = writable(a);
          if (at & 3) break run;
          r[SP] = a; at >>= 2;
          for (b = op & 255; b; b &= b - 1) m32[at++] = r[31 - Math.clz32(b & -b)];
          if (op & 256) m32[at] = r[LR];
          used = (used + BITS_SET[op & 255]) | 0;
        } else if ((op & 0x700) === 0) { // ADD, SUB on SP
          r[SP] += op & 128 ? 0 - ((op & 127) << 2) : (op & 127) << 2;
        } else if ((op & 0x700) === 0x200) { // SXTH, SXTB, UXTH, UXTB
          b = op & 64 ? 24 : 16; a = r[(op >> 3) & 7] << b;
          r[op & 7] = op & 128 ? a >>> b : a >> b;
        } else if (op === 0xb672) core.PM = true; // CPSID
        else break run;
        break;
      case 23: { // POP
        if (op === 0xbf40) break; // SEV, with no other core to wake
        at = writable(r[SP]);
        if ((op & 0x600) !== 0x400 || at & 3) break run;
        const count = BITS_SET[op & 255];
        at >>= 2;
        if (op & 256) {
          a = m32[at + count] & ~1;
          const target = readable(a);
          if (target & 1) break run; // a return from an exception
          if (stops[0] && r[SP] + (count << 2) + 4 >= stops[0]) break run;
          bias = (target - a) | 0; pc = (a - 2) | 0; r[SP] += 4; used = (used + 2) | 0;
        }
        for (b = op & 255; b; b &= b - 1) r[31 - Math.clz32(b & -b)] = m32[at++];
        r[SP] += count << 2; used = (used + count) | 0;
        break;
      }
      case 24: case 25: { // STMIA, LDMIA
        const base = (op >> 8) & 7, count = BITS_SET[op & 255];
        a = r[base];
        at = op & 0x800 ? readable(a) : writable(a);
        if (at & 3) break run;
        if (at >= FLASH_INDEX) for (b = 0; b < count; b++) used = (used + readFlash(at + 4 * b)) | 0;
        at >>= 2;
        if (op & 0x800) for (b = op & 255; b; b &= b - 1) r[31 - Math.clz32(b & -b)] = m32[at++];
        else for (b = op & 255; b; b &= b - 1) m32[at++] = r[31 - Math.clz32(b & -b)];
        if (!(op & (1 << base))) r[base] = a + (count << 2);
        used = (used + count) | 0;
        break;
      }
      case 26: case 27: // B on a condition; odd conditions are the opposites
        switch ((op >> 9) & 7) {
          case 0: a = +(z === 0); break;
          case 1: a = c; break;
          case 2: a = n >>> 31; break;
          case 3: a = v >>> 31; break;
          case 4: a = c & +(z !== 0); break;
          case 5: a = ~(n ^ v) >>> 31; break;
          case 6: a = (~(n ^ v) >>> 31) & +(z !== 0); break;
          default: break run;
        }
        if (a !== ((op >> 8) & 1)) {
          pc = (pc + 2 + ((op << 24) >> 23)) | 0; used = (used + 1) | 0;
        }
        break;
      case 28: // B
        pc = (pc + 2 + ((op << 21) >> 20)) | 0; used = (used + 1) | 0;
        break;
      case 30: // BL within 4 MB, which stays in its region
        b = m16[(at >> 1) + 1]; used = (used + wait(at + 2)) | 0;
        if (b >> 11 !== 31) { // or else DMB, or MRS or MSR on PRIMASK
          if (op === 0xf3ef && (b & 0xf8ff) === (0x8000 | PRIMASK)) r[(b >> 8) & 7] = +core.PM;
          else if (op >> 4 === 0xf38 && b === (0x8800 | PRIMASK)) {
            if (core.pendingInterrupts & core.enabledInterrupts || core.pendingPendSV || core.pendingSystick) break run;
            core.PM = (r[op & 15] & 1) === 1;
          } else if (op !== 0xf3bf || b >> 4 !== 0x8f5) break run;
          pc = (pc + 2) | 0; used = (used + 2) | 0;
          break;
        }
        r[LR] = (pc + 5) | 0;
        pc = (pc + 2 + (((op << 21) >> 9) | ((b & 0x7ff) << 1))) | 0; used = (used + 2) | 0;
        break;
      default:
        break run;
    }
    pc = (pc + 2) | 0;
    used = (used + 1) | 0;
  }

  r[PC] = pc;
  core.N = n < 0; core.Z = z === 0; core.C = c !== 0; core.V = v < 0;
  return used;
}
