import type { LeaveReason } from '../events.js';
import type { Source, TagFilter } from '../../common/identity.js';
import {
  MAX_INSTANCES_PER_10_S,
  MAX_LATENESS_MS,
  MAX_TIMEOUT_MS,
  overLimit,
} from '../../common/limits.js';
import { unwrapTimestamp } from '../../common/timestamps.js';
import type { Header } from '../wire/packet.js';
import type { Goodbye } from '../wire/records.js';
import { RemotePeer, type IncomingTrack, type PeerSettings } from './remote-peer.js';

/** After a timeout, a packet that took this much longer than usual is a straggler. */
const STRAGGLER_MS = 1000;
/** One who left and is still sending after this long is back, whatever the packets' times say. */
const PERSISTENCE_MS = 2000;

interface Departure {
  reason: LeaveReason;
  sentAt: number;
  offset: number;
  at: number;
  /** Of the last message that it delivered. */
  serial: number;
  /** The first of a run of packets heard since. */
  heard?: { sentAt: number; at: number; lastAt: number };
}

function keyOfPeer({ scope }: Source, { instance }: Header): string {
  return `${instance}@${scope}`;
}

/** Who is here: decides each join and leave, exactly once. */
export class PeerTable {
  /** By instance and scope. */
  readonly #present = new Map<string, RemotePeer>();
  /** By the number that events give them. */
  readonly byNumber = new Map<number, RemotePeer>();
  readonly #named = new Map<string, RemotePeer>();
  readonly #departed = new Map<string, Departure>();
  /** By scope, all that we get of those whose state we have left out. */
  readonly #limits = new Map<string, TagFilter>();
  #peerCount = 0;

  constructor(readonly settings: PeerSettings) {}

  /** Whether a packet's sender is here, or was within the last minute. */
  knows(source: Source, header: Header): boolean {
    const key = keyOfPeer(source, header);
    return this.#present.has(key) || this.#departed.has(key);
  }

  /** Ties a track to the peer that a packet is from, joined if need be. Nothing for a straggler from one who left. */
  admit(track: IncomingTrack, source: Source, header: Header, now: number): RemotePeer | undefined {
    const { instance, timestamp } = header;
    if (track.ended?.instance === instance && ((timestamp - track.ended.timestamp) | 0) <= 0)
      return undefined;
    const isSame = track.peer?.instance === instance && track.peer.source.scope === source.scope;
    const key = isSame ? track.peer!.key : keyOfPeer(source, header);
    let peer = this.#present.get(key);
    if (!peer && !this.#mayReturn(key, timestamp, now)) return undefined;

    if (!peer || track.peer !== peer) {
      track.handovers = track.handovers.filter((at) => now - at < 10_000);
      if (track.handovers.length >= MAX_INSTANCES_PER_10_S)
        throw overLimit('new senders on one stream in 10 s', MAX_INSTANCES_PER_10_S);
      track.handovers.push(now);
      track.ended = undefined;
      this.#endStream(track, 'replaced', now);
      if (peer)
        this.settings.emit({
          kind: 'sighting',
          peer: peer.id,
          name: source.name,
          link: track.link.id,
          scope: source.scope,
        });
      else peer = this.#join(key, source, header, track, now);
    }
    peer.attach(track, header, now);
    return peer;
  }

  handleGoodbye(
    track: IncomingTrack,
    source: Source,
    header: Header,
    goodbye: Goodbye,
    now: number,
  ): void {
    const peer = this.#present.get(keyOfPeer(source, header));
    // A goodbye that overtook every other packet must still keep them out.
    if (!track.peer || track.peer === peer) track.ended = header;
    if (!peer) return;
    peer.sentAt = Math.max(peer.sentAt, unwrapTimestamp(header.timestamp, peer.sentAt));
    if (goodbye === 'sender') this.#leave(peer, 'goodbye', now);
    else if (track.peer === peer) this.#endStream(track, 'goodbye', now);
  }

  /** Takes a track from its peer, who leaves if no other is still alive. */
  release(track: IncomingTrack, reason: LeaveReason, now: number): void {
    const { peer } = track;
    if (!peer) return;
    peer.detach(track);
    const isAlive = [...peer.tracks].some(
      ({ stream }) => now - stream!.heardAt < this.settings.timeoutMs,
    );
    if (!isAlive) this.#leave(peer, reason, now, { mayReturn: reason !== 'replaced' });
  }

  /** A track's peer leaves, and is not waited for. */
  dismiss({ peer }: IncomingTrack, now: number): void {
    if (peer) this.#leave(peer, 'closed', now);
  }

  /** Limits what we hold and expect of whoever has a name, now or later. With no filter, lifts that. */
  limitTo({ scope }: Source, wanted: TagFilter | undefined, now: number): void {
    if (wanted) this.#limits.set(scope, wanted);
    else this.#limits.delete(scope);
    this.#named.get(scope)?.limitTo(wanted, now);
  }

  /** `pausedMs` is time for which we ourselves were not running. */
  expire(now: number, pausedMs: number): void {
    for (const peer of this.#present.values()) {
      peer.expire(now, pausedMs);
      if (now - peer.heardAt >= this.settings.timeoutMs) this.#leave(peer, 'timeout', now);
    }
    for (const [key, { at }] of this.#departed) {
      if (now - at > 2 * MAX_LATENESS_MS) this.#departed.delete(key);
    }
  }

  /** One stream can come on several tracks: more than one carrier, or a carrier and a data channel. */
  #endStream(track: IncomingTrack, reason: LeaveReason, now: number): void {
    const { stream, peer, ended } = track;
    for (const each of [...(peer?.tracks ?? [])].filter((other) => other.stream === stream)) {
      each.ended = ended ?? each.ended;
      this.release(each, reason, now);
    }
  }

