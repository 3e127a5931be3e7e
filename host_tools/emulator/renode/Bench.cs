// Serves the chip to host_tools/emulator/stm32_chip.py: a line of JSON in, a line of JSON out.
// The processor's own thread waits for each request, so emulated time passes only in a "run".
using System;
using System.Collections.Generic;
using System.IO;
using System.Linq;
using System.Net;
using System.Net.Sockets;
using System.Text;
using Antmicro.Renode.Core;
using Antmicro.Renode.Peripherals.Bus;
using Antmicro.Renode.Peripherals.CPU;
using Antmicro.Renode.Peripherals.IRQControllers;
using Antmicro.Renode.Peripherals.Memory;
using Antmicro.Renode.Time;
using Newtonsoft.Json;
using Newtonsoft.Json.Linq;

namespace Antmicro.Renode.Peripherals.Miscellaneous
{
    public class ScaraBench : IDoubleWordPeripheral, IWordPeripheral, IBytePeripheral
    {
        const ulong IoAddress = 0xE0001050; // where the board leaves the address of its `io`
        const long SettleNanos = 2000; // encoders come to their counts this long before a tick
        const long Giga = 1000000000;

        readonly IMachine machine;
        readonly CortexM cpu;
        readonly MappedMemory storage, rom;
        readonly Scara.Peripherals chip;
        readonly Scara.Pins pins;
        readonly StreamReader requests;
        readonly StreamWriter replies;
        readonly List<object[]> edges = new List<object[]>();
        readonly Stack<long> entries = new Stack<long>(); // when each active interrupt began
        JObject request;
        long[] steps;
        long runEnd, ticks, tickClocks, tickClocksMax;
        long? clocksAhead; // of the count of instructions, in the tick
        int tickDepth;
        double slowdown = 1;
        bool running;

        public ScaraBench(IMachine machine, CortexM cpu, NVIC nvic, MappedMemory storage, MappedMemory rom, string setup)
        {
            (this.machine, this.cpu, this.storage, this.rom) = (machine, cpu, storage, rom);
            var given = JObject.Parse(File.ReadAllText(setup));
            chip = new Scara.Peripherals(machine, nvic, storage, rom, (JObject)given["layout"], CatchUp);
            pins = chip.Pins;
            Wire(given["wiring"]);
            var client = new TcpClient(AddressFamily.InterNetwork) { NoDelay = true };
            client.Connect(IPAddress.Loopback, (int)given["port"]);
            requests = new StreamReader(client.GetStream());
            replies = new StreamWriter(client.GetStream(), bufferSize: 1 << 16);
            replies.WriteLine((string)given["token"]);
            replies.Flush();
            chip.TickAnswered += () => tickDepth = entries.Count;
            cpu.AddHookAtInterruptBegin(_ => OnInterruptBegin());
            cpu.AddHookAtInterruptEnd(_ => Guarded(OnInterruptEnd));
            machine.ClockSource.AddClockEntry(new ClockEntry(1, Giga, OnAlarm, this, "bench"));
        }

        public void Reset()
        {
            chip.Reset();
            entries.Clear();
            (tickDepth, clocksAhead) = (0, null);
            machine.SystemBus.WriteDoubleWord(IoAddress, 0);
        }

        public uint ReadDoubleWord(long offset) => chip.Read(offset, 4);
        public ushort ReadWord(long offset) => (ushort)chip.Read(offset, 2);
        public byte ReadByte(long offset) => (byte)chip.Read(offset, 1);
        public void WriteDoubleWord(long offset, uint value) => Write(offset, value, 4);
        public void WriteWord(long offset, ushort value) => Write(offset, value, 2);
        public void WriteByte(long offset, byte value) => Write(offset, value, 1);

        void Write(long offset, uint value, int bytes)
        {
            try
            {
                if(!chip.Write(offset, value, bytes)) return;
                SetAlarm();
                cpu.RequestReturn();
            }
            catch(Exception error)
            {
                Fail(error);
            }
        }

        void Guarded(Action action)
        {
            try
            {
                action();
            }
            catch(Exception error)
            {
                Fail(error);
            }
        }

