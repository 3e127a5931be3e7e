// All of an STM32's peripherals as one device of Renode's, laid out by `stm32_boards.py`.
// Renode gives the processor, the NVIC and the memories. Registers with no model keep what is written.
using System;
using System.Collections.Generic;
using System.Linq;
using Antmicro.Renode.Core;
using Antmicro.Renode.Peripherals.IRQControllers;
using Antmicro.Renode.Peripherals.Memory;
using Newtonsoft.Json.Linq;

namespace Scara
{
    public class Peripherals
    {
        const int TickTimer = 7, TimerStatus = 4;
        const long WatchdogHertz = 32000;

        public readonly Pins Pins = new Pins();
        public readonly Usb Usb;
        public readonly Timer Tick;
        public readonly long Hertz;
        public readonly uint[] Watched = new uint[Pins.Ports]; // pins whose edges need the exact time
        public bool TickHeld;
        public int Resets;
        public event Action TickAnswered; // its handler has cleared the flag

        readonly IMachine machine;
        readonly Action catchUp;
        readonly NVIC nvic;
        readonly EdgeDetector edgeDetector;
        readonly JObject layout;
        readonly long ports, watchdog, resetFlags;
        readonly Dictionary<long, uint> plain = new Dictionary<long, uint>();
        readonly Dictionary<long, (uint Always, int[][] Echoes)> ready = new Dictionary<long, (uint, int[][])>();
        readonly Dictionary<long, (Timer Timer, long Enable, int Bit)> timers = new Dictionary<long, (Timer, long, int)>();
        readonly List<(long First, long Size, IRegisters Device)> devices = new List<(long, long, IRegisters)>();
        readonly List<(Timer Timer, int Line)> basicTimers = new List<(Timer, int)>();
        readonly bool[] raised = new bool[256];
        long watchdogDue, usbTurns;
        bool watchdogUnlocked, inReset;

        public Peripherals(IMachine machine, NVIC nvic, MappedMemory storage, MappedMemory rom, JObject layout, Action catchUp)
        {
            (this.machine, this.nvic, this.layout, this.catchUp) = (machine, nvic, layout, catchUp);
            Hertz = (long)layout["hertz"];
            (ports, watchdog, resetFlags) = ((long)layout["ports"], (long)layout["watchdog"], (long)layout["reset_flags"]);
            foreach(var row in layout["ready"]) ready[(long)row[0]] = ((uint)row[1], row[2].ToObject<int[][]>());
            AddTimers();
            Tick = basicTimers.First(each => each.Timer.Number == TickTimer).Timer;
            var usbLine = (int)layout["usb"][1];
            Usb = new Usb(level => Interrupt(usbLine, level));
            devices.Add(((long)layout["usb"][0], 0x20000, Usb));
            devices.Add(((long)layout["quad_spi"], 0x400, new QuadSpi(new FlashChip(rom, (uint)layout["flash_id"]))));
            edgeDetector = new EdgeDetector(layout["exti"][1].ToObject<int[]>(), Interrupt);
            devices.Add(((long)layout["exti"][0], 0x400, edgeDetector));
            AddStorage(new FlashChip(storage, (uint)layout["flash_id"]));
            Clear("power");
        }

        public void Reset()
        {
            if(!inReset) Clear("software");
            inReset = false;
            Array.Clear(raised, 0, raised.Length);
        }

        /// The pins let go at once. Renode resets the processor at the end of its time quantum.
        public void RequestReset(string cause)
        {
            Clear(cause);
            inReset = true;
            machine.RequestReset();
        }

        void Clear(string cause)
        {
            plain.Clear();
            foreach(var row in layout["reset_values"]) plain[(long)row[0]] = (uint)row[1];
            plain[resetFlags] = (uint)layout["causes"][cause];
            if(cause != "power") Resets++;
            foreach(var each in timers.Values) each.Timer.Reset();
            foreach(var each in devices) each.Device.Reset();
            Pins.Reset();
            watchdogDue = long.MaxValue;
        }

        /// Drives a pin from outside; null lets it go.
        public void Drive(Pin pin, bool? level)
        {
            var before = Pins.Level(pin);
            pin.Outside = level;
            Pins.Refresh(pin);
            var line = pin.Number % 16;
            var port = plain.GetValueOrDefault((long)layout["exti_ports"] + line / 4 * 4) >> 4 * (line % 4) & 15;
            if(port == pin.Number / 16 && before != Pins.Level(pin)) edgeDetector.Edge(line, !before);
        }

        /// When something next happens that the processor must hear of.
        public long NextEvent()
        {
            var turns = Usb.Busy ? usbTurns + 1 : (usbTurns / Usb.TurnsPerFrame + 1) * Usb.TurnsPerFrame;
            var next = Math.Min(watchdogDue, turns * ClocksPerTurn);
            foreach(var (timer, _) in basicTimers)
            {
                if(timer.Interrupts && timer.Runs) next = Math.Min(next, Pins.Now + timer.ClocksToOverflow);
            }
            return next;
        }

        public void AdvanceTo(long now)
        {
            Pins.AdvanceTo(now);
            SignalTimers();
            if(now >= watchdogDue) RequestReset("watchdog");
            var turns = now / ClocksPerTurn;
            if(turns > usbTurns) Usb.Turn((int)(turns - usbTurns));
            usbTurns = Math.Max(usbTurns, turns);
        }

