import { attempt, type GameStateError } from '../codec/error.js';
import type { Emit } from './events.js';
import { STALE_MS } from '../common/limits.js';
import type { MessageSink } from './receiving/message-inbox.js';
import type { Outlook, RemotePeer } from './receiving/remote-peer.js';
import type { Address, OutgoingMessage } from './sending/message-outbox.js';
import type { Publisher } from './sending/publisher.js';
import type { SendStream } from './sending/send-stream.js';
import type { EnvelopePart, Receipt } from './wire/message.js';
import { unwrapTimestamp } from '../common/timestamps.js';
import type { Header } from './wire/packet.js';

/** A page knows its server's seat by its first peer's number and by those of its latest, up to this many in all. */
const NUMBERS_PER_SEAT = 16;

/** What one packet said about messages. */
export interface MessageRecords {
  envelopes: EnvelopePart[];
  receipts: Receipt[];
}

/** Joins the two halves of messages: what arrives from a peer is answered on the streams that reach it. */
export class Messaging {
  /** Asked before each message is handed on. While it says no, messages wait with their senders. */
  isReady = (): boolean => true;
  /** Whether messages wait for whoever has this name: on a server any player, and on its pages the server. */
  hasSeat: (name: string) => boolean = () => false;
  /** By each number that the host may know a seat by, the last peer to have had that seat. */
  readonly #seats = new Map<number, RemotePeer>();

  constructor(
    readonly publisher: Publisher,
    readonly peers: ReadonlyMap<number, RemotePeer>,
    readonly emit: Emit,
  ) {}

  send(outgoing: OutgoingMessage, now: number): void {
    const addresses: Address[] = [];
    for (const number of outgoing.peers) {
      const peer = this.#seats.get(number) ?? this.peers.get(number);
      if (peer?.readsMessages) addresses.push({ number, peer, hasSeat: this.#seats.has(number) });
      else
        this.emit({
          kind: 'receipt',
          ticket: outgoing.ticket,
          peer: number,
          code: peer ? 'peer-outdated' : 'peer-left',
        });
    }
    this.publisher.messages.send(outgoing, addresses, now);
  }

  cancel(ticket: number, now: number): void {
    this.publisher.messages.cancel(ticket, now);
  }

  /** A seat is gone, and so is what waited for it. */
  vacate(name: string, now: number): void {
    for (const number of this.#numbersOf(name)) {
      this.publisher.messages.handleLeave(this.#seats.get(number)!, { mayReturn: false }, now);
      this.#seats.delete(number);
    }
  }

  /** To be called for every packet, once its state has been applied. */
  handlePacket(
    peer: RemotePeer,
    { timestamp }: Header,
    { envelopes, receipts }: MessageRecords,
    now: number,
  ): void {
    const { instance, messages } = this.publisher;
    const { inbox } = peer;
    const receipt = receipts.find((each) => each.instance === instance);
    if (receipt) messages.handleReceipt(peer, receipt, timestamp, now);

    let isOwed = false;
    // Its sender may have given up on it by now. If not, a fresh copy follows.
    for (const part of peer.clock.isPacketStale ? [] : envelopes) {
      const named = part.named.get(instance);
      if (named === undefined && part.others === undefined) continue;
      isOwed = true;
      // A public envelope is not for one who came after it was sent. A player's first is always named.
      if (named === undefined && !inbox.hasBegun && !this.publisher.isViewer) continue;
      attempt(
        () => inbox.add(part, named ?? part.others!, now),
        (error) => this.#refuse(peer, error, now),
      );
    }
    if (this.#deliver(peer, now) || isOwed) this.#oweReceipt(peer, now);
  }

  handleJoin(peer: RemotePeer, now: number): void {
    const { name } = peer.source;
    if (name === undefined || !this.hasSeat(name))
      return this.publisher.messages.handleJoin(peer, now);
    const numbers = this.#numbersOf(name);
    const former = this.#seats.get(numbers[0]!);
    if (former?.key === peer.key) peer.inbox.serial = former.inbox.serial;
    if (numbers.length >= NUMBERS_PER_SEAT) this.#seats.delete(numbers.splice(1, 1)[0]!);
    for (const number of [...numbers, peer.id]) this.#seats.set(number, peer);
    this.publisher.messages.handleJoin(peer, now, former);
  }

  handleLeave(peer: RemotePeer, { reason, mayReturn }: Outlook, now: number): void {
    mayReturn ||= reason === 'timeout' && this.#seats.has(peer.id);
    this.publisher.messages.handleLeave(peer, { mayReturn }, now);
    for (const link of this.publisher.links)
      for (const stream of link.sendStreams) stream.receipts.forget(peer.inbox);
  }

  /** Hands on what was waiting for the game, or for time to pass. */
  advance(now: number, pausedMs: number): void {
    this.publisher.messages.expire(now, pausedMs);
    for (const peer of this.peers.values()) {
      if (now - peer.heardAt > STALE_MS) peer.inbox.clear();
      else if (this.#deliver(peer, now)) this.#oweReceipt(peer, now);
    }
  }

  #numbersOf(name: string): number[] {
    return [...this.#seats].flatMap(([number, { source }]) => (source.name === name ? number : []));
  }

  #deliver(peer: RemotePeer, now: number): boolean {
    if (peer.inbox.isEmpty) return false;
    const sink: MessageSink = {
      isReady: () => this.isReady(),
      isViewer: () => this.publisher.isViewer,
      deliver: (message, timestamp, bytes) =>
        this.emit({
          kind: 'message',
          peer: peer.id,
          message,
          bytes,
          time: unwrapTimestamp(timestamp, peer.sentAt),
          receivedAt: now,
        }),
      refusal: (error) => this.#refuse(peer, error, now),
    };
    return peer.inbox.deliver(sink, now);
  }

  #oweReceipt(peer: RemotePeer, now: number): void {
    for (const stream of this.#streamsTo(peer, now)) stream.receipts.owe(peer.inbox, now);
  }

  #streamsTo(peer: RemotePeer, now: number): SendStream[] {
    return peer
      .routesAmong(this.publisher.links, now)
      .flatMap(({ sendStreams }) => [...sendStreams]);
  }

  #refuse(peer: RemotePeer, error: GameStateError, now: number): void {
    if (peer.errors.admits(error, now)) this.emit({ kind: 'error', peer: peer.id, error });
  }
}
