// An STM32 timer at its registers, after ST's reference manuals RM0410 (F767) and RM0433 (H743).
// It knows nothing of the firmware, and throws on a mode that it does not model. Left out: input
// filters, the few clocks by which inputs and triggers are resynchronised, and the compare flags.
// Time is in core clocks.
using System;

namespace Scara
{
    public class Timer
    {
        public const int BreakInput = 4; // after the four channels

        const int CR1 = 0, CR2 = 1, SMCR = 2, DIER = 3, SR = 4, EGR = 5, CCMR1 = 6, CCER = 8;
        const int CNT = 9, PSC = 10, ARR = 11, RCR = 12, CCR1 = 13, BDTR = 17, Registers = 18;
        const uint CEN = 1, UDIS = 2, URS = 4, OPM = 8, DIR = 0x10, CMS = 0x60, ARPE = 0x80;
        const uint UIF = 1, BIF = 0x80;
        const uint OSSI = 0x400, BKE = 0x1000, BKP = 0x2000, AOE = 0x4000, MOE = 0x8000;
        const uint EncoderMode = 3, GatedMode = 5, ExternalClockMode = 7;
        const uint Pwm1 = 6, Pwm2 = 7;

        public readonly int Number;
        public Timer[] Masters; // behind ITR0 to ITR3

        readonly int clockDivider, channels;
        readonly uint largest;
        readonly bool hasRepetitionAndBreak, hasMasterMode, hasSlaveMode;
        readonly uint[] reg = new uint[Registers]; // the preload side
        readonly uint[] compare = new uint[4];
        readonly bool[] inputs = new bool[5];
        uint top, prescaler, repeatsLeft;
        long prescaled; // clocks since the last count

        public Timer(int number, int clockDivider)
        {
            Number = number;
            this.clockDivider = clockDivider;
            largest = number == 2 || number == 5 ? uint.MaxValue : 0xFFFF;
            var hasTwo = number == 9 || number == 12 || number == 15;
            channels = number == 6 || number == 7 ? 0 : number <= 8 ? 4 : hasTwo ? 2 : 1;
            hasRepetitionAndBreak = number == 1 || number == 8 || number >= 15;
            hasMasterMode = number <= 8 || number == 15;
            hasSlaveMode = channels > 1;
            Reset();
        }

        public void Reset()
        {
            Array.Clear(reg, 0, Registers);
            Array.Clear(compare, 0, 4);
            reg[ARR] = top = largest;
            prescaled = prescaler = repeatsLeft = 0;
        }

        public bool Interrupts => (reg[DIER] & UIF) != 0;
        public bool Requests => (reg[DIER] & reg[SR] & UIF) != 0;
        public long ClocksToOverflow => (LastCount + 1L - reg[CNT]) * ClocksPerCount - prescaled;

        long ClocksPerCount => clockDivider * (prescaler + 1L);
        long LastCount => reg[CNT] <= top ? top : largest;
        bool Centred => (reg[CR1] & CMS) != 0;
        bool Down => Centred && (reg[CR1] & DIR) != 0;
        uint SlaveMode => reg[SMCR] & 7;
        uint TriggerSource => reg[SMCR] >> 4 & 7;

        public uint Read(int register) => register < Registers ? reg[register] : 0;

        public void Write(int register, uint value)
        {
            if(!Has(register)) return;
            var wide = register == CNT || register == ARR || register >= CCR1 && register < BDTR;
            value &= wide ? largest : register == RCR && Number >= 15 ? 0xFFu : 0xFFFFu;
            RefuseUnmodelled(register, value);
            if(register == SR) reg[SR] &= value;
            else if(register != EGR) reg[register] = value;
            else if((value & 1) != 0)
            {
                prescaled = reg[CNT] = 0;
                reg[CR1] &= ~DIR;
                Update((reg[CR1] & URS) == 0);
            }
            if((reg[CR1] & ARPE) == 0) top = reg[ARR];
            for(var channel = 0; channel < channels; channel++)
            {
                var preloaded = (ModeBits(channel) & 8) != 0;
                if(!preloaded) compare[channel] = reg[CCR1 + channel];
            }
            HeedBreak();
        }

        /// Whether the internal clock moves the counter now.
        public bool Runs
        {
            get
            {
                if((reg[CR1] & CEN) == 0 || top == 0) return false;
                return SlaveMode == GatedMode ? Masters[TriggerSource].TriggerOutput : SlaveMode == 0;
            }
        }

        /// Until the counter turns, wraps or passes a compare value.
        public long ClocksToEvent()
        {
            long count = reg[CNT], mark = Down ? 0 : Centred ? top : LastCount + 1;
            for(var channel = 0; channel < channels; channel++)
            {
                long value = compare[channel];
                if(Down ? value < count && value > mark : value > count && value < mark) mark = value;
            }
            return Math.Max(Math.Abs(mark - count), 1) * ClocksPerCount - prescaled;
        }

        /// No further than ClocksToEvent.
        public void Advance(long clocks)
        {
            var counts = Math.DivRem(prescaled + clocks, ClocksPerCount, out prescaled);
            if(!Centred) CountUp(counts);
            else if(counts > 0)
            {
                reg[CNT] = (uint)(reg[CNT] + (Down ? -counts : counts));
                if(reg[CNT] != 0 && reg[CNT] < top) return;
                reg[CR1] ^= DIR;
                Wrapped();
            }
        }

