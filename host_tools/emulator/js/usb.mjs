// The host's end of the USB serial port: it can close the port, stop reading, or be unplugged.
import { USBCDC } from './library.mjs';

const SOF_RD = 0x48;
const BUFFER_CONTROL = 0x80; // in the controller's RAM: 8 bytes an endpoint, IN first
const AVAILABLE = 1 << 10;
const SET_CONTROL_LINE_STATE = [0x21, 0x22];
const SET_LINE_CODING = Uint8Array.of(0x21, 0x20, 0, 0, 0, 0, 7, 0);
const LINE_CODING = Uint8Array.of(0x00, 0xc2, 0x01, 0, 0, 0, 8); // 115200 baud, 8N1
const START_OF_FRAME = 1 << 17; // an interrupt, which reading SOF_RD clears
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
      this.request(SET_LINE_CODING); // as Linux does, with the port still closed
      if (this.state !== 'closed') this.setLines();
    };
    this.state = 'open';
    this.unsent = Buffer.alloc(0);
    this.frame = 0;
    this.paceInEndpoint();
    this.countFrames();
    this.queueRequests();
    const armed = mcu.usbCtrl.onEndpointRead;
    mcu.usbCtrl.onEndpointRead = (endpoint, size) => {
      if (endpoint === 0 && size === LINE_CODING.length) mcu.usbCtrl.endpointReadDone(0, LINE_CODING, PACKET_NANOS / 1000);
      armed(endpoint, size);
      this.deliver();
    };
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

  /** A control request follows the end of the one before. */
  queueRequests() {
    const { usbCtrl, clock } = this.mcu;
    this.requests = [];
    this.nextRequest = clock.createAlarm(() => usbCtrl.sendSetupPacket(this.requests[0]));
    const written = usbCtrl.onEndpointWrite;
    usbCtrl.onEndpointWrite = (endpoint, bytes) => {
      const ended = endpoint === 0 && !bytes.length && this.requests.shift();
      if (ended && this.requests.length) this.nextRequest.schedule(PACKET_NANOS);
      written(endpoint, bytes);
    };
  }

  request(packet) {
    if (this.requests.push(packet) === 1) this.nextRequest.schedule(PACKET_NANOS);
  }

  /**
   * A host starts a frame every millisecond; rp2040js counts them only as a host itself.
   * TinyUSB times its workaround for erratum E15 by their interrupt.
   */
  countFrames() {
    const { usbCtrl, clock } = this.mcu;
    const read = usbCtrl.readUint32.bind(usbCtrl);
    usbCtrl.readUint32 = (offset) => {
      if (offset !== SOF_RD) return read(offset);
      usbCtrl.intRaw &= ~START_OF_FRAME;
      usbCtrl.checkInterrupts();
      return this.frame;
    };
    const start = clock.createAlarm(() => {
      start.schedule(FRAME_NANOS);
      if (this.state === 'unplugged') return;
      this.frame = (this.frame + 1) & 0x7ff;
      usbCtrl.intRaw |= START_OF_FRAME;
      usbCtrl.checkInterrupts();
    });
    start.schedule(FRAME_NANOS);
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
    this.request(Uint8Array.of(...SET_CONTROL_LINE_STATE, lines, 0, 0, 0, 0, 0));
    this.request(SET_LINE_CODING); // drivers send others straight after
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
