// The cache in front of the flash: 16 kB, two ways, lines of 8 bytes (RP2040 data sheet, 2.6.3).
// The data sheet does not say which way a miss replaces; here it is the one used longer ago.

export const LINE_BITS = 3;
export const SETS = 1024;
// A quad read of one line: 8 clocks for address and mode, 4 to turn round, 16 for the data.
const MISS_FLASH_CLOCKS = 28;
const EMPTY = -1;

/** For each set, the line used last; then, for each set, its other line. */
export const lines = new Int32Array(2 * SETS).fill(EMPTY);
const missCycles = new Int32Array(1);

export const flush = () => lines.fill(EMPTY);

/** `divider`: cycles of the processor in one of the flash. */
export function setFlashDivider(divider) {
  missCycles[0] = MISS_FLASH_CLOCKS * divider;
}

/** Reads the flash at an index of `memory.buffer`; returns the cycles that the processor waits. */
export function readFlash(index) {
  const line = index >> LINE_BITS;
  const set = line & (SETS - 1);
  const last = lines[set];
  if (last === line) return 0;
  const hit = lines[SETS + set] === line;
  lines[SETS + set] = last;
  lines[set] = line;
  return hit ? 0 : missCycles[0];
}
