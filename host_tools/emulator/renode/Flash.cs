// A serial flash chip, and the three ways in which the boards reach theirs. Nothing here takes time.
using System;
using System.Collections.Generic;
using Antmicro.Renode.Peripherals.Bus;
using Antmicro.Renode.Peripherals.Memory;

namespace Scara
{
    public interface IRegisters
    {
        uint Read(long offset, int bytes);
        void Write(long offset, uint value, int bytes);
        void Reset();
    }

    public class FlashChip
    {
        public const byte QuadRead = 0xEB;
        const byte Program = 0x02, Read = 0x03, Status = 0x05, WriteEnable = 0x06, EraseSector = 0x20;
        const byte Configuration = 0x35, Identify = 0x9F;
        const int Sector = 4096, Page = 256;

        public byte Command { get; private set; }
        public int Position { get; private set; } // bytes since it was selected

        readonly MappedMemory cells;
        readonly uint identity;
        long address;
        bool writable;

        public FlashChip(MappedMemory cells, uint identity)
        {
            this.cells = cells;
            this.identity = identity;
        }

        /// Whether the next byte is data. A quad read has a mode byte and two dummy ones first.
        public bool InData => Position >= (Command == QuadRead ? 7 : 4);

        /// What it sends while the next byte comes in.
        public byte Answer()
        {
            if(Position == 0) return 0xFF;
            if(Command == Status) return (byte)(writable ? 2 : 0);
            if(Command == Configuration) return 2; // quad mode is on
            if(Command == Identify) return (byte)(identity >> 8 * (Position - 1));
            return InData && (Command == Read || Command == QuadRead) ? cells.ReadByte(address % cells.Size) : (byte)0xFF;
        }

        public byte Exchange(byte value)
        {
            var answer = Answer();
            if(Position == 0) (Command, address) = (value, 0);
            else if(Position < 4) address = address << 8 | value;
            else if(Command == Program && writable)
            {
                var cell = address % cells.Size;
                cells.WriteByte(cell, (byte)(cells.ReadByte(cell) & value));
                address = address & -Page | (address + 1) % Page;
            }
            else if(InData) address++;
            Position++;
            return answer;
        }

        public void Deselect()
        {
            if(Position == 0) return;
            if(Command == EraseSector && writable) cells.SetRange(address % cells.Size & -Sector, Sector, 0xFF);
            if(Command == WriteEnable || Command == Program || Command == EraseSector) writable = Command == WriteEnable;
            Position = 0;
        }
    }

    /// A chip on plain pins, which the processor clocks itself.
    public class BitBangedFlash
    {
        public BitBangedFlash(FlashChip chip, Pin select, Pin clock, Pin[] lines)
        {
            int bits = 0, taken = 0;
            byte answer = 0;
            select.Changed += _ => { bits = 0; chip.Deselect(); };
            clock.Changed += _ =>
            {
                if(clock.Driven != true || select.Driven != false) return;
                if(bits == 0) answer = chip.Answer();
                var width = chip.Position > 0 && chip.Command == FlashChip.QuadRead ? 4 : 1;
                bits += width;
                for(var line = width - 1; line >= 0; line--)
                {
                    taken = taken << 1 | (lines[line].Driven == true ? 1 : 0);
                    lines[width == 1 ? 1 : line].Outside = (answer >> 8 - bits + line & 1) != 0;
                }
                if(bits < 8) return;
                chip.Exchange((byte)taken);
                bits = 0;
            };
        }
    }

    /// QUADSPI's indirect mode. In the mapped mode the processor reads the chip's cells as memory.
    public class QuadSpi : IRegisters
    {
        const long CR = 0, SR = 8, DLR = 0x10, CCR = 0x14, AR = 0x18, DR = 0x20;
        const uint Abort = 2, Ready = 0x2006; // complete, past the threshold, and the FIFO has data
        readonly FlashChip chip;
        readonly Dictionary<long, uint> reg = new Dictionary<long, uint>();
        long left;

        public QuadSpi(FlashChip chip) => this.chip = chip;

        public void Reset() => reg.Clear();

        public uint Read(long offset, int bytes) => offset == DR ? Data(0, bytes) : offset == SR ? Ready : reg.GetValueOrDefault(offset);

        public void Write(long offset, uint value, int bytes)
        {
            reg[offset] = offset == CR ? value & ~Abort : value;
            var control = reg.GetValueOrDefault(CCR);
            bool addressed = (control >> 10 & 3) != 0, mapped = (control >> 26 & 3) == 3;
            if(offset == DR) Data(value, bytes);
            if(mapped || offset != (addressed ? AR : CCR)) return;
            chip.Deselect();
            chip.Exchange((byte)control);
            while(addressed && !chip.InData) chip.Exchange((byte)(value >> 24 - 8 * chip.Position));
            left = (control >> 24 & 3) != 0 ? reg.GetValueOrDefault(DLR) + 1L : 0;
            if(left == 0) chip.Deselect();
        }