        void Fail(Exception error)
        {
            if(!(error is IOException)) Reply("error", error is InvalidOperationException ? error.Message : error.ToString());
            System.Diagnostics.Process.GetCurrentProcess().Kill();
        }

        long Clocks(long nanos) => (long)((Int128)nanos * chip.Hertz / Giga);

        double Nanos(long clocks) => clocks * (double)Giga / chip.Hertz;

        long ClockNanos => (long)(machine.ClockSource.CurrentValue.Ticks * (Giga / TimeInterval.TicksPerSecond));

        /// Renode's clock is slow to ask. An interrupt never sleeps, so there instructions tell the time.
        long Now()
        {
            if(clocksAhead != null) return clocksAhead.Value + (long)cpu.ExecutedInstructions;
            if(cpu.OnPossessedThread) cpu.SyncTime();
            return Clocks(ClockNanos);
        }

        void CatchUp() => chip.AdvanceTo(Now());

        void OnAlarm() => Guarded(() =>
        {
            chip.AdvanceTo(Clocks(ClockNanos));
            if(pins.Now >= runEnd) Serve();
            SetAlarm();
        });

        void SetAlarm()
        {
            var due = (long)(((Int128)Math.Min(chip.NextEvent(), runEnd) * Giga + chip.Hertz - 1) / chip.Hertz);
            var wait = (ulong)Math.Max(due - ClockNanos, 1);
            machine.ClockSource.ExchangeClockEntryWith(OnAlarm, entry => entry.With(period: wait, value: 0));
        }

        void OnInterruptBegin()
        {
            if(chip.Tick.Requests && clocksAhead == null) clocksAhead = Now() - (long)cpu.ExecutedInstructions;
            entries.Push(clocksAhead == null ? pins.Now : Now());
        }

        void OnInterruptEnd()
        {
            var isTick = entries.Count == tickDepth;
            isTick &= entries.TryPop(out var entry);
            if(entries.Count == 0) clocksAhead = null;
            if(!isTick) return;
            CatchUp();
            tickDepth = 0;
            ticks++;
            tickClocks += pins.Now - entry;
            tickClocksMax = Math.Max(tickClocksMax, pins.Now - entry);
            if((bool)request["toTick"]) Serve();
            // The main program loses its share of the time up to the next tick.
            if(slowdown > 1) cpu.SkipTime(TimeInterval.FromMicroseconds((ulong)Math.Ceiling(Nanos(chip.Tick.ClocksToOverflow) / 1000 * (1 - 1 / slowdown))));
            SetAlarm();
            cpu.RequestReturn();
        }

        /// Ends the run that is under way, and answers requests until the next.
        void Serve()
        {
            if(running) Reply("result", Sample());
            for(running = false; !running; )
            {
                request = JObject.Parse(requests.ReadLine() ?? throw new IOException("the host has gone"));
                running = (string)request["command"] == "run";
                if(running) BeginRun();
                else Reply("result", Answer());
            }
        }

        void Reply(string kind, object value)
        {
            replies.WriteLine(JsonConvert.SerializeObject(new Dictionary<string, object> { ["number"] = (long?)request?["number"], [kind] = value }));
            replies.Flush();
        }

        object Answer()
        {
            switch((string)request["command"])
            {
            case "usb":
                return chip.Usb.State = (string)request["state"];
            case "connect":
                Connect((int)request["device"], request["pins"]);
                return null;
            case "holdTick":
                return chip.TickHeld = (bool)request["held"];
            case "slowDown":
                slowdown = (double?)request["factor"] ?? double.MaxValue;
                return null;
            case "reset":
                chip.RequestReset("power");
                return null;
            case "meter":
                var reading = new { nanos = Nanos(pins.Now), ticks, tickNanos = Nanos(tickClocks), sleepNanos = Nanos(pins.Now - (long)cpu.ExecutedInstructions), tickNanosMax = Nanos(tickClocksMax) };
                if((bool)request["restart"]) tickClocksMax = 0;
                return reading;
            case "edges":
                var taken = edges.ToArray();
                edges.Clear();
                return taken;
            case "saveFlash":
                File.WriteAllBytes((string)request["file"], storage.ReadBytes(0, (int)storage.Size));
                return null;
            case "read":
                return machine.SystemBus.ReadDoubleWord((ulong)request["address"]);
            default:
                throw new InvalidOperationException($"it cannot do {request["command"]}");
            }
        }

