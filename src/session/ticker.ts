/** After a longer stall than this, the ticks that were missed are skipped. */
const CATCH_UP_MS = 250;

/** One tick of a game that runs at a fixed rate. */
export interface TickEvent {
  type: 'tick';
  /** Counts from 0. After a stall of over 250 ms, some numbers are skipped. */
  tick: number;
  /** The length of every tick, in seconds. */
  dt: number;
  /** When it was due, on the `performance.now()` scale. */
  time: number;
}

export type TickListener = (tick: TickEvent) => void;

export interface Clock {
  now(): number;
  schedule(action: () => void, delayMs: number): () => void;
}

/** Runs at a fixed rate. Each tick is timed from the first, so late timers do not add up to drift. */
export class Ticker {
  /** Who is called in each tick, in this order. */
  readonly phases = {
    inputs: new Set<TickListener>(),
    game: new Set<TickListener>(),
    outputs: new Set<TickListener>(),
  };
  /** The tick that is running now. */
  current?: TickEvent;
  #startedAt = Infinity;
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
    const oldest = Math.floor(((now - CATCH_UP_MS - this.#startedAt) * this.rate) / 1000);
    this.#next = Math.max(this.#next, oldest);
    while (this.#timeOf(this.#next) <= now) this.#run(this.#next++);
  }

  #timeOf(tick: number): number {
    return this.#startedAt + (1000 * tick) / this.rate;
  }

  #run(tick: number): void {
    const event: TickEvent = { type: 'tick', tick, dt: 1 / this.rate, time: this.#timeOf(tick) };
    const { inputs, game, outputs } = this.phases;
    this.current = event;
    try {
      for (const phase of [inputs, game, outputs]) for (const listener of phase) listener(event);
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