  #mayReturn(key: string, timestamp: number, now: number): boolean {
    const departure = this.#departed.get(key);
    if (!departure) return true;
    const sentAt = unwrapTimestamp(timestamp, departure.sentAt);
    if (sentAt <= departure.sentAt) return false;
    if (departure.reason === 'goodbye' || departure.reason === 'closed') return true;
    if (departure.reason === 'timeout' && now - sentAt - departure.offset < STRAGGLER_MS)
      return true;

    const timeoutMs = Math.min(this.settings.timeoutMs, MAX_TIMEOUT_MS);
    if (!departure.heard || now - departure.heard.lastAt > timeoutMs)
      departure.heard = { sentAt, at: now, lastAt: now };
    departure.heard.lastAt = now;
    return Math.min(now - departure.heard.at, sentAt - departure.heard.sentAt) >= PERSISTENCE_MS;
  }

  #join(
    key: string,
    source: Source,
    header: Header,
    track: IncomingTrack,
    now: number,
  ): RemotePeer {
    const namesake = this.#named.get(source.scope);
    if (namesake) this.#leave(namesake, 'replaced', now);

    const serial = ++this.#peerCount;
    const number = this.settings.numbersByLink ? track.link.id : serial;
    const peer = new RemotePeer(number, serial, key, source, this.settings, header, now);
    this.#present.set(key, peer);
    this.byNumber.set(peer.id, peer);
    peer.limitTo(this.#limits.get(source.scope), now);
    peer.inbox.serial = this.#departed.get(key)?.serial ?? 0;
    this.#departed.delete(key);
    peer.attach(track, header, now);
    this.settings.onJoin(peer, now);
    const { name, scope } = source;
    if (name !== undefined) this.#named.set(source.scope, peer);
    const offset = now - peer.sentAt;
    this.settings.emit({
      kind: 'join',
      peer: peer.id,
      name,
      link: track.link.id,
      scope,
      offset,
      receivedAt: now,
    });
    return peer;
  }

  #leave(peer: RemotePeer, reason: LeaveReason, now: number, outlook = { mayReturn: false }): void {
    for (const track of peer.tracks) peer.detach(track);
    this.#present.delete(peer.key);
    this.byNumber.delete(peer.id);
    this.#named.delete(peer.source.scope);
    this.#departed.set(peer.key, {
      reason,
      sentAt: peer.sentAt,
      offset: peer.clock.offset,
      at: now,
      serial: peer.inbox.serial,
    });
    this.settings.onLeave(peer, { reason, ...outlook }, now);
    this.settings.emit({ kind: 'leave', peer: peer.id, reason, receivedAt: now });
  }
}
