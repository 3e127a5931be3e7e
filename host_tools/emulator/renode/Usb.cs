// The USB OTG core as a full-speed device without DMA, and a PC with a serial port on its cable.
// The image's own USB stack runs. The PC moves one packet each way in each of its turns.
using System;
using System.Collections.Generic;
using System.Linq;

namespace Scara
{
    public class Usb : IRegisters
    {
        public const int TurnsPerFrame = 8;

        const long GAHBCFG = 8, GRSTCTL = 0x10, GINTSTS = 0x14, GINTMSK = 0x18, GRXSTSP = 0x20;
        const long DCTL = 0x804, DSTS = 0x808, DIEPMSK = 0x810, DOEPMSK = 0x814, DAINT = 0x818, DIEPEMPMSK = 0x834;
        const long InEndpoints = 0x900, OutEndpoints = 0xB00, Fifos = 0x1000;
        const long CTL = 0, INT = 8, TSIZ = 0x10, DTXFSTS = 0x18; // of an endpoint
        const uint SOF = 8, RXFLVL = 0x10, USBSUSP = 0x800, USBRST = 0x1000, ENUMDNE = 0x2000, IEPINT = 1 << 18, OEPINT = 1 << 19;
        const uint XFRC = 1, STUP = 8, TXFE = 0x80, EPENA = 1u << 31, EPDIS = 1 << 30, NakCommands = 3 << 26;
        const uint AhbIdle = 1u << 31, SoftDisconnect = 2, FullSpeed = 6, Suspended = 1;
        const uint OutData = 2, SetupData = 6; // kinds of packet in the receive FIFO
        const int Packet = 64, Serial = 3, Endpoints = 4; // MicroPython's first serial port is on endpoint 3
        const int FramesToSuspend = 3;

        public readonly Queue<byte> Unsent = new Queue<byte>();
        public readonly List<byte> Received = new List<byte>();
        public string State = "open"; // or closed, unread, unplugged

        readonly Action<bool> interrupt;
        readonly uint[] reg = new uint[Fifos / 4];
        readonly Queue<uint> fifo = new Queue<uint>();
        readonly List<byte>[] written = Enumerable.Range(0, Endpoints).Select(_ => new List<byte>()).ToArray();
        IEnumerator<bool> host;
        (long, uint) completion; // the endpoint's flag that comes once the FIFO is read
        uint frame;
        int turns, silentFrames;

        public Usb(Action<bool> interrupt) => this.interrupt = interrupt;

        /// Whether a turn would do more than count.
        public bool Busy => host != null && State != "unplugged" && (Unsent.Count > 0 && Armed(Out(Serial)) || Armed(In(Serial)) && State == "open");

        public void Reset()
        {
            Array.Clear(reg, 0, reg.Length);
            fifo.Clear();
            foreach(var bytes in written) bytes.Clear();
            host = null;
            frame = 0;
        }

        public uint Read(long offset, int bytes)
        {
            if(offset == GRXSTSP || offset >= Fifos) return Pop();
            if(offset == GRSTCTL) return AhbIdle;
            if(offset == GINTSTS) return Pending();
            if(offset == DAINT) return EndpointsPending();
            if(offset == DSTS) return FullSpeed | frame << 8 | (silentFrames >= FramesToSuspend ? Suspended : 0);
            if(offset >= InEndpoints && offset < OutEndpoints && offset % 0x20 == DTXFSTS) return 0x100;
            if(offset >= InEndpoints && offset < OutEndpoints && offset % 0x20 == INT) return this[offset] | TXFE;
            return this[offset];
        }

        public void Write(long offset, uint value, int bytes)
        {
            var ofEndpoint = offset >= InEndpoints && offset < OutEndpoints + 0x200 ? offset % 0x20 : -1;
            if(offset >= Fifos) written[offset / Fifos - 1].AddRange(BitConverter.GetBytes(value));
            else if(offset == GINTSTS || ofEndpoint == INT) this[offset] &= ~value;
            else if(ofEndpoint == CTL) this[offset] = value & ~NakCommands & ((value & EPDIS) != 0 ? ~(EPENA | EPDIS) : ~0u);
            else this[offset] = value;
            Signal();
        }

        /// Lets so many turns pass, and takes the last.
        public void Turn(int passed)
        {
            var plugged = State != "unplugged" && (this[GAHBCFG] & 1) != 0 && (this[DCTL] & SoftDisconnect) == 0;
            for(turns += passed; turns >= TurnsPerFrame; turns -= TurnsPerFrame)
            {
                silentFrames = plugged ? 0 : silentFrames + 1;
                if(silentFrames == FramesToSuspend) this[GINTSTS] |= USBSUSP;
                if(!plugged) continue;
                frame = (frame + 1) % 2048;
                this[GINTSTS] |= SOF;
            }
            host = plugged ? host ?? Host().GetEnumerator() : null;
            host?.MoveNext();
            Signal();
        }

