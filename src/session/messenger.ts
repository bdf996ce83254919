import { badValue, type ErrorCode, type GameStateError } from '../codec/error.js';
import type { AnyObject } from '../codec/layout.js';
import { ErrorGate } from '../replication/error-gate.js';
import type { MessageOutcome, Sighting } from '../replication/events.js';
import type { OutgoingMessage } from '../replication/sending/message-outbox.js';
import { ExpectedPeers, isRoom, type Expectation, type LinkOpening } from './expected-peers.js';
import { PeerState } from './peer.js';
import { missedError, SendPromise, type Miss } from './send-promise.js';

/** What may wait for one peer. Past it, that peer misses a message at once. */
export const MAX_BACKLOG = { messages: 8192, bytes: 8_000_000 };

/** What the messenger needs of its session. */
export interface MessengerOwner {
  readonly timeoutMs: number;
  readonly peersById: ReadonlyMap<string, PeerState>;
  now(): number;
  schedule(action: () => void, delayMs: number): () => void;
  sendMessage(outgoing: OutgoingMessage): void;
  report(error: GameStateError): void;
}

/** The messages that wait for one peer, or for one who is expected. */
class Backlog {
  readonly sends = new Set<Send>();
  #bytes = 0;

  /** Returns false if there is no room. */
  add(send: Send): boolean {
    if (this.sends.size >= MAX_BACKLOG.messages || this.#bytes + send.bytes > MAX_BACKLOG.bytes)
      return false;
    this.sends.add(send);
    this.#bytes += send.bytes;
    send.backlogs++;
    return true;
  }

  delete(send: Send): void {
    if (!this.sends.delete(send)) return;
    this.#bytes -= send.bytes;
    send.backlogs--;
  }
}

/** One call of `send` that has not ended. */
interface Send {
  ticket: number;
  message: AnyObject;
  bytes: number;
  time: number;
  isForAll: boolean;
  /** By number, the peers that it has been addressed to. */
  peers: Map<number, PeerState>;
  /** How many backlogs hold it. It ends when none does. */
  backlogs: number;
  missed: Miss[];
  end(error?: GameStateError): void;
}

/** The page's half of `send`: decides who a message is for, bounds what waits, and settles its promise. */
export class Messenger {
  readonly #expected: ExpectedPeers;
  /** By ticket. */
  readonly #sends = new Map<number, Send>();
  readonly #backlogs = new WeakMap<PeerState | Expectation, Backlog>();
  readonly #errors = new ErrorGate();
  #ticketCount = 0;
  #cancelTimer?: () => void;

  constructor(readonly owner: MessengerOwner) {
    this.#expected = new ExpectedPeers(owner.timeoutMs);
  }

  get expectsNamedPeer(): boolean {
    return this.#expected.hasNamed(this.owner.now());
  }

