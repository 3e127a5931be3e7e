// TMC2209 drivers on a single-wire UART, after sections 4 and 5 of their data sheet.

const SYNC = 0x05;
const MASTER = 0xff;
const WRITE = 0x80;
const IFCNT = 0x02;
const RESET_VALUES = { 0x00: 0x101, 0x01: 1, [IFCNT]: 0, 0x06: 0x21000000, 0x6c: 0x10000053, 0x6f: 0, 0x70: 0xc10d0024 };
const GSTAT = 0x01;
const UNDERVOLTAGE = 4; // GSTAT's uv_cp, which is not latched
const BYTE_BITS = 10;

function crc(bytes) {
  let sum = 0;
  for (const byte of bytes) {
    for (let bit = 0; bit < 8; bit++) {
      sum = ((sum << 1) ^ (((sum >> 7) ^ (byte >> bit)) & 1 ? 0x07 : 0)) & 0xff;
    }
  }
  return sum;
}

export class TmcBus {
  constructor(addresses) {
    this.addresses = addresses;
    this.frame = [];
    this.undervoltage = false;
    this.damaged = []; // datagrams, counted from the next one, that noise will spoil
    this.power(true);
  }

  /** Without the motor supply the drivers are silent, and they forget their settings. */
  power(on) {
    this.drivers = Object.fromEntries(on ? this.addresses.map((address) => [address, { ...RESET_VALUES }]) : []);
  }

  attach(uart, clock) {
    const wire = [];
    const byteNanos = () => (BYTE_BITS * 1e9) / uart.baudRate;
    const arrive = clock.createAlarm(() => {
      uart.feedByte(wire.shift());
      if (wire.length) arrive.schedule(byteNanos());
    });
    // rp2040js never lets the interrupt for an empty send FIFO be cleared. Its FIFO is never full.
    uart.checkInterrupts = () => uart.rp2040.setInterrupt(uart.irq, Boolean(uart.interruptStatus & uart.interruptMask));
    uart.onByte = (byte) => {
      if (!wire.length) arrive.schedule(byteNanos());
      wire.push(byte, ...this.receive(byte)); // one wire: the sender hears itself
    };
  }

  /** Takes one byte and returns the bytes of the reply, if it completes a read request. */
  receive(byte) {
    if (this.frame.length || (byte & 0x0f) === SYNC) this.frame.push(byte);
    const { frame } = this;
    if (frame.length < (frame[2] & WRITE ? 8 : 4)) return [];
    this.frame = [];
    const registers = this.drivers[frame[1]];
    const spoilt = this.damaged.includes(0);
    this.damaged = this.damaged.map((count) => count - 1);
    if (spoilt || !registers || frame.pop() !== crc(frame)) return [];
    const number = frame[2] & ~WRITE;
    if (frame[2] & WRITE) {
      const value = Buffer.from(frame).readUInt32BE(3);
      registers[number] = number === GSTAT ? registers[GSTAT] & ~value : value;
      registers[IFCNT] = (registers[IFCNT] + 1) & 0xff;
      return [];
    }
    const reply = Buffer.from([SYNC, MASTER, number, 0, 0, 0, 0]);
    if (number in RESET_VALUES) reply.writeUInt32BE(registers[number], 3); // the rest are write-only
    if (number === GSTAT && this.undervoltage) reply[6] |= UNDERVOLTAGE;
    return [...reply, crc(reply)];
  }
}
