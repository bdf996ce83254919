import { Alarm, type Clock } from '../common/alarm.js';

export const ADVANCE_MS = 100;

/** How much of a gap between two advances we were not running for. */
export function pauseIn(gapMs: number): number {
  return gapMs > 10 * ADVANCE_MS ? gapMs : 0;
}

export interface LoopSteps {
  /** Notices silence, and lets go of what has expired. It comes every `ADVANCE_MS`. */
  advance(now: number): void;
  /** Tells the game what has come, and sends what is due. Returns when more will be. */
  pump(now: number, hasAdvanced: boolean): number;
  /** How long before its time an advance is to be done in this turn. */
  earlyMs?(now: number): number;
  /** How long after its time an advance waits for a turn that comes anyway. `Infinity` with no one to listen for. */
  lateMs?(): number;
}

/**
 * Drives replication, in the worker, in Node and on a server. Its owner hands over what happens, such
 * as a packet or a publish, and then calls `turn` or `wakeAt`.
 */
export class Loop {
  readonly #alarm: Alarm;
  #advanceDue = -Infinity;
  #isStopped = false;

  constructor(
    readonly clock: Clock,
    readonly steps: LoopSteps,
  ) {
    this.#alarm = new Alarm(clock, () => this.turn());
  }

  turn(): void {
    const { steps } = this;
    const now = this.clock.now();
    const advances = now + (steps.earlyMs?.(now) ?? 0) >= this.#advanceDue;
    let due = Infinity;
    try {
      if (advances) {
        this.#advanceDue = now + ADVANCE_MS;
        steps.advance(now);
      }
      due = steps.pump(now, advances);
    } finally {
      this.wakeAt(Math.min(due, this.#advanceDue + (steps.lateMs?.() ?? 0)));
    }
  }

  /** By default, as soon as this turn of the event loop is over. */
  wakeAt(at = -Infinity): void {
    if (!this.#isStopped) this.#alarm.setFor(at);
  }

  stop(): void {
    this.#isStopped = true;
    this.#alarm.clear();
  }
}
