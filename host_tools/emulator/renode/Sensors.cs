// What sensors need: an edge detector for index pulses, and I2C and SPI devices bit by bit on
// plain pins. What a device says is up to its model on the host; see js/buses.mjs.
using System;
using System.Collections.Generic;
using System.Linq;
using Newtonsoft.Json.Linq;

namespace Scara
{
    /// EXTI's sixteen lines for pins.
    public class EdgeDetector : IRegisters
    {
        static readonly (int Line, uint Pins)[] Interrupts = { (6, 1), (7, 2), (8, 4), (9, 8), (10, 0x10), (23, 0x3E0), (40, 0xFC00) };
        readonly uint[] reg = new uint[0x100];
        readonly int mask, rising, falling, pending;
        readonly Action<int, bool> interrupt;

        public EdgeDetector(int[] offsets, Action<int, bool> interrupt)
        {
            (mask, rising, falling, pending) = (offsets[0] / 4, offsets[1] / 4, offsets[2] / 4, offsets[3] / 4);
            this.interrupt = interrupt;
        }

        public void Reset() => Array.Clear(reg, 0, reg.Length);

        public uint Read(long offset, int bytes) => reg[offset / 4];

        public void Write(long offset, uint value, int bytes)
        {
            reg[offset / 4] = offset / 4 == pending ? reg[pending] & ~value : value;
            Signal();
        }

        public void Edge(int line, bool level)
        {
            reg[pending] |= reg[level ? rising : falling] & reg[mask] & 1u << line;
            Signal();
        }

        void Signal()
        {
            foreach(var (line, pins) in Interrupts) interrupt(line, (reg[pending] & reg[mask] & pins) != 0);
        }
    }

    /// Its model takes "present", "hear" with bytes, and "answer".
    public abstract class BusDevice
    {
        protected readonly Func<string, int[], JToken> model;

        protected BusDevice(Func<string, int[], JToken> model) => this.model = model;

        protected int[] Answer() => model("answer", null).ToObject<int[]>();

        /// With a pull-up on the wire, as I2C has and a chip select should.
        protected static bool IsHigh(Pin pin) => pin.Driven != false;

        protected static void OnChange(Pin pin, Action<bool> handle)
        {
            pin.Changed += before =>
            {
                if(IsHigh(pin) != (before != false)) handle(IsHigh(pin));
            };
        }
    }

    public class I2cDevice : BusDevice
    {
        enum Phase { Idle, Address, Writing, Reading }

        readonly Pin data;
        readonly int address;
        readonly List<int> written = new List<int>();
        Phase phase;
        int bits, value; // clocks of this byte so far; the ninth is its acknowledgement

        public I2cDevice(Func<string, int[], JToken> model, Pin clock, Pin data, int address) : base(model)
        {
            (this.data, this.address) = (data, address);
            clock.Outside = data.Outside = true;
            OnChange(clock, OnClock);
            OnChange(data, high =>
            {
                if(data.Outside == false || !IsHigh(clock)) return;
                if(phase == Phase.Writing) model("hear", written.ToArray()); // a start or a stop
                (phase, bits, value) = (high ? Phase.Idle : Phase.Address, 0, 0);
                written.Clear();
            });
        }

        void OnClock(bool high)
        {
            if(phase == Phase.Idle) return;
            if(high)
            {
                var level = IsHigh(data) && data.Outside == true;
                if(++bits <= 8 && phase != Phase.Reading) value = value << 1 | (level ? 1 : 0);
                if(bits == 9 && phase == Phase.Reading && level) phase = Phase.Idle; // the chip wants no more
            }
            else if(bits == 8) Acknowledge();
            else
            {
                if(bits == 9) (bits, value) = (0, phase == Phase.Reading ? Answer().Append(0xFF).First() : 0);
                data.Outside = phase != Phase.Reading || (value >> 7 - bits & 1) != 0;
            }
        }

        void Acknowledge()
        {
            if(phase == Phase.Writing) written.Add(value);
            var addressed = phase == Phase.Address && value >> 1 == address && (bool)model("present", null);
            data.Outside = !addressed && phase != Phase.Writing;
            if(phase == Phase.Address) phase = !addressed ? Phase.Idle : value % 2 == 1 ? Phase.Reading : Phase.Writing;
        }
    }

    public class SpiDevice : BusDevice
    {
        readonly Pin miso;
        readonly List<int> heard = new List<int>(); // bits
        int[] frame; // while selected
        int sent;

        public SpiDevice(Func<string, int[], JToken> model, Pin clock, Pin select, Pin miso, Pin mosi, int mode) : base(model)
        {
            this.miso = miso;
            var samplesOnRise = mode == 0 || mode == 3;
            OnChange(select, high =>
            {
                if(!high)
                {
                    (frame, sent) = (Answer(), 0);
                    heard.Clear();
                    if(mode % 2 == 0) ShiftOut();
                }
                else if(frame != null)
                {
                    model("hear", heard.Chunk(8).Select(bits => bits.Aggregate((sum, bit) => 2 * sum + bit)).ToArray());
                    (frame, miso.Outside) = (null, null);
                }
            });
            OnChange(clock, high =>
            {
                if(frame == null) return;
                if(high != samplesOnRise) ShiftOut();
                else heard.Add(mosi == null || IsHigh(mosi) ? 1 : 0);
            });
        }

        void ShiftOut()
        {
            miso.Outside = sent / 8 < frame.Length ? (frame[sent / 8] >> 7 - sent % 8 & 1) != 0 : (bool?)null;
            sent++;
        }
    }
}
