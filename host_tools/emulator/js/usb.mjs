// The host's end of the USB serial port: it can close the port, stop reading, or be unplugged.
import { USBCDC } from './library.mjs';

const SOF_RD = 0x48;
const BUFFER_CONTROL = 0x80; // in the controller's RAM: 8 bytes an endpoint, IN first
const AVAILABLE = 1 << 10;
const SET_CONTROL_LINE_STATE = [0x21, 0x22];
const DTR_AND_RTS = 3;
const FRAME_NANOS = 1e6;
const PACKET_NANOS = 50e3; // 64 bytes at 12 Mbit/s

export class UsbHost {
  constructor(mcu, received) {
    this.mcu = mcu;
    this.cdc = new USBCDC(mcu.usbCtrl);
    this.cdc.onSerialData = (bytes) => received.push(Buffer.from(bytes));
    this.enumerated = false;
    // rp2040js would open the port at once, and ask the device where a real host asks the interface.
    this.cdc.cdcSetControlLineState = () => {
      this.enumerated = this.cdc.initialized = true;
      this.setLines();
    };
    this.state = 'open';
    this.unsent = Buffer.alloc(0);
    this.frame = 0;
    this.paceInEndpoint();
    this.countFrames();
    const armed = mcu.usbCtrl.onEndpointRead;
    mcu.usbCtrl.onEndpointRead = (endpoint, size) => { armed(endpoint, size); this.deliver(); };
  }

  /** rp2040js takes a packet at once; a real one stays AVAILABLE until the host asks for it. */
  paceInEndpoint() {
    const { usbCtrl, clock } = this.mcu;
    const take = usbCtrl.DPRAMUpdated.bind(usbCtrl);
    this.offered = null;
    this.poll = clock.createAlarm(() => {
      if (!this.offered || this.state !== 'open') return;
      take(...this.offered);
      this.offered = null;
    });
    usbCtrl.DPRAMUpdated = (offset, value) => {
      if (offset !== BUFFER_CONTROL + 8 * this.cdc.inEndpoint || !(value & AVAILABLE)) return take(offset, value);
      this.offered = [offset, value];
      this.poll.schedule(PACKET_NANOS);
    };
  }

  /** A host starts a frame every millisecond; rp2040js counts them only as a host itself. */
  countFrames() {
    const { usbCtrl, clock } = this.mcu;
    const read = usbCtrl.readUint32.bind(usbCtrl);
    usbCtrl.readUint32 = (offset) => {
      if (offset !== SOF_RD) return read(offset);
      if (this.state !== 'unplugged') this.frame = Math.floor(clock.nanos / FRAME_NANOS) & 0x7ff;
      return this.frame;
    };
  }

  /** One of 'open', 'closed', 'unread' and 'unplugged'. */
  setState(state) {
    const linesChange = (state === 'closed') !== (this.state === 'closed');
    this.state = state;
    if (this.enumerated && linesChange) this.setLines();
    if (state === 'closed' || state === 'unplugged') this.unsent = Buffer.alloc(0);
    this.poll.schedule(PACKET_NANOS);
  }

  setLines() {
    const lines = this.state === 'closed' ? 0 : DTR_AND_RTS;
    this.mcu.usbCtrl.sendSetupPacket(Uint8Array.of(...SET_CONTROL_LINE_STATE, lines, 0, 0, 0, 0, 0));
  }

  send(bytes) {
    this.unsent = Buffer.concat([this.unsent, bytes]);
  }

  /** Sends one whole packet if the chip has asked for one. */
  deliver() {
    const { cdc } = this;
    if (!this.unsent.length || cdc.pendingReadSize === null || this.state === 'unplugged') return;
    const packet = this.unsent.subarray(0, cdc.pendingReadSize);
    this.unsent = this.unsent.subarray(packet.length);
    cdc.pendingReadSize = null;
    this.mcu.usbCtrl.endpointReadDone(cdc.outEndpoint, packet, PACKET_NANOS / 1000);
  }
}
