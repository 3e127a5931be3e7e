// The interrupt that the servo's tick comes from: machine.Timer's alarm or, where MicroPython
// has no hard timers, the end of a DMA transfer that a pacing timer times.

const TIMER = 0x40054;
const TIMER_INTE = 0x38;
const POOL_ALARM = 3; // the SDK's default alarm pool, which machine.Timer uses
const ALARM_EXCEPTION = 16 + POOL_ALARM;
const DMA_EXCEPTION = 16 + 11;
const FIRST_PACING_TIMER = 59; // as a channel's TREQ_SEL
const PACING_TIMERS = 4;

export class TickSource {
  constructor(mcu) {
    Object.assign(this, { mcu, timer: mcu.peripherals[TIMER], held: false });
    this.fireAlarmsOnTime();
    this.paceTransfers();
  }

  /** The paced channel that interrupts, if there is one. */
  get channel() {
    const { channels, intEnable0 } = this.mcu.dma;
    return intEnable0 ? channels.find(({ index, treq }) => (intEnable0 >> index) & 1 && this.pacingNanos(treq)) : undefined;
  }

  get exception() {
    return this.channel ? DMA_EXCEPTION : ALARM_EXCEPTION;
  }

  /** Nanoseconds until the interrupt is next due; Infinity if it is not armed. */
  get nanosToNext() {
    const { channel } = this;
    const now = this.mcu.clock.nanos;
    if (channel) {
      if (!channel.active || this.held) return Infinity;
      return channel.transferAlarm.nanos - now + (channel.transCount - 1) * this.pacingNanos(channel.treq);
    }
    const alarm = this.timer.alarms[POOL_ALARM];
    return alarm.armed ? alarm.clockAlarm.nanos - now : Infinity;
  }

  /** A fault: the interrupt stops coming, until this is called with false. */
  hold(held) {
    const { channel, timer } = this;
    this.held = held;
    if (!held && channel?.active) channel.scheduleTransfer();
    if (held && channel) return;
    const others = timer.intEnable & ~(1 << POOL_ALARM);
    timer.writeUint32(TIMER_INTE, held ? others : others | (1 << POOL_ALARM));
  }

  /** rp2040js rounds an alarm's delay down, so it would fire early and then once more. */
  fireAlarmsOnTime() {
    const { clock } = this.mcu;
    for (const alarm of this.timer.alarms) {
      const schedule = alarm.clockAlarm.schedule.bind(alarm.clockAlarm);
      alarm.clockAlarm.schedule = () => {
        const micros = (alarm.targetMicros - Math.floor(clock.nanos / 1000)) >>> 0;
        schedule(Math.max(0, micros * 1000 - (clock.nanos % 1000)));
      };
    }
  }

  /** A pacing timer asks X times in Y cycles (data sheet, 2.5.5.1); 0 if `treq` is no such timer. */
  pacingNanos(treq) {
    const number = treq - FIRST_PACING_TIMER;
    const setting = number >= 0 && number < PACING_TIMERS ? this.mcu.dma[`timer${number}`] : 0;
    return setting >>> 16 ? ((setting & 0xffff) * 1e9) / (setting >>> 16) / this.mcu.clkSys : 0;
  }

  /** rp2040js has that fraction upside down, and restarts the timer with each transfer. */
  paceTransfers() {
    const { dma, clock } = this.mcu;
    for (const channel of dma.channels) {
      const schedule = channel.scheduleTransfer.bind(channel);
      channel.scheduleTransfer = () => {
        const period = this.pacingNanos(channel.treq);
        if (!period) schedule();
        else if (!this.held) channel.transferAlarm.schedule(period - (clock.nanos % period));
      };
    }
  }
}