        IEnumerable<bool> Host()
        {
            foreach(var flag in new[] { USBRST, ENUMDNE })
            {
                this[GINTSTS] |= flag;
                while((this[GINTSTS] & flag) != 0) yield return true;
            }
            foreach(var bytes in written) bytes.Clear();
            foreach(var turn in Control(0, 5, 1, 0).Concat(Control(0, 9, 1, 0))) yield return turn; // address, configuration
            for(var open = false; ; )
            {
                if(open != (State != "closed"))
                {
                    open = !open;
                    // DTR. The serial port is interface 0, or 1 beside a drive, whose endpoint is 1.
                    var beside = (this[Out(1) + CTL] & 0x8000) != 0;
                    foreach(var turn in Control(0x21, 0x22, open ? 3 : 0, beside ? 1 : 0)) yield return turn;
                }
                if(State == "open") Received.AddRange(TakePacket(Serial) ?? new byte[0]);
                if(open && Unsent.Count > 0 && Armed(Out(Serial)) && fifo.Count == 0 && (this[Out(Serial) + INT] & XFRC) == 0)
                {
                    var data = Enumerable.Range(0, Math.Min(Packet, Unsent.Count)).Select(_ => Unsent.Dequeue()).ToArray();
                    this[Out(Serial) + CTL] &= ~EPENA;
                    Push(Serial, OutData, data, XFRC);
                }
                yield return true;
            }
        }

        /// A request without data, up to its status stage.
        IEnumerable<bool> Control(byte type, byte request, int value, int index)
        {
            while(fifo.Count > 0 || (this[In(0) + INT] & XFRC) != 0) yield return true;
            Push(0, SetupData, new byte[] { type, request, (byte)value, 0, (byte)index, 0, 0, 0 }, STUP);
            while(TakePacket(0) == null) yield return true;
        }

        byte[] TakePacket(int endpoint)
        {
            var first = In(endpoint);
            var left = (int)(this[first + TSIZ] & 0x7FFFF);
            var size = Math.Min(left, Packet);
            var bytes = written[endpoint];
            if(!Armed(first) || bytes.Count < size) return null;
            var packet = bytes.Take(size).ToArray();
            bytes.RemoveRange(0, (size + 3) & ~3);
            this[first + TSIZ] -= (uint)size;
            if(size < left) return packet;
            this[first + CTL] &= ~EPENA;
            this[first + INT] |= XFRC;
            return packet;
        }

        void Push(int endpoint, uint kind, byte[] data, uint flag)
        {
            fifo.Enqueue(kind << 17 | (uint)data.Length << 4 | (uint)endpoint);
            Array.Resize(ref data, (data.Length + 3) & ~3);
            for(var i = 0; i < data.Length; i += 4) fifo.Enqueue(BitConverter.ToUInt32(data, i));
            completion = (Out(endpoint) + INT, flag);
        }

        uint Pop()
        {
            if(!fifo.TryDequeue(out var word)) return 0;
            if(fifo.Count == 0) this[completion.Item1] |= completion.Item2;
            Signal();
            return word;
        }

        uint EndpointsPending()
        {
            uint pending = 0;
            for(var n = 0; n < Endpoints; n++)
            {
                if((this[In(n) + INT] & this[DIEPMSK]) != 0 || (this[DIEPEMPMSK] >> n & 1) != 0) pending |= 1u << n;
                if((this[Out(n) + INT] & this[DOEPMSK]) != 0) pending |= 0x10000u << n;
            }
            return pending;
        }

        uint Pending()
        {
            var endpoints = EndpointsPending();
            return this[GINTSTS] | (fifo.Count > 0 ? RXFLVL : 0) | ((endpoints & 0xFFFF) != 0 ? IEPINT : 0) | (endpoints > 0xFFFF ? OEPINT : 0);
        }

        void Signal() => interrupt((this[GAHBCFG] & 1) != 0 && (Pending() & this[GINTMSK]) != 0);

        bool Armed(long endpoint) => (this[endpoint + CTL] & EPENA) != 0;

        static long In(int endpoint) => InEndpoints + 0x20 * endpoint;

        static long Out(int endpoint) => OutEndpoints + 0x20 * endpoint;

        uint this[long offset]
        {
            get => reg[offset / 4];
            set => reg[offset / 4] = value;
        }
    }
}