        uint Data(uint sent, int bytes)
        {
            uint received = 0;
            for(var i = 0; i < bytes && left > 0; i++, left--) received |= (uint)chip.Exchange((byte)(sent >> 8 * i)) << 8 * i;
            if(left == 0) chip.Deselect();
            return received;
        }
    }

    /// The H7's DMA1 or DMA2, as far as a byte-wide peripheral needs it.
    public class Dma : IRegisters
    {
        const uint Enable = 1, CompleteInterrupt = 0x10, Complete = 0x20;
        static readonly int[] FlagShifts = { 0, 6, 16, 22 };
        readonly uint[] reg = new uint[0x100];
        readonly int[] lines;
        readonly Action<int, bool> interrupt;

        public Dma(int[] lines, Action<int, bool> interrupt) => (this.lines, this.interrupt) = (lines, interrupt);

        public void Reset() => Array.Clear(reg, 0, reg.Length);

        public uint Read(long offset, int bytes) => reg[offset / 4];

        public void Write(long offset, uint value, int bytes)
        {
            if(offset == 8 || offset == 12) reg[offset / 4 - 2] &= ~value;
            else if(offset > 12) reg[offset / 4] = value;
            Signal();
        }

        /// Ends the stream that serves this register, and gives its memory's address.
        public ulong? Take(long register)
        {
            for(var stream = 0; stream < 8; stream++)
            {
                var first = 4 + 6 * stream; // CR, NDTR, PAR, M0AR
                if((reg[first] & Enable) == 0 || reg[first + 2] != register) continue;
                reg[first] &= ~Enable;
                reg[first + 1] = 0;
                reg[stream / 4] |= Complete << FlagShifts[stream % 4];
                Signal();
                return reg[first + 3];
            }
            return null;
        }

        void Signal()
        {
            for(var stream = 0; stream < 8; stream++)
            {
                var complete = (reg[stream / 4] >> FlagShifts[stream % 4] & Complete) != 0;
                interrupt(lines[stream], complete && (reg[4 + 6 * stream] & CompleteInterrupt) != 0);
            }
        }
    }

    /// The H7's SPI as a master of bytes, polled or by DMA.
    public class Spi : IRegisters
    {
        const long CR1 = 0, CR2 = 4, CFG1 = 8, IER = 0x10, SR = 0x14, IFCR = 0x18, TXDR = 0x20, RXDR = 0x30;
        const uint Enable = 1, Start = 0x200, ReceiveByDma = 0x4000, SendByDma = 0x8000;
        const uint RXP = 1, TXP = 2, EOT = 8;
        public long Address;
        public FlashChip Chip;
        public Dma[] Dmas;
        public IBusController Bus;
        public Action<bool> Interrupt;
        readonly uint[] reg = new uint[0x100];
        readonly Queue<byte> received = new Queue<byte>();
        uint sent;
        bool ended;

        public void Reset() => Array.Clear(reg, 0, reg.Length);

        public uint Read(long offset, int bytes)
        {
            if(offset == SR) return TXP | (received.Count > 0 ? RXP : 0) | (ended ? EOT : 0);
            if(offset != RXDR) return reg[offset / 4];
            uint value = 0;
            for(var i = 0; i < bytes && received.Count > 0; i++) value |= (uint)received.Dequeue() << 8 * i;
            return value;
        }

        public void Write(long offset, uint value, int bytes)
        {
            reg[offset / 4] = offset == CR1 ? value & ~Start : value;
            if(offset == TXDR) for(var i = 0; i < bytes; i++) Send((byte)(value >> 8 * i));
            if(offset == IFCR && (value & EOT) != 0) ended = false;
            if(offset == CR1 && (value & Enable) == 0)
            {
                received.Clear();
                sent = 0;
            }
            if(offset == CR1 && (value & Start) != 0 && (reg[CFG1 / 4] & SendByDma) != 0) TransferByDma();
            Interrupt(ended && (reg[IER / 4] & EOT) != 0);
        }

        uint Size => reg[CR2 / 4] & 0xFFFF;

        void Send(byte value)
        {
            received.Enqueue(Chip.Exchange(value));
            ended |= ++sent == Size;
        }

        ulong Memory(long register) => (Dmas[0].Take(Address + register) ?? Dmas[1].Take(Address + register)).Value;

        void TransferByDma()
        {
            foreach(var value in Bus.ReadBytes(Memory(TXDR), (int)Size)) Send(value);
            if((reg[CFG1 / 4] & ReceiveByDma) != 0) Bus.WriteBytes(received.ToArray(), Memory(RXDR));
            received.Clear();
        }
    }
}
