// A seat outlasts its connections, and so does the `Peer` that the game knows a player by:
//
//              first packet             silent for timeoutMs             seatMs
//   waiting  ───── join ─────>  here  ───────── drop ─────────>  away  ── leave ──>
//                                ^  <─────────  return ──────────
//
// Replication tells of a reload as a leave and a join under one number, which here is a drop and a return.

import type { LeaveReason, Removal, ReplicaEvent } from '../../replication/index.js';
import { namesOf } from '../../session/peer.js';
import type { Session } from '../../session/session.js';
import type { Farewell, PlayerLink } from './player-link.js';

/** A player that has not connected by then gives up its seat, and its page asks for another. */
const CONNECT_MS = 20_000;

/** A player's goodbye and last messages take another path than its socket's close. */
export const GOODBYE_MS = 500;

export interface SeatingListener {
  /** The game has been told of the join. */
  joined(player: PlayerLink): void;
  presence(type: 'drop' | 'return', player: PlayerLink): void;
  transport(player: PlayerLink): void;
  /** It has no seat any more. The game has yet to be told. */
  removed(player: PlayerLink): void;
  empty(): void;
}

export class Seating {
  /** By id, everyone who has a seat. */
  readonly links = new Map<string, PlayerLink>();
  /** By id, those from their `join` until after their `leave`. */
  readonly players = new Map<string, PlayerLink>();
  /** What replication has said, and the game has yet to hear. */
  readonly events: ReplicaEvent[] = [];
  /** The game's `join` listeners are running. */
  isJoining = false;
  readonly #leaves: [PlayerLink, LeaveReason][] = [];
  #isDelivering = false;

  constructor(
    readonly session: Session,
    readonly seatMs: number,
    readonly listener: SeatingListener,
  ) {}

  /** Tells the game all that has happened. A listener's own doings are told after it has returned. */
  deliver(): void {
    if (this.#isDelivering) return;
    this.#isDelivering = true;
    try {
      while (this.events.length || this.#leaves.length) {
        this.#translate(this.events.splice(0));
        if (this.#leaves.length) this.#tellLeave(...this.#leaves.shift()!);
      }
    } finally {
      this.#isDelivering = false;
    }
  }

  /** Notices who has dropped, who is back, whose transport has changed, and whose seat has run out. */
  advance(now: number): void {
    for (const player of this.links.values()) {
      const { peer, track, heardAt } = player;
      const isHeard = !!track.peer && now - heardAt < this.session.timeoutMs;
      if (now >= player.leavesAt || (player.leavesAt < Infinity && !isHeard))
        this.remove(player, 'goodbye');
      else if (peer && isHeard !== player.isConnected) {
        // After a goodbye, the socket's close says whether the player has left or is reloading.
        if (isHeard || now - heardAt > GOODBYE_MS) this.#setConnected(player, isHeard);
      } else if (!isHeard && now - player.absentSince >= (peer ? this.seatMs : CONNECT_MS))
        this.remove(player, 'timeout');
      else if (peer && player.transportReason !== player.toldReason) {
        player.toldReason = player.transportReason;
        this.listener.transport(player);
      }
    }
  }

  /** The game hears of it in the next `deliver`. */
  remove(player: PlayerLink, reason: LeaveReason, farewell?: Farewell): void {
    if (this.links.get(player.id) !== player) return;
    this.links.delete(player.id);
    this.listener.removed(player);
    player.close(this.session.now());
    player.seat.vacate(farewell);
    this.#leaves.push([player, reason]);
  }

  #translate(events: ReplicaEvent[]): void {
    const batch: ReplicaEvent[] = [];
    for (const event of events) {
      if (event.kind === 'join') {
        this.session.receive(batch.splice(0));
        this.#join(event);
      } else if (event.kind !== 'leave') batch.push(event);
    }
    this.session.receive(batch);
  }

  #join(event: Extract<ReplicaEvent, { kind: 'join' }>): void {
    const player = this.links.get(event.name!);
    if (player?.link.id !== event.link || this.session.closed) return;
    // Whoever had this id must have left before the game hears of it again. A listener may then remove this one.
    while (this.#leaves.length) this.#tellLeave(...this.#leaves.shift()!);
    if (this.links.get(player.id) !== player) return;
    if (player.peer) return this.#restart(player, event.offset);

    player.isConnected = true;
    this.players.set(player.id, player);
    this.isJoining = true;
    this.session.receive([event]);
    this.isJoining = false;
    player.peer = this.session.peersByNumber.get(event.peer);
    if (player.peer) this.listener.joined(player);
  }

  /** A page has come back with nothing of what it had published, and perhaps with a new clock. */
  #restart(player: PlayerLink, offset: number): void {
    const peer = player.peer!;
    const receivedAt = this.session.now();
    const when = { peer: peer.number, time: receivedAt - peer.clockOffsetMs, receivedAt };
    if (player.isConnected) this.#setConnected(player, false);
    this.session.receive(
      namesOf(peer).map((name): Removal => ({ kind: 'remove', ...name, ...when })),
    );
    this.session.requests.noteRestart(peer.id);
    peer.clear();
    peer.setOffset(offset);
    this.#setConnected(player, true);
  }

  #setConnected(player: PlayerLink, isConnected: boolean): void {
    player.isConnected = isConnected;
    player.absentSince = this.session.now();
    this.listener.presence(isConnected ? 'return' : 'drop', player);
  }

  #tellLeave(player: PlayerLink, reason: LeaveReason): void {
    const { peer, id } = player;
    const receivedAt = this.session.now();
    player.isConnected = false;
    if (peer) this.session.receive([{ kind: 'leave', peer: peer.number, reason, receivedAt }]);
    if (this.players.get(id) === player) this.players.delete(id);
    if (!this.links.size && !this.#leaves.length) this.listener.empty();
  }
}
