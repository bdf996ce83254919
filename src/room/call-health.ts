/** Over twice the time between an idle game's packets, and half of the time after which a peer has left. */
const SILENCE_MS = 2500;
const RESTART_GAP_MS = 5000;
/**
 * A call that is silent for this long is replaced. The wait grows to a share of the whole silence,
 * so a short outage is mended soon, and a network that never lets UDP through costs little.
 */
const PATIENCE = { firstMs: 15_000, share: 0.25, mostMs: 60_000 };
/** Time for a handshake to lose a few packets. */
const HANDSHAKE_MS = 5000;
/** A broken call is replaced at once. If the next breaks too, the wait starts at this, and doubles. */
const BROKEN_PATIENCE_MS = 1000;

export interface CallCondition {
  /** Whether packets have ever arrived on it. An ICE restart can only mend a path that was found once. */
  hasWorked: boolean;
  /** Closed, or stuck in a negotiation or a handshake that failed. */
  isBroken: boolean;
  /** ICE has found a path, on which no packet of the game's has come yet. */
  isShakingHands?: boolean;
}

export interface HealthSettings {
  /** A call that has worked is kept this long at least, where replacing it makes its peer leave. */
  keepMs: number;
  /** For a game server while the socket stands in. It cannot restart ICE, and a new call disturbs nothing. */
  redialsSoon?: boolean;
}

/** Decides what to do about a call on which nothing arrives. */
export class CallHealth {
  #heardAt: number;
  /** When packets last came, or the last remedy was given a fresh start. */
  #since: number;
  #restartedAt = -Infinity;
  #brokenCount = 0;

  constructor(
    readonly settings: HealthSettings,
    now: number,
  ) {
    this.#heardAt = this.#since = now;
  }

  noteHeard(now: number): void {
    this.#heardAt = this.#since = now;
    this.#brokenCount = 0;
  }

  /** Signals can pass again, or a new call has begun. Neither is to blame for the silence so far. */
  noteFreshStart(now: number): void {
    this.#since = now;
    this.#restartedAt = -Infinity;
  }

  /** We are on the server again, perhaps from another network, where the long waits have no ground. */
  noteReconnect(now: number): void {
    this.noteHeard(now);
    this.noteFreshStart(now);
  }

  /** The other side's restart serves us too. In Firefox, a second one straight after it can spoil both. */
  noteRestart(now: number): void {
    this.#restartedAt = now;
  }

  isSilent(now: number): boolean {
    return now - this.#since > SILENCE_MS;
  }

  /** The remedy that is due now. It is taken to be applied. */
  poll(condition: CallCondition, now: number): 'restartIce' | 'redial' | undefined {
    const { hasWorked, isBroken } = condition;
    if (now - this.#since >= this.#patienceMs(condition, now)) {
      if (isBroken) this.#brokenCount++;
      this.noteFreshStart(now);
      return 'redial';
    }
    const isRestartDue = this.isSilent(now) && now - this.#restartedAt > RESTART_GAP_MS;
    if (!hasWorked || isBroken || !isRestartDue || this.settings.redialsSoon) return undefined;
    this.noteRestart(now);
    return 'restartIce';
  }

  #patienceMs({ hasWorked, isBroken, isShakingHands }: CallCondition, now: number): number {
    const { keepMs, redialsSoon } = this.settings;
    const count = this.#brokenCount;
    const waitMs = isBroken
      ? count && BROKEN_PATIENCE_MS * 2 ** (count - 1)
      : Math.max(
          redialsSoon ? SILENCE_MS : PATIENCE.firstMs,
          PATIENCE.share * (now - this.#heardAt),
          hasWorked ? keepMs : 0,
        ) + (isShakingHands ? HANDSHAKE_MS : 0);
    return Math.min(waitMs, PATIENCE.mostMs);
  }
}
