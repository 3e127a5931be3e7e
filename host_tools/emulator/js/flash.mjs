// The boot ROM's flash routines, replaced: rp2040js does not model a flash chip that can be written.
import { flush } from './cache.mjs';
import { flash, ram, rom, RAM_START } from './memory.mjs';

const BREAKPOINT = 0xbe80; // BKPT with our own numbers
const RETURN = 0x4770; // BX LR
const FUNCTION_TABLE = 0x14; // where the ROM keeps the address of its (name, address) pairs
const SECTOR = 4096;
const PAGE = 256;
// Typical times of the Pico's W25Q16JV. The caller keeps interrupts off meanwhile.
const ERASE_NANOS = 45e6;
const PROGRAM_NANOS = 0.4e6;

function erase(offset, count) {
  flash.fill(0xff, offset, offset + count);
  return (count / SECTOR) * ERASE_NANOS;
}

function program(offset, source, count) {
  for (let i = 0; i < count; i++) flash[offset + i] &= ram[source - RAM_START + i];
  return (count / PAGE) * PROGRAM_NANOS;
}

function flushCache() {
  flush();
  return 0;
}

const nothing = () => 0;
const ROUTINES = Object.entries({ RE: erase, RP: program, IF: nothing, EX: nothing, FC: flushCache, CX: nothing });

/** Points the ROM's flash routines at stubs in its unused last words. */
export function patchRom() {
  const halves = new Uint16Array(rom.buffer, rom.byteOffset, rom.length * 2);
  for (let entry = halves[FUNCTION_TABLE / 2] / 2; halves[entry]; entry += 2) {
    const name = String.fromCharCode(halves[entry] & 255, halves[entry] >> 8);
    const number = ROUTINES.findIndex(([code]) => code === name);
    if (number < 0) continue;
    const stub = halves.length - 2 * (number + 1);
    halves.set([BREAKPOINT + number, RETURN], stub);
    halves[entry + 1] = stub * 2 + 1;
  }
}

/** Runs the routine behind a breakpoint and returns its time, or undefined if there is none. */
export function runRoutine(code, registers) {
  return ROUTINES[code - (BREAKPOINT & 255)]?.[1](...registers.subarray(0, 3));
}
