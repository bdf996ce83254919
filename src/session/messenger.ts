import { badValue, GameStateError, type ErrorCode } from '../codec/error.js';
import type { AnyObject } from '../codec/layout.js';
import { ErrorGate } from '../common/error-gate.js';
import type { MessageOutcome, OutgoingMessage, Sighting } from '../replication/index.js';
import { Backlog } from './backlog.js';
import {
  CONNECT_MS,
  ExpectedPeers,
  isRoom,
  type Expectation,
  type LinkOpening,
} from './expected-peers.js';
import type { PeerState } from './peer.js';
import { checkRecipients, type SendOptions } from './publishing.js';
import { isOnlyLeave, missedError, SendPromise, type Miss } from './send-promise.js';

/** How long a server that does not say so keeps a silent player's seat, with its defaults. */
const DEFAULT_SEAT_MS = 15_000;

/** What the messenger needs of its session. */
export interface MessengerOwner {
  readonly timeoutMs: number;
  readonly server?: string;
  readonly peersById: ReadonlyMap<string, PeerState>;
  now(): number;
  schedule(action: () => void, delayMs: number): () => void;
  sendMessage(outgoing: OutgoingMessage): void;
  cancelMessage(ticket: number): void;
  report(error: GameStateError): void;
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
  /** Those that hold it, each with its peer's id. It ends when none does. */
  backlogs: Map<Backlog<Send>, string | undefined>;
  missed: Miss[];
  resolve(): void;
  reject(reason: unknown): void;
}

export function checkGivingUp({ timeoutMs = Infinity, signal }: SendOptions): void {
  if (typeof timeoutMs !== 'number' || !(timeoutMs >= 0))
    throw badValue('timeoutMs', 'a number of milliseconds', timeoutMs);
  if (signal !== undefined && typeof signal?.addEventListener !== 'function')
    throw badValue('signal', 'an AbortSignal', signal);
}

/** The page's half of `send`: decides who a message is for, bounds what waits, and settles its promise. */
export class Messenger {
  readonly #expected: ExpectedPeers;
  /** By ticket. */
  readonly #sends = new Map<number, Send>();
  readonly #backlogs = new WeakMap<PeerState | Expectation, Backlog<Send>>();
  readonly #errors = new ErrorGate();
  #ticketCount = 0;
  #seatMs = DEFAULT_SEAT_MS;
  /** The server as we knew it from a seat that we have lost. It is about to leave. */
  #formerServer?: PeerState;
  #cancelTimer?: () => void;

  constructor(readonly owner: MessengerOwner) {
    this.#expected = new ExpectedPeers(owner.timeoutMs);
  }

  get expectsNamedPeer(): boolean {
    return this.#expected.hasNamed(this.owner.now());
  }

  get expectsAnyone(): boolean {
    return this.#expected.hasAny(this.owner.now());
  }

