// What the system clock needs and feeds: the core's regulator, and the clock of the flash.
import { setFlashDivider } from './cache.mjs';

const SSI = 0x18000;
const VREG_AND_CHIP_RESET = 0x40064;
const VREG_AT_RESET = 0xb1; // on, at 1.10 V
const VREG_IN_REGULATION = 0x1000;
const VSEL_1_15_V = 12;
const SETTLING_NANOS = 1e6; // as long as the maker's SDK waits
// RP2040 data sheet, 2.15.3: the fastest clocks at 1.10 V and at 1.15 V.
const FASTEST_HZ = 133e6;
const FASTEST_RAISED_HZ = 200e6;
const FASTEST_FLASH_HZ = 133e6; // of the Pico's W25Q16JV

/** Calls `fail` with the reason when the chip is run outside its data sheet. */
export function watchClocks(mcu, fail) {
  const ssi = mcu.peripherals[SSI];
  const regulator = mcu.peripherals[VREG_AND_CHIP_RESET];
  let setting = VREG_AT_RESET;
  let raisedAt = Infinity;

  function check() {
    const { clkSys, clock } = mcu;
    const raised = clock.nanos - raisedAt >= SETTLING_NANOS;
    if (clkSys > FASTEST_RAISED_HZ) fail(`${clkSys / 1e6} MHz is more than the chip is made for`);
    if (clkSys > FASTEST_HZ && !raised) fail(`${clkSys / 1e6} MHz needs the regulator settled at 1.15 V`);
    if (ssi.baudr && clkSys / ssi.baudr > FASTEST_FLASH_HZ) fail('the clock of the flash is too fast');
  }

  regulator.readUint32 = (offset) => (offset ? 0 : setting | VREG_IN_REGULATION);
  regulator.writeUint32 = (offset, value) => {
    if (offset) return;
    setting = value & 0xf3;
    raisedAt = setting >> 4 >= VSEL_1_15_V ? Math.min(raisedAt, mcu.clock.nanos) : Infinity;
    check();
  };
  const write = ssi.writeUint32.bind(ssi);
  ssi.writeUint32 = (offset, value) => {
    write(offset, value);
    setFlashDivider(ssi.baudr);
    check();
  };
  setFlashDivider(0); // the second-stage loader sets it first of all, and runs from RAM on a chip
  mcu.addClockListener(check);
}
