import { GameStateError } from '../codec/error.js';
import type { SessionCore } from '../session/core.js';
import { PRESENCE_MS } from './election.js';
import type { Entry } from './entry.js';
import type { Membership } from './membership.js';

/** Tells for how long a value has stayed the same. */
class Stillness {
  #value: unknown;
  #since = 0;

  msOf(value: unknown, now: number): number {
    if (value !== this.#value) [this.#value, this.#since] = [value, now];
    return now - this.#since;
  }
}

/** Decides, once, that a newcomer has the room's objects. */
export class Readiness {
  isReady: boolean;
  /** Why it will not be, as things stand. */
  failure?: GameStateError;
  /** Our server has said that it has sent all. */
  hasArrived = false;
  #waiting?: { promise: Promise<void>; resolve(): void; reject(error: unknown): void };
  /** Those that lacked a state when we had all ownerships, and still do. A busy room never stops making more. */
  #awaited?: Entry[];
  readonly #still = { peers: new Stillness(), entries: new Stillness(), awaited: new Stillness() };

  constructor(
    readonly session: SessionCore,
    readonly membership: Membership,
    readonly entries: ReadonlyMap<string, Entry>,
  ) {
    this.isReady = session.server === 'self';
  }

  /** It is made only on demand, so that a game which never asks has no unhandled rejection. */
  get promise(): Promise<void> {
    if (!this.#waiting) {
      const waiting = {} as { resolve(): void; reject(error: unknown): void };
      const promise = new Promise<void>((resolve, reject) =>
        Object.assign(waiting, { resolve, reject }),
      );
      this.#waiting = { ...waiting, promise };
    }
    const { promise } = this.#waiting;
    this.#tell();
    return promise;
  }

  review(now: number): void {
    if (this.isReady) return;
    const { session, membership } = this;
    const { peersById, timeoutMs, messenger } = session;
    const { members, election, followsServer } = membership;
    const isExpecting = messenger.expectsAnyone;
    const peersMs = this.#still.peers.msOf([peersById.size, members.size, isExpecting].join(), now);
    const quietMs = isExpecting ? 0 : peersMs;

    this.#awaited = this.#hasOwnerships(quietMs, isExpecting, now)
      ? (this.#awaited ?? [...this.entries.values()]).filter(
          ({ view, layout, shown }) => layout && !shown && membership.isLive(view),
        )
      : undefined;
    const stuckMs = Math.min(quietMs, this.#still.awaited.msOf(this.#awaited?.length, now));
    // An owner who has crashed must time out first, so that the next one sends what is missing.
    const isStuck = stuckMs > timeoutMs + PRESENCE_MS;
    this.isReady = !!this.#awaited && (!this.#awaited.length || isStuck);
    const lacksHost =
      followsServer && peersById.size && !election.activeHost && quietMs > timeoutMs;
    this.failure = lacksHost
      ? new GameStateError(
          'timeout',
          "The server's game has no SharedWorld, so the page's has no host",
        )
      : undefined;
    this.#tell();
  }

  close(reason: GameStateError): void {
    this.failure = reason;
    this.#tell();
  }

  #hasOwnerships(quietMs: number, isExpecting: boolean, now: number): boolean {
    const { members, election, followsServer } = this.membership;
    const { activeHost, isHost, mayArbitrate } = election;
    const said = activeHost?.presence!.isReady;
    if (followsServer) {
      if (!activeHost) return false;
      if (said !== undefined) return this.hasArrived;
      // A server of release 1.1 does not say when it has sent all.
      const pauseMs = Math.min(quietMs, this.#still.entries.msOf(this.entries.size, now));
      return pauseMs > PRESENCE_MS || quietMs > this.session.timeoutMs;
    }
    // A peer that has not said by now that it has a world has none.
    const hasHeardAll =
      !isExpecting && (this.session.peersById.size === members.size || quietMs > PRESENCE_MS);
    if (isHost) {
      // One who follows a host that we do not hear is in a running room. If that has crashed, it soon says so.
      const isUnopposed =
        election.followers.length === members.size ||
        (quietMs > 2 * this.session.timeoutMs &&
          ![...members.values()].some((each) => each.isHost));
      return mayArbitrate && hasHeardAll && isUnopposed;
    }
    if (!activeHost) return false;
    return (
      (said ?? hasHeardAll) && activeHost.ownerships.size >= activeHost.presence!.ownershipCount
    );
  }

  #tell(): void {
    if (this.isReady) return this.#waiting?.resolve();
    if (!this.failure) return;
    this.#waiting?.reject(this.failure);
    this.#waiting = undefined;
  }
}
