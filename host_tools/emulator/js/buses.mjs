// I2C and SPI devices, bit by bit on the chip's pins. What they say is up to `model`, which takes
// ('present'), ('hear', bytes) and ('answer'); see host_tools/sim/absolute/sensor.py.
import { GPIOPinState } from './library.mjs';

/** With a pull-up on the wire, as I2C has and a chip select should. */
const isHigh = (state) => state !== GPIOPinState.Low;

function onChange(pin, handle) {
  pin.addListener((state, before) => isHigh(state) !== isHigh(before) && handle(isHigh(state)));
}

export function attachI2c(wiring, { clock, own, address }, model) {
  const { gpio } = wiring.mcu;
  let phase = 'idle'; // or 'address', 'writing', 'reading'
  let bits = 0; // clocks of this byte so far; the ninth is its acknowledgement
  let byte = 0;
  let written = [];
  let pulling = false;
  const level = () => isHigh(gpio[own].value) && !pulling;
  const pull = (low) => {
    pulling = low;
    wiring.drive(own, level(), wiring.now);
  };

  function acknowledge() {
    if (phase === 'writing') written.push(byte);
    if (phase === 'address') {
      const here = byte >> 1 === address && model('present');
      phase = !here ? 'idle' : byte & 1 ? 'reading' : 'writing';
      pull(here);
    } else pull(phase === 'writing');
  }

  onChange(gpio[own], (high) => {
    pull(pulling);
    if (pulling || !isHigh(gpio[clock].value)) return;
    if (phase === 'writing') model('hear', written); // a start or a stop
    [phase, bits, byte, written] = [high ? 'idle' : 'address', 0, 0, []];
  });
  onChange(gpio[clock], (high) => {
    wiring.drive(clock, high, wiring.now);
    if (phase === 'idle') return;
    if (high) {
      if (++bits <= 8 && phase !== 'reading') byte = (byte << 1) | level();
      if (bits === 9 && phase === 'reading' && level()) phase = 'idle'; // the chip wants no more
      return;
    }
    if (bits === 8) return acknowledge();
    if (bits === 9) [bits, byte] = [0, phase === 'reading' ? (model('answer')[0] ?? 0xff) : 0];
    pull(phase === 'reading' && !((byte >> (7 - bits)) & 1));
  });
  pull(false);
  wiring.drive(clock, true, 0);
}

export function attachSpi(wiring, { clock, own, miso, mosi, mode }, model) {
  const { gpio } = wiring.mcu;
  const samplesOnRise = mode === 0 || mode === 3;
  let frame = null; // while selected
  let sent = 0;
  let heard = [];

  function shiftOut() {
    const byte = frame[sent >> 3];
    wiring.drive(miso, byte === undefined ? null : (byte >> (7 - (sent & 7))) & 1, wiring.now);
    sent++;
  }

  onChange(gpio[own], (high) => {
    if (!high) {
      [frame, sent, heard] = [model('answer'), 0, []];
      if (!(mode & 1)) shiftOut();
    } else if (frame) {
      const bytes = heard.join('').match(/.{1,8}/g) ?? [];
      model('hear', bytes.map((bits) => parseInt(bits, 2)));
      frame = null;
      wiring.drive(miso, null, wiring.now);
    }
  });
  onChange(gpio[clock], (high) => {
    if (!frame) return;
    if (high !== samplesOnRise) shiftOut();
    else heard.push(+(mosi === null || isHigh(gpio[mosi].value)));
  });
}