  /** Takes a checked message. Throws if `to` makes no sense. */
  send(message: AnyObject, bytes: number, time: number, to: unknown): Promise<void> {
    const targets = to === undefined ? undefined : new Set<unknown>([to].flat());
    for (const target of targets ?? [])
      if (typeof target !== 'string' && !(target instanceof PeerState))
        throw badValue('to', 'a peer, its id, or an array of those', target);
    this.#expire();

    const [send, promise] = this.#open(message, bytes, time, !targets);
    const { peersById } = this.owner;
    const present = new Set(targets ? [] : peersById.values());
    const expected = new Set(targets ? [] : this.#expectedByAll());
    for (const target of (targets ?? []) as Set<string | PeerState>) {
      const isId = typeof target === 'string';
      const peer = peersById.get(isId ? target : target.id);
      const expectation = !peer && isId && this.#expected.find(target, this.owner.now());
      if (peer && (isId || peer === target)) present.add(peer);
      else if (expectation) expected.add(expectation);
      else send.missed.push({ peer: isId ? target : target.id, code: 'peer-left' });
    }
    for (const each of expected) this.#enqueue(send, each, each.name);
    // Whoever overheard a later message would take this one, when it comes to them, for a repeat.
    const isPublic =
      send.isForAll && ![...this.#expected.all].some((each) => this.#backlogOf(each).sends.size);
    this.#transmit(send, present, isPublic);
    this.#endIfDone(send);
    if (expected.size) this.#expire();
    return promise;
  }

  noteLinkOpened(link: LinkOpening): void {
    this.#expire();
    this.#expected.noteOpened(link, this.owner.peersById, this.owner.now());
  }

  noteLinkClosed(id: number): void {
    this.#expected.noteClosed(id);
    this.#expire();
  }

  /** For one of the several whom a link was to bring. */
  noteGone(name: string, link: number): void {
    this.#expected.noteGone(name, link);
    this.#expire();
  }

  /** Gives a peer what was waiting for it, in order, before the game can send it more. */
  meet(peer: PeerState, sighting: Sighting): void {
    const met = this.#expected.meet(peer.id, sighting, this.owner.now());
    const waiting = new Set(met.flatMap((each) => [...this.#backlogOf(each).sends]));
    for (const send of [...waiting].sort((a, b) => a.ticket - b.ticket)) {
      if (!send.peers.has(peer.number)) this.#transmit(send, [peer], false);
      for (const each of met) if (!isRoom(each)) this.#backlogOf(each).delete(send);
      this.#endIfDone(send);
    }
    this.#expire();
  }

  handleOutcome({ ticket, peer: number, code }: MessageOutcome): void {
    const send = this.#sends.get(ticket);
    const peer = send?.peers.get(number);
    if (!send || !peer) return;
    if (code) send.missed.push({ peer: peer.id, code });
    this.#backlogOf(peer).delete(send);
    this.#endIfDone(send);
  }

  close(reason: GameStateError): void {
    this.#cancelTimer?.();
    this.#expected.all.clear();
    for (const send of this.#sends.values()) send.end(reason);
    this.#sends.clear();
  }

  #open(message: AnyObject, bytes: number, time: number, isForAll: boolean): [Send, Promise<void>] {
    const ticket = ++this.#ticketCount;
    const promise: SendPromise = new SendPromise((resolve, reject) => {
      const end = (error?: GameStateError): void => {
        if (!error) return resolve();
        reject(error);
        // A leave has its own event. An `await` of this very turn has not begun to watch yet.
        if (error.missed?.some(({ code }) => code !== 'peer-left'))
          this.owner.schedule(() => promise.isWatched || this.#report(error), 0);
      };
      this.#sends.set(ticket, {
        ticket,
        message,
        bytes,
        time,
        isForAll,
        peers: new Map(),
        backlogs: 0,
        missed: [],
        end,
      });
    });
    return [this.#sends.get(ticket)!, promise];
  }

  /** Once we have heard a room, "everyone" is those whom we have heard. */
  #expectedByAll(): Expectation[] {
    const isAlone = !this.owner.peersById.size;
    return [...this.#expected.all].filter((each) => !each.isPrivate && (isAlone || !isRoom(each)));
  }

  #transmit(send: Send, peers: Iterable<PeerState>, isPublic: boolean): void {
    const numbers: number[] = [];
    for (const peer of peers) {
      send.peers.set(peer.number, peer);
      if (this.#enqueue(send, peer, peer.id)) numbers.push(peer.number);
    }
    const { ticket, message, time } = send;
    if (!numbers.length && (!isPublic || send.missed.length)) return;
    this.owner.sendMessage({
      ticket,
      message,
      time,
      peers: numbers,
      isPublic: isPublic && !send.missed.length,
    });
  }

  #enqueue(send: Send, holder: PeerState | Expectation, id: string | undefined): boolean {
    const fits = this.#backlogOf(holder).add(send);
    if (!fits) send.missed.push({ peer: id, code: 'limit-exceeded' });
    return fits;
  }

  #backlogOf(holder: PeerState | Expectation): Backlog {
    let backlog = this.#backlogs.get(holder);
    if (!backlog) this.#backlogs.set(holder, (backlog = new Backlog()));
    return backlog;
  }

  /** Ends the wait for those who have not come, and sets a timer for the next. */
  #expire(): void {
    if (!this.#expected.all.size) return;
    const now = this.owner.now();
    for (const expectation of this.#expected.expire(now)) {
      const backlog = this.#backlogOf(expectation);
      const code: ErrorCode =
        expectation.isPrivate || expectation.hasLeft ? 'peer-left' : 'peer-unreachable';
      for (const send of backlog.sends) {
        backlog.delete(send);
        if (!isRoom(expectation)) send.missed.push({ peer: expectation.name, code });
        // No player came, but there may be viewers.
        else if (!send.peers.size && !send.backlogs) this.#transmit(send, [], true);
        this.#endIfDone(send);
      }
    }
    this.#cancelTimer?.();
    const waits = [...this.#expected.all].filter((each) => this.#backlogOf(each).sends.size);
    const due = Math.min(...waits.map(({ until }) => until));
    this.#cancelTimer =
      due < Infinity ? this.owner.schedule(() => this.#expire(), due - now) : undefined;
  }

  #endIfDone(send: Send): void {
    if (send.backlogs || !this.#sends.delete(send.ticket)) return;
    const { message, missed, peers, isForAll } = send;
    if (isForAll && !peers.size && !missed.length && this.#expected.isDeaf)
      missed.push({ code: 'peer-unreachable' });
    send.end(missed.length ? missedError(message.type, missed) : undefined);
  }

  #report(error: GameStateError): void {
    if (this.#errors.admits(error, this.owner.now())) this.owner.report(error);
  }
}
