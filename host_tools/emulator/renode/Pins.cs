// The ports, the timers behind them, and what is wired to them: levels, jumpers, encoders, step
// counters and a recorder. A pin's number is 16 times its port's plus its own; time is in core clocks.
using System;
using System.Collections.Generic;
using System.Linq;

namespace Scara
{
    public class Pin
    {
        public int Number;
        public bool? Driven, Outside; // by the chip, and from outside
        public Pin Source; // at a jumper's other end
        public Timer Timer; // of its alternate function
        public int Channel;
        public bool Complementary;
        public event Action<bool?> Changed; // with the level that was driven before

        /// From 0 to 1, over a period of its PWM; null while the chip does not drive it.
        public double? MeanLevel => Driven == null ? null : Timer?.Duty(Channel, Driven.Value) ?? (Driven.Value ? 1 : 0);

        public void Drive(bool? level)
        {
            var before = Driven;
            Driven = level;
            Changed?.Invoke(before);
        }
    }

    /// Turns a count into quadrature edges, spread evenly over a span of time. A leads going up.
    public class Encoder
    {
        public Pin A, B;
        public long Due = long.MaxValue;
        long count, target;
        double next, interval;

        public void MoveTo(long goal, long now, long span)
        {
            target = goal;
            interval = span / (Math.Abs(target - count) + 1.0);
            next = now + interval;
            Due = count == target ? long.MaxValue : (long)next;
        }

        /// Makes the edge that is due, and gives its pin.
        public Pin Step()
        {
            var up = target > count;
            var onA = ((count & 1) == 0) == up;
            count += up ? 1 : -1;
            var pin = onA ? A : B;
            pin.Outside = ((count + (onA ? 1 : 0)) & 2) != 0;
            next += interval;
            Due = count == target ? long.MaxValue : (long)next;
            return pin;
        }
    }

    public class Pins
    {
        public const int Ports = 11;
        const int MODER = 0, OTYPER = 1, PUPDR = 3, IDR = 4, ODR = 5, BSRR = 6, AFRL = 8, Registers = 10;
        const uint OutputMode = 1, AlternateMode = 2, PullUp = 1;

        public readonly Pin[] All = Enumerable.Range(0, 16 * Ports).Select(n => new Pin { Number = n }).ToArray();
        public readonly List<Timer> Timers = new List<Timer>(); // those that have a clock
        public readonly List<Encoder> Encoders = new List<Encoder>();
        // By pin and alternate function: the timer, its channel, and whether it is the complementary one.
        public readonly Dictionary<(int, int), (Timer, int, bool)> Functions = new Dictionary<(int, int), (Timer, int, bool)>();
        public long Now { get; private set; }

        readonly uint[,] reg = new uint[Ports, Registers];
        readonly List<Pin> onTimers = new List<Pin>();
        readonly long[] waits = new long[20];

        public void Reset()
        {
            Array.Clear(reg, 0, reg.Length);
            Timers.Clear();
            for(var port = 0; port < Ports; port++) Reconfigure(port, 0xFFFF);
        }

        /// The pins of its port whose output a write would change.
        public uint Affected(int port, int register, uint value)
        {
            if(register == ODR || register == OTYPER) return (reg[port, register] ^ value) & 0xFFFF;
            if(register == BSRR) return (value | value >> 16) & 0xFFFF;
            uint pins = 0, changed = register < Registers ? reg[port, register] ^ value : 0;
            int width = register >= AFRL ? 4 : 2, first = register > AFRL ? 8 : 0;
            for(var pin = first; changed != 0; pin++, changed >>= width)
            {
                if((changed & (1u << width) - 1) != 0) pins |= 1u << pin;
            }
            return pins;
        }

        public uint Read(int port, int register)
        {
            if(register != IDR) return register < Registers ? reg[port, register] : 0;
            uint levels = 0;
            for(var pin = 0; pin < 16; pin++) levels |= Level(All[16 * port + pin]) ? 1u << pin : 0;
            return levels;
        }

        public void Write(int port, int register, uint value)
        {
            var pins = Affected(port, register, value);
            if(register == BSRR) reg[port, ODR] = reg[port, ODR] & ~(value >> 16) | value & 0xFFFF;
            else if(register < Registers) reg[port, register] = value;
            if(register == MODER || register >= AFRL) Reconfigure(port, pins);
            else for(var pin = 0; pins != 0; pin++, pins >>= 1) if((pins & 1) != 0) Refresh(All[16 * port + pin]);
        }

        public bool Level(Pin pin) => pin.Driven ?? pin.Source?.Driven ?? pin.Outside ?? Field(pin, PUPDR) == PullUp;

        public void Refresh(Pin pin)
        {
            var level = pin.Timer?.Output(pin.Channel, pin.Complementary);
            if(Field(pin, MODER) == OutputMode) level = Bit(pin, ODR);
            if(level == true && Bit(pin, OTYPER)) level = null; // open drain
            if(level != pin.Driven) pin.Drive(level);
            if(pin.Timer == null || level != null || pin.Complementary) return;
            pin.Timer.SetInput(pin.Channel, Level(pin));
            if(pin.Channel == Timer.BreakInput) Refresh(pin.Timer, pin);
        }

        public void Refresh(Timer timer, Pin but = null)
        {
            foreach(var pin in onTimers) if(pin.Timer == timer && pin != but) Refresh(pin);
        }

        /// Goes from one event of a timer or an encoder to the next.
        public void AdvanceTo(long end)
        {
            while(Now < end)
            {
                var step = end - Now;
                for(var i = 0; i < Timers.Count; i++)
                {
                    waits[i] = Timers[i].Runs ? Timers[i].ClocksToEvent() : long.MaxValue;
                    step = Math.Min(step, waits[i]);
                }
                foreach(var encoder in Encoders) step = Math.Min(step, Math.Max(encoder.Due - Now, 0));
                Now += step;
                for(var i = 0; i < Timers.Count; i++) if(waits[i] != long.MaxValue) Timers[i].Advance(step);
                for(var i = 0; i < Timers.Count; i++) if(waits[i] == step) Refresh(Timers[i]);
                foreach(var encoder in Encoders) while(encoder.Due <= Now) Refresh(encoder.Step());
            }
        }

        bool Bit(Pin pin, int register) => (reg[pin.Number / 16, register] >> pin.Number % 16 & 1) != 0;

        uint Field(Pin pin, int register) => reg[pin.Number / 16, register] >> 2 * (pin.Number % 16) & 3;

        void Reconfigure(int port, uint pins)
        {
            for(var index = 0; index < 16; index++)
            {
                if((pins >> index & 1) == 0) continue;
                var pin = All[16 * port + index];
                var function = (int)(reg[port, AFRL + index / 8] >> 4 * (index % 8) & 15);
                if(pin.Timer != null) onTimers.Remove(pin);
                pin.Timer = null;
                if(Field(pin, MODER) == AlternateMode && Functions.TryGetValue((pin.Number, function), out var use))
                {
                    (pin.Timer, pin.Channel, pin.Complementary) = use;
                    onTimers.Add(pin);
                }
                Refresh(pin);
            }
        }
    }
}
