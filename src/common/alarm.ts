export interface Clock {
  now(): number;
  /** Returns a function that cancels it. */
  schedule(action: () => void, delayMs: number): () => void;
}

export function setTimer(action: () => void, delayMs: number): () => void {
  const timer = setTimeout(action, Math.ceil(delayMs));
  return () => clearTimeout(timer);
}

/** Rings once, at the earliest of the times that it has been set for. */
export class Alarm {
  #at = Infinity;
  #cancel?: () => void;

  constructor(
    readonly clock: Clock,
    readonly ring: () => void,
  ) {}

  setFor(at: number): void {
    if (at >= this.#at) return;
    this.#cancel?.();
    this.#at = at;
    this.#cancel = this.clock.schedule(
      () => {
        this.#at = Infinity;
        this.ring();
      },
      Math.max(0, at - this.clock.now()),
    );
  }

  clear(): void {
    this.#cancel?.();
    this.#at = Infinity;
  }
}