        void BeginRun()
        {
            foreach(var value in Encoding.Latin1.GetBytes((string)request["send"])) chip.Usb.Unsent.Enqueue(value);
            foreach(var input in (JObject)request["inputs"]) chip.Drive(pins.All[int.Parse(input.Key)], (bool?)input.Value);
            foreach(var pin in request["pulses"].Select(Watch))
            {
                var rest = pin.Outside;
                chip.Drive(pin, !rest);
                chip.Drive(pin, rest);
            }
            var span = Clocks((long)request["nanos"]);
            runEnd = pins.Now + Math.Max(span, 1);
            if((bool)request["toTick"] && chip.Tick.Interrupts) span = Math.Min(span, chip.Tick.ClocksToOverflow);
            var index = 0;
            foreach(var count in request["counts"]) pins.Encoders[index++].MoveTo((long)count, pins.Now, Math.Max(span - Clocks(SettleNanos), 0));
        }

        object Sample()
        {
            var received = Encoding.Latin1.GetString(chip.Usb.Received.ToArray());
            chip.Usb.Received.Clear();
            var io = machine.SystemBus.ReadDoubleWord(IoAddress);
            var words = new int[io == 0 ? 0 : (int)request["words"]];
            if(words.Length > 0) Buffer.BlockCopy(machine.SystemBus.ReadBytes(io, 4 * words.Length), 0, words, 0, 4 * words.Length);
            var outputs = request["outputs"].Select(number => pins.All[(int)number].MeanLevel);
            return new { nanos = Nanos(pins.Now), received, steps, outputs, words, resets = chip.Resets, ticks, unsent = chip.Usb.Unsent.Count };
        }

        Scara.Pin Watch(JToken number)
        {
            chip.Watched[(int)number / 16] |= 1u << (int)number % 16;
            return pins.All[(int)number];
        }

        void Connect(int device, JToken wires)
        {
            JToken Ask(string name, int[] data)
            {
                replies.WriteLine(JsonConvert.SerializeObject(new { device, @event = name, data = data ?? new int[0] }));
                replies.Flush();
                return JObject.Parse(requests.ReadLine())["answer"];
            }
            Scara.Pin On(string name) => (int?)wires[name] == null ? null : Watch(wires[name]);
            var address = (int?)wires["address"] ?? 0;
            if(address != 0) new Scara.I2cDevice(Ask, On("clock"), On("own"), address);
            else new Scara.SpiDevice(Ask, On("clock"), On("own"), On("miso"), On("mosi"), (int)wires["mode"]);
        }

        void Wire(JToken wiring)
        {
            foreach(var pair in wiring["encoders"])
            {
                var encoder = new Scara.Encoder { A = Watch(pair[0]), B = Watch(pair[1]) };
                encoder.A.Outside = encoder.B.Outside = false;
                pins.Encoders.Add(encoder);
            }
            steps = new long[wiring["steppers"].Count()];
            foreach(var (stepper, index) in wiring["steppers"].Select((each, i) => (each, i)))
            {
                Scara.Pin step = Watch(stepper["step"]), direction = Watch(stepper["dir"]);
                bool stepLevel = (int)stepper["stepLevel"] != 0, forward = (int)stepper["dirLevel"] != 0;
                step.Changed += before =>
                {
                    if(step.Driven == stepLevel && before != null) steps[index] += direction.Driven == forward ? 1 : -1;
                };
            }
            foreach(var pair in wiring["jumpers"])
            {
                var target = Watch(pair[1]);
                (target.Source = Watch(pair[0])).Changed += _ => pins.Refresh(target);
            }
            foreach(var pin in wiring["record"].Select(Watch))
            {
                pin.Changed += _ => edges.Add(new object[] { Nanos(pins.Now), pin.Number, pin.Driven == null ? (int?)null : pin.Driven.Value ? 1 : 0 });
            }
        }
    }
}
