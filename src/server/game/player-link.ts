import { CARRIER_ROOM } from '../../embedding/opus-rtp.js';
import type {
  LinkStats,
  Replica,
  ReplicaEvent,
  ReplicaLink,
  SendStream,
  Track,
  Transport,
} from '../../replication/index.js';
import { MEMBER } from '../../common/internal-types.js';
import { namedSource, type Source } from '../../common/identity.js';
import type { PlayerData } from '../../room/protocol.js';
import type { TransportReason } from '../../room/transport-reason.js';
import type { PeerState } from '../../session/peer.js';

/** What the next tick is about to replace is not worth a second copy, unless that tick is far off. */
const LONGEST_EARLY_COPY_MS = 120;
/** Feedback waits for the next tick's packet, unless that is far off. */
const LONGEST_FEEDBACK_DELAY_MS = 55;
/** In updates. The server goes through its whole shared world when someone enters that. */
const NEW_MEMBER_COST = 2000;

/** Someone who has a seat in a server's room. */
export interface SeatedPlayer {
  /** The same as the `peer.id` of its events. It is never `'server'` or `'self'`. */
  readonly id: string;
  /** What it joined with or has set since, or what the `admit` hook put in place of that. */
  readonly data: PlayerData;
  /** False from its `drop` event until its `return`. */
  readonly isConnected: boolean;
  /** What its packets travel in. */
  readonly transport: Transport;
  /** Why that is not RTP. */
  readonly transportReason: TransportReason | undefined;
  /** The round trip, loss and bitrates of its link now. */
  stats(): LinkStats;
}

/** What a game needs of a player's seat. */
export interface SeatEnds {
  readonly id: string;
  readonly data: PlayerData;
  readonly transport: Transport;
  readonly transportReason: TransportReason | undefined;
  send(packet: Uint8Array, now: number): void;
  /** To be called every `ADVANCE_MS`. */
  advance(now: number): void;
  /** The game has no more place for it. With a `farewell`, the page is not to come back. */
  vacate(farewell?: Farewell): void;
}

export interface Farewell {
  code: 'kicked' | 'closed' | 'limit-exceeded' | 'store-failed';
  message: string;
}

/** Replication with one player. It lasts as long as the seat, through any number of connections. */
export class PlayerLink implements SeatedPlayer {
  readonly link: ReplicaLink;
  readonly track: Track;
  /** Absent until its first packet. */
  peer?: PeerState;
  isConnected = false;
  heardAt: number;
  /** When it dropped, or else when it was given its seat. */
  absentSince: number;
  /** It has left on purpose, and its last packets are waited for until then. */
  leavesAt = Infinity;
  /** When it next has something to send. */
  dueAt = Infinity;
  /** The reason for its transport that the game knows of. Each reason has one transport. */
  toldReason?: TransportReason;
  readonly #source: Source;
  #stream?: SendStream;
  #memberToken: unknown;

  constructor(
    readonly seat: SeatEnds,
    readonly replica: Replica,
    { tickMs, ...settings }: { id: number; maxBitrate: number; tickMs: number },
    readonly now: () => number,
  ) {
    this.link = replica.openLink({ ...settings, twoWay: true });
    this.link.hasInterest = this.link.isConfidential = true;
    this.link.leastRepeatGapMs = Math.min(2 * tickMs, LONGEST_EARLY_COPY_MS);
    this.link.feedbackDelayMs = Math.min(tickMs + 5, LONGEST_FEEDBACK_DELAY_MS);
    this.#source = namedSource(seat.id);
    this.track = replica.openTrack(this.link);
    this.heardAt = this.absentSince = now();
  }

  get id(): string {
    return this.seat.id;
  }

  get data(): PlayerData {
    return this.seat.data;
  }

  get transport(): Transport {
    return this.seat.transport;
  }

  get transportReason(): TransportReason | undefined {
    return this.seat.transportReason;
  }

  stats(): LinkStats {
    return this.link.stats(this.now());
  }

  /** To be called once all that it must not see is hidden. */
  startServing(now: number): void {
    this.#stream = this.replica.openStream(this.link, 'carrier', now);
  }

  receive(packet: Uint8Array, now: number): void {
    this.replica.receive(this.track, this.#source, packet, now);
    this.heardAt = this.track.peer?.heardAt ?? this.heardAt;
  }

  /** What these events of its count for against its allowance of updates. */
  costOf(events: readonly ReplicaEvent[]): number {
    let cost = events.length;
    for (const event of events) {
      if (event.kind !== 'state' || event.object.type !== MEMBER.name) continue;
      if (event.created || event.object.token !== this.#memberToken) cost += NEW_MEMBER_COST;
      this.#memberToken = event.object.token;
    }
    return cost;
  }

  /** Sends what is due. */
  pump(now: number): void {
    this.dueAt =
      this.#stream?.drain(now, (packet) => this.seat.send(packet, now), CARRIER_ROOM) ?? Infinity;
  }

  /** Works out `dueAt`. */
  plan(now: number): void {
    this.dueAt = this.#stream?.dueAt(now) ?? Infinity;
  }

  close(now: number): void {
    this.replica.sendDeferred(this.link, now);
    this.pump(now);
    this.replica.peers.dismiss(this.track, now);
    this.replica.messages.vacate(this.id, now);
    this.replica.closeLink(this.link, 'sender');
    this.#stream = undefined;
  }
}
