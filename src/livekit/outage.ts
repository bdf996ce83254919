import type { ConnectionState } from 'livekit-client';

/** When a server fails, everyone reconnects, and not at the same moment. The others get this long after us. */
const REUNION_MS = 10_000;
/** A server that is there sends something within this long. */
const SERVER_SILENCE_MS = 2500;

/** Tells a fault of our own connection, for which no peer is dropped, from a peer who has gone silent. */
export class Outage {
  #reunionUntil = -Infinity;
  /** While all peers are silent: what had come from the server, and when that last rose. */
  #server?: { count: number; heardAt: number };

  /** Returns whether the room has just connected afresh, as against reconnected. */
  noteState(state: `${ConnectionState}`, before: string | undefined, now: number): boolean {
    if (state === 'disconnected') this.#reunionUntil = -Infinity;
    else if (state === 'reconnecting' || state === 'signalReconnecting')
      this.#reunionUntil = Infinity;
    if (state !== 'connected' || before === 'connected') return false;
    if (this.#reunionUntil < Infinity) return true;
    this.#reunionUntil = now + REUNION_MS;
    return false;
  }

  /** `count` rises with all that comes from the server. It is absent while any peer is heard. */
  noteServer(count: number | undefined, now: number): void {
    const last = this.#server;
    if (count === undefined) this.#server = undefined;
    else
      this.#server = {
        count,
        heardAt: last && count > last.count ? now : (last?.heardAt ?? -Infinity),
      };
  }

  isReconnecting(now: number): boolean {
    return now < this.#reunionUntil;
  }

  hearsServer(now: number): boolean {
    return now - (this.#server?.heardAt ?? -Infinity) < SERVER_SILENCE_MS;
  }
}
