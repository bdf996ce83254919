/** Over twice the time between an idle game's packets, and half of the time after which a peer has left. */
const SILENCE_MS = 2500;
const RESTART_GAP_MS = 5000;
/** After this long, the app is told. */
const UNREACHABLE_MS = 10_000;
/** A call that is silent for this long is replaced. The wait doubles each time that it does not help. */
const PATIENCE = { firstMs: 15_000, mostMs: 60_000 };
/** The same, for a call that is known to be broken. */
const BROKEN_PATIENCE_MS = 1000;

export interface CallCondition {
  /** Whether packets have ever arrived on it. An ICE restart can only mend a path that was found once. */
  hasWorked: boolean;
  /** Closed, or stuck in a negotiation that failed. */
  isBroken: boolean;
}

/** Decides what to do about a player from whom nothing arrives. */
export class CallHealth {
  /** When packets last came, or the last remedy was given a fresh start. */
  #since: number;
  #restartedAt = -Infinity;
  #redialCount = 0;

  /** A call that has worked is kept for `timeoutMs` at least, since replacing it makes its peer leave. */
  constructor(
    readonly timeoutMs: number,
    now: number,
  ) {
    this.#since = now;
  }

  noteHeard(now: number): void {
    this.#since = now;
    this.#redialCount = 0;
  }

  /** Signals can pass again, or a new call has begun. Neither is to blame for the silence so far. */
  noteFreshStart(now: number): void {
    this.#since = now;
    this.#restartedAt = -Infinity;
  }

  /** The other side's restart serves us too. In Firefox, a second one straight after it can spoil both. */
  noteRestart(now: number): void {
    this.#restartedAt = now;
  }

  isSilent(now: number): boolean {
    return now - this.#since > SILENCE_MS;
  }

  isUnreachable(now: number): boolean {
    return now - this.#since > UNREACHABLE_MS;
  }

  /** The remedy that is due now. It is taken to be applied. */
  poll({ hasWorked, isBroken }: CallCondition, now: number): 'restartIce' | 'redial' | undefined {
    const patienceMs = (isBroken ? BROKEN_PATIENCE_MS : PATIENCE.firstMs) * 2 ** this.#redialCount;
    const leastMs = hasWorked && !isBroken ? this.timeoutMs : 0;
    if (now - this.#since > Math.max(leastMs, Math.min(patienceMs, PATIENCE.mostMs))) {
      this.#redialCount++;
      this.noteFreshStart(now);
      return 'redial';
    }
    const isRestartDue = this.isSilent(now) && now - this.#restartedAt > RESTART_GAP_MS;
    if (!hasWorked || isBroken || !isRestartDue) return undefined;
    this.noteRestart(now);
    return 'restartIce';
  }
}