  /** Takes a checked message. Throws if an option makes no sense. */
  send(message: AnyObject, bytes: number, time: number, options: SendOptions): Promise<void> {
    const { signal } = options;
    checkGivingUp(options);
    const to = checkRecipients(options.to);
    const targets = to && new Set(to);
    this.#expire();

    const [send, promise] = this.#open({ message, bytes, time, isForAll: !targets }, options);
    if (signal?.aborted) {
      this.#cancel(send, signal.reason);
      return promise;
    }
    const { peersById } = this.owner;
    const present = new Set(targets ? [] : peersById.values());
    present.delete(this.#formerServer!);
    const expected = new Set(targets ? [] : this.#expectedByAll());
    for (const target of targets ?? []) {
      const isId = typeof target === 'string';
      const id = isId ? target : target.id;
      const peer = peersById.get(id) === this.#formerServer ? undefined : peersById.get(id);
      // The server is a new `Peer` after each outage, and still the one that the game means.
      const isByName = isId || id === this.#serverId;
      const expectation = !peer && isByName && this.#expected.find(id, this.owner.now());
      if (peer && (isByName || peer === target)) present.add(peer);
      else if (expectation) expected.add(expectation);
      else send.missed.push({ peer: id, code: 'peer-left' });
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

  /** A server has given us a seat, which it keeps through so much silence. What was meant for an earlier one is missed. */
  noteSeat(server: string, seatMs = DEFAULT_SEAT_MS): void {
    for (const send of this.#sends.values()) this.#giveUp(send, 'peer-left');
    this.#seatMs = seatMs;
    this.#formerServer = this.owner.peersById.get(server);
    this.#expected.awaitServer(server, this.owner.now() + CONNECT_MS);
  }

  /** Messages wait for our server for as long as it may still keep our seat. */
  noteLeave(peer: PeerState): void {
    if (peer.id !== this.#serverId) return;
    const server = this.#expected.awaitServer(peer.id, this.owner.now() + this.#seatMs);
    for (const send of this.#sends.values()) this.#backlogOf(server).add(send, peer.id);
    this.#expire();
  }

  /** Gives a peer what was waiting for it, in order, before the game can send it more. */
  meet(peer: PeerState, sighting: Sighting): void {
    const met = this.#expected.meet(peer.id, sighting, this.owner.now());
    const waiting = new Set(met.flatMap((each) => [...this.#backlogOf(each).sends]));
    for (const send of [...waiting].sort((a, b) => a.ticket - b.ticket)) {
      const isSent = peer.id === this.#serverId ? send.peers.size : send.peers.has(peer.number);
      if (!isSent) this.#transmit(send, [peer], false);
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
    for (const each of this.#expected.all)
      if (each.name === peer.id) this.#backlogOf(each).delete(send);
    this.#endIfDone(send);
  }

  /** Rejects what has not ended. With `awaitsReceipts`, only what has not left yet. */
  close(reason: GameStateError, { awaitsReceipts = false } = {}): void {
    this.#cancelTimer?.();
    for (const send of this.#sends.values()) {
      const isHeld = [...this.#expected.all].some(
        (each) => !isRoom(each) && this.#backlogOf(each).sends.has(send),
      );
      if (awaitsReceipts && send.peers.size && !isHeld) continue;
      this.#sends.delete(send.ticket);
      send.reject(reason);
    }
    for (const each of this.#expected.all)
      for (const send of this.#backlogOf(each).sends) {
        this.#backlogOf(each).delete(send);
        this.#endIfDone(send);
      }
    this.#expected.all.clear();
  }

  get #serverId(): string | undefined {
    return this.owner.server === 'self' ? undefined : this.owner.server;
  }

  #open(
    contents: Pick<Send, 'message' | 'bytes' | 'time' | 'isForAll'>,
    { timeoutMs = Infinity, signal }: SendOptions,
  ): [Send, Promise<void>] {
    const ticket = ++this.#ticketCount;
    const abort = (): void => this.#cancel(send, signal!.reason);
    const cancelTimer =
      timeoutMs < 2 ** 31 && this.owner.schedule(() => this.#giveUp(send, 'timeout'), timeoutMs);
    const cleanUp = (): void => {
      if (cancelTimer) cancelTimer();
      signal?.removeEventListener('abort', abort);
    };
    signal?.addEventListener('abort', abort);
    let send!: Send;
    const promise: SendPromise = new SendPromise((resolve, reject) => {
      send = {
        ...contents,
        ticket,
        peers: new Map(),
        backlogs: new Map(),
        missed: [],
        resolve: () => {
          cleanUp();
          resolve();
        },
        reject: (reason) => {
          cleanUp();
          reject(reason);
          // An `await` of this very turn has not begun to watch yet.
          if (reason instanceof GameStateError && reason.missed && !isOnlyLeave(reason))
            this.owner.schedule(() => promise.isWatched || this.#report(reason), 0);
        },
      };
    });
    this.#sends.set(ticket, send);
    return [send, promise];
  }

  /** All who have not confirmed it miss it, for this reason. */
  #giveUp(send: Send, code: ErrorCode): void {
    const lacking = Array.from(new Set(send.backlogs.values()), (peer) => ({ peer, code }));
    this.#cancel(send, missedError(send.message.type, [...lacking, ...send.missed]));
  }

  #cancel(send: Send, reason: unknown): void {
    this.#sends.delete(send.ticket);
    for (const backlog of send.backlogs.keys()) backlog.delete(send);
    if (send.peers.size) this.owner.cancelMessage(send.ticket);
    send.reject(reason);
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
    const fits = this.#backlogOf(holder).add(send, id);
    if (!fits) send.missed.push({ peer: id, code: 'limit-exceeded' });
    return fits;
  }

  #backlogOf(holder: PeerState | Expectation): Backlog<Send> {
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
        if (expectation.isServer) this.#giveUp(send, code);
        backlog.delete(send);
        if (!isRoom(expectation)) send.missed.push({ peer: expectation.name, code });
        // No player came, but there may be viewers.
        else if (!send.peers.size && !send.backlogs.size) this.#transmit(send, [], true);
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
    if (send.backlogs.size || !this.#sends.delete(send.ticket)) return;
    const { message, missed, peers, isForAll } = send;
    const server = this.#serverId;
    if (isForAll && !peers.size && !missed.length && (server || this.#expected.isDeaf))
      missed.push({ ...(server && { peer: server }), code: 'peer-unreachable' });
    if (missed.length) send.reject(missedError(message.type, missed));
    else send.resolve();
  }

  #report(error: GameStateError): void {
    if (this.#errors.admits(error, this.owner.now())) this.owner.report(error);
  }
}