        public uint Read(long address, int bytes)
        {
            foreach(var (first, size, device) in devices) if(address >= first && address < first + size) return device.Read(address - first, bytes);
            int register = (int)(address % 0x400 / 4), shift = 8 * (int)(address % 4);
            if(IsPort(address, out var port)) return Pins.Read(port, register) >> shift;
            if(timers.TryGetValue(address & -0x400, out var each))
            {
                catchUp();
                return each.Timer.Read(register) >> shift;
            }
            var value = plain.GetValueOrDefault(address & -4);
            if(!ready.TryGetValue(address & -4, out var bits)) return value >> shift;
            foreach(var echo in bits.Echoes) value = value & ~(1u << echo[1]) | (value >> echo[0] & 1) << echo[1];
            return (value | bits.Always) >> shift;
        }

        /// Tells whether NextEvent may have changed.
        public bool Write(long address, uint value, int bytes)
        {
            if(inReset) return false;
            foreach(var (first, size, device) in devices)
            {
                if(address < first || address >= first + size) continue;
                device.Write(address - first, value, bytes);
                return false;
            }
            var register = (int)(address % 0x400 / 4);
            if(bytes < 4)
            {
                int shift = 8 * (int)(address % 4), mask = (1 << 8 * bytes) - 1 << shift;
                value = Read(address &= -4, 4) & ~(uint)mask | value << shift;
            }
            if(IsPort(address, out var port))
            {
                if((Pins.Affected(port, register, value) & Watched[port]) != 0) catchUp();
                Pins.Write(port, register, value);
            }
            else if(timers.TryGetValue(address & -0x400, out var each))
            {
                if((plain.GetValueOrDefault(each.Enable) >> each.Bit & 1) != 0) return WriteTimer(each.Timer, register, value);
            }
            else if((address & -0x400) == watchdog) WriteWatchdog(register, value);
            else plain[address] = address == resetFlags && (value & (uint)layout["causes"]["clear"]) != 0 ? value & 0xFFFF : value;
            return false;
        }

        long ClocksPerTurn => Hertz / 1000 / Usb.TurnsPerFrame;

        bool IsPort(long address, out int port)
        {
            port = (int)((address - ports) >> 10);
            return port >= 0 && port < Pins.Ports;
        }

        bool WriteTimer(Timer timer, int register, uint value)
        {
            catchUp();
            if(!Pins.Timers.Contains(timer)) Pins.Timers.Add(timer);
            var requested = timer.Requests;
            timer.Write(register, value);
            Pins.Refresh(timer);
            SignalTimers();
            if(timer == Tick && register == TimerStatus && requested && !timer.Requests) TickAnswered();
            return timer.Interrupts && register != TimerStatus;
        }

        /// KR, PR and RLR. Their new values count from the next reload.
        void WriteWatchdog(int register, uint value)
        {
            if(register != 0)
            {
                if(watchdogUnlocked) plain[watchdog + 4 * register] = value;
                return;
            }
            watchdogUnlocked = value == 0x5555;
            if(value != 0xCCCC && (value != 0xAAAA || watchdogDue == long.MaxValue)) return;
            catchUp();
            var counts = plain.GetValueOrDefault(watchdog + 8, 0xFFFu) + 1L;
            watchdogDue = Pins.Now + (counts * 4 << (int)plain.GetValueOrDefault(watchdog + 4)) * Hertz / WatchdogHertz;
        }

        void SignalTimers()
        {
            foreach(var (timer, line) in basicTimers) Interrupt(line, timer.Requests && !(TickHeld && timer == Tick));
        }

        void Interrupt(int line, bool level)
        {
            if(raised[line] != level) nvic.OnGPIO(line, raised[line] = level);
        }

        void AddTimers()
        {
            var numbered = new Dictionary<int, Timer>();
            foreach(var row in layout["timers"])
            {
                var timer = numbered[(int)row["number"]] = new Timer((int)row["number"], (int)row["divider"]);
                timers[(long)row["address"]] = (timer, (long)row["enable"][0], (int)row["enable"][1]);
                if((int)row["line"] != 0) basicTimers.Add((timer, (int)row["line"]));
            }
            foreach(var row in layout["timers"]) numbered[(int)row["number"]].Masters = row["masters"].Select(n => numbered[(int)n]).ToArray();
            foreach(var row in layout["functions"]) Pins.Functions[((int)row[0], (int)row[1])] = (numbered[(int)row[2]], (int)row[3], (bool)row[4]);
        }

        void AddStorage(FlashChip chip)
        {
            var wires = layout["storage_pins"].Select(number => Pins.All[(int)number]).ToArray();
            if(wires.Length > 1)
            {
                new BitBangedFlash(chip, wires[0], wires[1], wires.Skip(2).ToArray());
                return;
            }
            wires[0].Changed += _ => chip.Deselect();
            var dmas = layout["dmas"].Select(row => new Dma(row[1].ToObject<int[]>(), Interrupt)).ToArray();
            for(var i = 0; i < dmas.Length; i++) devices.Add(((long)layout["dmas"][i][0], 0x400, dmas[i]));
            var line = (int)layout["spi"][1];
            var spi = new Spi { Address = (long)layout["spi"][0], Chip = chip, Dmas = dmas, Bus = machine.SystemBus, Interrupt = level => Interrupt(line, level) };
            devices.Add((spi.Address, 0x400, spi));
        }
    }
}
