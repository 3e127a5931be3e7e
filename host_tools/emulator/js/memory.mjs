// RAM, boot ROM and flash in one buffer, so that the fast core reaches any of them by one index.

export const RAM_START = 0x20000000;
export const RAM_SIZE = 264 * 1024;
export const ROM_SIZE = 16 * 1024;
export const FLASH_START = 0x10000000;
export const FLASH_SIZE = 16 * 1024 * 1024;
export const ROM_INDEX = RAM_SIZE;
export const FLASH_INDEX = ROM_INDEX + ROM_SIZE;

export const buffer = new ArrayBuffer(FLASH_INDEX + FLASH_SIZE);
export const ram = new Uint8Array(buffer, 0, RAM_SIZE);
export const rom = new Uint32Array(buffer, ROM_INDEX, ROM_SIZE / 4);
export const flash = new Uint8Array(buffer, FLASH_INDEX, FLASH_SIZE).fill(0xff);

const words = new Int32Array(buffer, 0, RAM_SIZE / 4);

export const inRam = (address) => (address - RAM_START) >>> 0 < RAM_SIZE;
export const ramWord = (address) => words[(address - RAM_START) >> 2];

/** Makes an rp2040js chip use this memory, which outlives a reset. */
export function attachMemory(mcu) {
  mcu.bootrom = rom;
  mcu.sram = ram;
  mcu.sramView = new DataView(buffer, 0, RAM_SIZE);
  mcu.flash = flash;
  mcu.flashView = new DataView(buffer, FLASH_INDEX, FLASH_SIZE);
}
