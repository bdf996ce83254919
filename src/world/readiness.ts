import { GameStateError } from '../codec/error.js';
import type { SessionCore } from '../session/core.js';
import { PRESENCE_MS } from './election.js';
import type { Entry } from './entry.js';
import type { Membership } from './membership.js';

/** Decides, once, that a newcomer has the room's objects. */
export class Readiness {
  isReady: boolean;
  /** Why it will not be, as things stand. */
  failure?: GameStateError;
  /** Our server has said that it has sent all. */
  hasArrived = false;
  #waiting?: { promise: Promise<void>; resolve(): void; reject(error: unknown): void };
  /** What we are waiting on, and since when that has stayed the same. */
  #progress = { text: '', since: 0 };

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
    const awaited = [...this.entries.values()].filter(
      ({ view, layout, shown }) => layout && !shown && membership.isLive(view),
    ).length;
    const isExpecting = messenger.expectsAnyone;
    const text = [peersById.size, members.size, awaited, this.entries.size, isExpecting].join();
    if (text !== this.#progress.text) this.#progress = { text, since: now };
    const quietMs = isExpecting ? 0 : now - this.#progress.since;

    this.isReady = this.#hasOwnerships(quietMs, isExpecting) && (!awaited || quietMs > timeoutMs);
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

  #hasOwnerships(quietMs: number, isExpecting: boolean): boolean {
    const { members, election, followsServer } = this.membership;
    const { activeHost, isHost, mayArbitrate } = election;
    const said = activeHost?.presence!.isReady;
    if (followsServer)
      return !!activeHost && (said === undefined ? quietMs > PRESENCE_MS : this.hasArrived);
    // A peer that has not said by now that it has a world has none.
    const hasHeardAll =
      !isExpecting && (this.session.peersById.size === members.size || quietMs > PRESENCE_MS);
    if (isHost)
      return mayArbitrate && hasHeardAll && ![...members.values()].some((each) => each.isHost);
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
