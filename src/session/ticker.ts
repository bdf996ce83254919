import type { Clock } from '../common/alarm.js';

/** After a longer stall than this, the ticks that were missed are skipped. */
const CATCH_UP_MS = 250;
/** They are also skipped when so many attempts in a row have gained no ground. */
const ATTEMPTS_TO_CATCH_UP = 3;

/** One tick of a game that runs at a fixed rate. */
export interface TickEvent {
  /** The name to listen for. */
  type: 'tick';
  /** Counts from 0. Numbers are skipped after a stall of over 250 ms, and while ticks take too long. */
  tick: number;
  /** The length of every tick, in seconds. */
  dt: number;
  /** When it was due, on the `performance.now()` scale. */
  time: number;
}

export type TickListener = (tick: TickEvent) => void;

/** Runs at a fixed rate. Each tick is timed from the first, so late timers do not add up to drift. */
export class Ticker {
  /** Who is called in each tick, in this order. */
  readonly phases = {
    inputs: new Set<TickListener>(),
    game: new Set<TickListener>(),
    outputs: new Set<TickListener>(),
    sending: new Set<TickListener>(),
  };
  /** The tick that is running now. */
  current?: TickEvent;
  /** Told how many ticks are skipped, and how long the last one took. */
  onSkip?: (count: number, tickMs: number) => void;
  /** Told how long each tick took. */
  onTick?: (tickMs: number) => void;
  #startedAt = Infinity;
  /** How late we were when the last poll began, if that left ticks due. */
  #lateMs = Infinity;
  #failedAttempts = 0;
  #tickMs = 0;
  #next = 0;
  #cancel?: () => void;

  constructor(
    readonly clock: Clock,
    readonly rate: number,
  ) {}

  start(): void {
    this.#startedAt = this.clock.now();
    this.#wait();
  }

  stop(): void {
    this.#startedAt = Infinity;
    this.#cancel?.();
  }

  /** Runs the ticks that are due. A hidden page's timers are slow, so a host also calls it when packets come. */
  poll(): void {
    const now = this.clock.now();
    if (this.current || now < this.#timeOf(this.#next)) return;
    this.#skipHopeless(now);
    const lateMs = now - this.#timeOf(this.#next);
    // Between slow ticks, packets must be read and sent, and other rooms must run.
    const until = now + 500 / this.rate;
    for (let at = now; this.#timeOf(this.#next) <= now && at < until; at += this.#tickMs) {
      this.#run(this.#next++);
      this.#tickMs = this.clock.now() - at;
      this.onTick?.(this.#tickMs);
    }
    this.#lateMs = this.#timeOf(this.#next) <= this.clock.now() ? lateMs : Infinity;
  }

  #skipHopeless(now: number): void {
    const hasGained = now - this.#timeOf(this.#next) < this.#lateMs;
    this.#failedAttempts = hasGained ? 0 : this.#failedAttempts + 1;
    const keptMs = this.#failedAttempts < ATTEMPTS_TO_CATCH_UP ? CATCH_UP_MS : 0;
    const count = Math.floor(((now - keptMs - this.#startedAt) * this.rate) / 1000) - this.#next;
    if (count <= 0) return;
    this.#next += count;
    this.onSkip?.(count, this.#tickMs);
  }

  #timeOf(tick: number): number {
    return this.#startedAt + (1000 * tick) / this.rate;
  }

  #run(tick: number): void {
    const event: TickEvent = { type: 'tick', tick, dt: 1 / this.rate, time: this.#timeOf(tick) };
    this.current = event;
    try {
      for (const phase of Object.values(this.phases)) for (const listener of phase) listener(event);
    } finally {
      this.current = undefined;
    }
  }

  #wait(): void {
    if (this.#startedAt === Infinity) return;
    const onTime = (): void => {
      try {
        this.poll();
      } finally {
        this.#wait();
      }
    };
    this.#cancel = this.clock.schedule(onTime, this.#timeOf(this.#next) - this.clock.now());
  }
}
