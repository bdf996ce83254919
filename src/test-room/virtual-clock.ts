import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Clock } from '../common/alarm.js';

/** Real I/O, and a test runner's own timers, get a turn this often. */
const EVENTS_IN_A_TURN = 2000;

interface Timer {
  at: number;
  /** Of two that are due together, the one that was set first runs first. */
  order: number;
  action?: () => void;
}

function isEarlier(a: Timer, b: Timer): boolean {
  return a.at < b.at || (a.at === b.at && a.order < b.order);
}

/** Resolves when no promise has anything left to do, and before any timer or I/O runs. */
async function promisesSettled(): Promise<void> {
  await undefined;
  await new Promise((resolve) => process.nextTick(resolve));
}

/** Present while a clock has the globals, which only one can have at a time. */
let turn: Promise<void> | undefined;
/** Far above the numbers of Node's own timers. */
let lastTimerNumber = 2 ** 40;

/** What the game's code gets from `setTimeout` and `setInterval`. */
class VirtualTimeout {
  #cancel?: () => void;
  #number?: number;

  constructor(
    readonly clock: VirtualClock,
    readonly ms: number,
    readonly repeats: boolean,
    /** Between runs, `clearTimeout` is Node's own, which clears a timer by setting this to null. */
    public _onTimeout: (() => void) | null,
  ) {
    this.refresh();
  }

  /** With this, Node's `clearTimeout` does not look for it in its own lists. */
  get _destroyed(): boolean {
    return true;
  }

  refresh(): this {
    this.#cancel?.();
    this.#cancel = this.clock.schedule(() => {
      if (this.repeats && this._onTimeout) this.refresh();
      else this.clock.numbered.delete(this.#number!);
      this._onTimeout?.();
    }, this.ms);
    return this;
  }

  close(): this {
    this._onTimeout = null;
    return this;
  }

  ref(): this {
    return this;
  }

  unref(): this {
    return this;
  }

  hasRef(): boolean {
    return false;
  }

  [Symbol.toPrimitive](): number {
    this.clock.numbered.set((this.#number ??= ++lastTimerNumber), this);
    return this.#number;
  }
}

/** A clock that moves only when it is run. Meanwhile, the global timers and clocks are its own. */
export class VirtualClock implements Clock {
  /** The timers that the game has turned into numbers. */
  readonly numbered = new Map<number, VirtualTimeout>();
  #now = 1000;
  readonly #dateOffset = Date.now() - this.#now;
  /** A binary heap. */
  readonly #timers: Timer[] = [];
  #count = 0;

  now(): number {
    return this.#now;
  }

  schedule(action: () => void, delayMs: number): () => void {
    const timers = this.#timers;
    // A wait that rounding has left a hair short must still move the clock.
    const at = delayMs > 0 ? this.#now + Math.max(delayMs, 1e-3) : this.#now;
    const timer: Timer = { at, order: this.#count++, action };
    let index = timers.length;
    for (; index && isEarlier(timer, timers[(index - 1) >> 1]!); index = (index - 1) >> 1)
      timers[index] = timers[(index - 1) >> 1]!;
    timers[index] = timer;
    return () => (timer.action = undefined);
  }

  /** Runs `first`, and then what is due in `ms`, but stops early once `isDone`. */
  async run(ms: number, isDone: () => boolean, first?: () => void): Promise<void> {
    const end = this.#now + ms;
    for (let isOver = false; !isOver; first = undefined) {
      while (turn) await turn;
      let endTurn!: () => void;
      turn = new Promise((resolve) => (endTurn = resolve));
      const restore = this.#takeOverGlobals();
      try {
        first?.();
        await promisesSettled();
        for (let count = 0; count < EVENTS_IN_A_TURN && !isOver; count++) {
          isOver = isDone() || !this.#runNext(end);
          await promisesSettled();
        }
      } finally {
        restore();
        turn = undefined;
        endTurn();
      }
      await nextTurn();
    }
  }

  /** Returns false once it has reached `end`. */
  #runNext(end: number): boolean {
    while (this.#timers.length && this.#timers[0]!.at <= end) {
      const { at, action } = this.#pop();
      if (!action) continue;
      this.#now = at;
      action();
      return true;
    }
    // Another run may have gone further.
    this.#now = Math.max(this.#now, end);
    return false;
  }

  #pop(): Timer {
    const timers = this.#timers;
    const [first, last] = [timers[0]!, timers.pop()!];
    let index = 0;
    for (let child = 1; child < timers.length; index = child, child = 2 * child + 1) {
      if (child + 1 < timers.length && isEarlier(timers[child + 1]!, timers[child]!)) child++;
      if (!isEarlier(timers[child]!, last)) break;
      timers[index] = timers[child]!;
    }
    if (timers.length) timers[index] = last;
    return first;
  }

  #takeOverGlobals(): () => void {
    const { setTimeout, setInterval, clearTimeout, clearInterval } = globalThis;
    const [dateNow, ownNow] = [Date.now, Object.getOwnPropertyDescriptor(performance, 'now')];
    const setter =
      (repeats: boolean) =>
      (action: (...values: unknown[]) => void, ms?: number, ...values: unknown[]): VirtualTimeout =>
        new VirtualTimeout(this, Math.max(1, ms || 0), repeats, () => action(...values));
    const clear = (given: Parameters<typeof clearTimeout>[0] | VirtualTimeout): void => {
      const timer = this.numbered.get(given as number) ?? given;
      if (timer instanceof VirtualTimeout) timer.close();
      else clearTimeout(timer);
    };
    Object.assign(globalThis, {
      setTimeout: setter(false),
      setInterval: setter(true),
      clearTimeout: clear,
      clearInterval: clear,
    });
    Date.now = () => Math.floor(this.#dateOffset + this.#now);
    performance.now = () => this.#now;
    return () => {
      Object.assign(globalThis, { setTimeout, setInterval, clearTimeout, clearInterval });
      Date.now = dateNow;
      if (ownNow) Object.defineProperty(performance, 'now', ownNow);
      else Reflect.deleteProperty(performance, 'now');
    };
  }
}