        /// The level of a channel's output or its complementary one; null if it is not driven.
        public bool? Output(int channel, bool complementary)
        {
            if(channel == BreakInput || (ModeBits(channel) & 3) != 0) return null;
            var bits = reg[CCER] >> 4 * channel;
            var own = complementary ? bits >> 2 : bits; // enable, then polarity
            if((own & 1) == 0) return null;
            if(hasRepetitionAndBreak && (reg[BDTR] & MOE) == 0)
            {
                var idle = (reg[CR2] >> 8 + 2 * channel + (complementary ? 1 : 0) & 1) != 0;
                return (reg[BDTR] & OSSI) != 0 ? idle : (bool?)null;
            }
            var opposite = complementary && (bits & 1) != 0; // only if both outputs are on
            return Reference(channel) ^ opposite ^ (own & 2) != 0;
        }

        /// The share of each period for which an output is high, given its level now.
        /// A preloaded compare value counts at once. Null unless the timer makes PWM by itself.
        public double? Duty(int channel, bool level)
        {
            var cut = hasRepetitionAndBreak && (reg[BDTR] & MOE) == 0;
            if(cut || !Runs || SlaveMode != 0 || (reg[CR1] & OPM) != 0) return null;
            var below = Math.Min(1, reg[CCR1 + channel] / (Centred ? top : top + 1.0));
            return level == Below(channel) ? below : 1 - below;
        }

        public void SetInput(int input, bool level)
        {
            if(inputs[input] == level) return;
            inputs[input] = level;
            if(input == BreakInput) HeedBreak();
            else if(input < 2 && (reg[CR1] & CEN) != 0) CountEdge(input);
        }

        bool Has(int register)
        {
            if(register == SMCR) return hasSlaveMode;
            if(register == CR2) return hasMasterMode || hasRepetitionAndBreak;
            if(register == RCR || register == BDTR) return hasRepetitionAndBreak;
            if(register == CCMR1 + 1) return channels > 2;
            return register < CCR1 + channels;
        }

        void RefuseUnmodelled(int register, uint value)
        {
            var changed = reg[register] ^ value;
            var mode = value & 7;
            string problem = null;
            if(register == CR1 && (reg[CR1] & value & CEN) != 0 && (changed & CMS) != 0)
                problem = "its alignment changes while it counts";
            else if(register == CR1 && ((value & UDIS) != 0 || (value & (DIR | CMS)) == DIR))
                problem = "UDIS and counting down are not modelled";
            else if(register == SMCR && SlaveMode != 0 && mode != 0 && (changed & 0x70) != 0)
                problem = "its trigger changes while in use";
            else if(register == SMCR && mode != 0 && mode != EncoderMode && mode != GatedMode && mode != ExternalClockMode)
                problem = "this slave mode is not modelled";
            else if(register == CCMR1 && (changed & 0x303) != 0 && (reg[CCER] & 0x11) != 0)
                problem = "a channel's direction changes while it is on";
            else if(register == BDTR && (value & (AOE | 0x3FF)) != 0)
                problem = "automatic restart, lock and dead time are not modelled";
            if(problem != null) throw Fault(problem);
        }

        Exception Fault(string problem) => new InvalidOperationException($"TIM{Number}: {problem}");

        uint ModeBits(int channel) => reg[CCMR1 + channel / 2] >> 8 * (channel % 2) & 0xFF;

        /// OCxREF.
        bool Reference(int channel)
        {
            var mode = ModeBits(channel) >> 4 & 7;
            if(mode == 0) return false;
            if(mode != Pwm1 && mode != Pwm2) throw Fault("this output mode is not modelled");
            return Below(channel) == (mode == Pwm1);
        }

        bool Below(int channel) => reg[CNT] < compare[channel] + (Down ? 1L : 0);

        bool TriggerOutput
        {
            get
            {
                if(!hasMasterMode) return Output(0, false) ?? false;
                var mode = (int)(reg[CR2] >> 4 & 7);
                if(mode == 0) return false; // a pulse on UG, too short to open a gate
                if(mode < 4) throw Fault("this master mode is not modelled");
                return Reference(mode - 4);
            }
        }

        void CountUp(long counts)
        {
            var overflows = reg[CNT] + counts > LastCount;
            reg[CNT] = overflows ? 0 : (uint)(reg[CNT] + counts);
            if(overflows) Wrapped();
        }

        void Wrapped()
        {
            if(repeatsLeft > 0) repeatsLeft--;
            else Update(true);
        }

        void Update(bool flag)
        {
            top = reg[ARR];
            prescaler = reg[PSC];
            repeatsLeft = reg[RCR];
            Array.Copy(reg, CCR1, compare, 0, channels);
            if(flag) reg[SR] |= UIF;
            if((reg[CR1] & OPM) != 0) reg[CR1] &= ~CEN;
        }

        /// The break acts on the level: while that lasts, MOE cannot be set nor BIF cleared.
        void HeedBreak()
        {
            if((reg[BDTR] & BKE) == 0 || inputs[BreakInput] != ((reg[BDTR] & BKP) != 0)) return;
            reg[BDTR] &= ~MOE;
            reg[SR] |= BIF;
        }

        void CountEdge(int input)
        {
            if(SlaveMode != EncoderMode && SlaveMode != ExternalClockMode) return;
            if(prescaler != 0 || (reg[CCMR1] & 0x303) != 0x101)
                throw Fault("prescaled or crossed inputs are not modelled");
            var first = inputs[0] ^ (reg[CCER] & 0x02) != 0;
            var second = inputs[1] ^ (reg[CCER] & 0x20) != 0;
            if(SlaveMode == ExternalClockMode)
            {
                if(TriggerSource == 5 + input && (input == 0 ? first : second)) CountUp(1);
            }
            else if((first != second) == (input == 0)) CountUp(1);
            else reg[CNT] = reg[CNT] == 0 ? top : reg[CNT] - 1;
        }
    }
}
