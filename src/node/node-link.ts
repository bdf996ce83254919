import { GameStateError } from '../codec/error.js';
import type { Clock } from '../common/alarm.js';
import { namedSource } from '../common/identity.js';
import { CARRIER_ROOM } from '../embedding/opus-rtp.js';
import type { NetworkConditions } from '../protocol/messages.js';
import {
  SocketPath,
  type LinkStats,
  type Replica,
  type ReplicaLink,
  type SendStream,
  type SocketStatus,
  type Track,
  type Transport,
} from '../replication/index.js';
import type { RoomLink, RoomLinkSettings } from '../room/platform.js';
import { closedError } from '../session/event-hub.js';
import {
  isPrivate,
  LinkFilter,
  type Addressed,
  type LinkInterest,
  type VisibilityChange,
} from '../session/link-filter.js';
import { checkConditions, checkMaxBitrate } from '../session/publishing.js';
import type { Session } from '../session/session.js';

const CLOSING_POLL_MS = 10;

export type NodeLinkSettings = Pick<RoomLinkSettings, 'options'> & Partial<RoomLinkSettings>;

/** What a link needs of its game. */
export interface LinkHost
  extends Clock, Pick<Session, 'closed' | 'messenger' | 'outgoing' | 'random32'> {
  readonly replica: Replica;
  readonly links: Set<NodeLink>;
  /** There may be something to tell or to send. */
  wake(): void;
}

/** A path that is not the room's socket. What comes by it goes to `receiveDirect`. */
export interface DirectConnection {
  readonly transport: Transport;
  send(packet: Uint8Array, now: number): void;
  /** To be called every `ADVANCE_MS`. */
  advance(now: number): void;
}

/** A `NodeGame`'s link to one peer, by a direct connection, by the room's socket, or by both. */
export class NodeLink implements RoomLink {
  readonly peerId: string;
  readonly link: ReplicaLink;
  readonly filter = new LinkFilter();
  readonly transformOptions = undefined;
  connection?: DirectConnection;
  socket?: SocketStatus;
  transport: Transport = 'rtp';
  readonly #track: Track;
  readonly #stream: SendStream;
  #conditions: NetworkConditions = {};
  #isHeard = false;
  #closing?: Promise<void>;

  constructor(
    readonly game: LinkHost,
    id: number,
    readonly settings: NodeLinkSettings,
  ) {
    const { replica } = game;
    const { options, socket, sendFrame } = settings;
    const now = game.now();
    this.peerId = options.peer;
    // First, since the app's interest may throw.
    const hidden = this.filter.adopt(options.interest, game.outgoing.slots, this.peerId);
    this.link = replica.openLink({
      id,
      twoWay: true,
      maxBitrate: checkMaxBitrate(options.maxBitrate),
    });
    this.#apply(hidden);
    this.#track = replica.openTrack(this.link);
    this.#stream = replica.openStream(this.link, 'carrier', now);
    if (socket) {
      this.link.socket = new SocketPath(socket, sendFrame!, now);
      this.socket = this.link.socket.status;
      if (this.socket.isInUse) this.transport = 'websocket';
    }
    game.messenger.noteLinkOpened({ id, twoWay: true, receives: true, name: this.peerId });
    game.links.add(this);
    game.wake();
  }

  get closed(): boolean {
    return !!this.#closing;
  }

  setInterest(interest: LinkInterest | undefined): void {
    this.#apply(this.filter.adopt(interest, this.game.outgoing.slots, this.peerId));
    this.game.wake();
  }

  reviewPublish(objects: readonly Addressed[]): VisibilityChange[] {
    this.link.hasInterest ||= objects.some(isPrivate);
    return this.filter.changes(objects, this.peerId);
  }

  setVisible(key: string, visible: boolean): void {
    this.filter.note(key, visible);
    this.game.replica.setVisible(this.link, key, visible, this.game.now());
  }

  async stats(): Promise<LinkStats> {
    if (this.closed) throw closedError('link');
    return this.link.stats(this.game.now());
  }

  simulate(conditions: NetworkConditions): void {
    this.#conditions = checkConditions(conditions);
  }

  timeOfFrame(): undefined {}

  timeOfSpeech(): undefined {}

  async capturePacket(): Promise<never> {
    throw new GameStateError('unsupported-browser', 'capturePacket works only in a page');
  }

  setSocketOpen(isOpen: boolean): void {
    this.link.socket?.setOpen(isOpen);
    this.game.wake();
  }

  receiveFrame(frame: Uint8Array): void {
    const packet = this.link.socket?.receive(frame, this.game.now());
    if (packet) this.#receive(packet);
    else this.game.wake();
  }

  receiveDirect(packet: Uint8Array): void {
    this.#isHeard = true;
    this.link.socket?.handleDirect(this.game.now());
    this.#receive(packet);
  }

  async isHeardDirectly(): Promise<boolean> {
    const isHeard = this.socket?.isDirect ?? this.#isHeard;
    this.#isHeard = false;
    return isHeard && !this.closed;
  }

  /** Picks the path, and tells the room if that has changed. */
  poll(now: number, hasAdvanced: boolean): void {
    if (hasAdvanced) this.connection?.advance(now);
    this.link.socket?.poll(now);
    const [before, socket] = [this.socket, this.link.socket?.status];
    const transport = socket?.isInUse ? 'websocket' : (this.connection?.transport ?? 'rtp');
    const isNews =
      transport !== this.transport ||
      socket?.isDirect !== before?.isDirect ||
      socket?.isSilent !== before?.isSilent;
    [this.transport, this.socket] = [transport, socket];
    if (isNews && !this.closed) this.settings.changed?.();
  }

  /** Sends what is due, and returns when more will be. */
  pump(now: number): number {
    const { socket } = this.link;
    const send = (packet: Uint8Array): void => {
      if (!socket?.isTaken || socket.send(packet, now)) this.connection?.send(packet, now);
    };
    return this.#stream.drain(now, send, CARRIER_ROOM);
  }

  /** Until `lingersUntil`, it first delivers what is under way. */
  close(lingersUntil = -Infinity): Promise<void> {
    return (this.#closing ??= this.#close(lingersUntil));
  }

  #apply(changes: VisibilityChange[]): void {
    this.link.hasInterest ||= !!this.filter.interest || this.game.outgoing.slots.some(isPrivate);
    for (const change of changes) this.setVisible(...change);
  }

  #receive(packet: Uint8Array): void {
    const { game } = this;
    const { loss = 0, delayMs = 0, jitterMs = 0 } = this.#conditions;
    const deliver = (): void => {
      if (!game.links.has(this)) return;
      game.replica.receive(this.#track, namedSource(this.peerId), packet, game.now());
      game.wake();
    };
    if (loss && game.random32() / 2 ** 32 < loss) return;
    if (delayMs || jitterMs)
      game.schedule(deliver, delayMs + (game.random32() / 2 ** 32) * jitterMs);
    else deliver();
  }

  async #close(lingersUntil: number): Promise<void> {
    const { game, link } = this;
    const { replica } = game;
    const pause = (): Promise<void> => new Promise((end) => game.schedule(end, CLOSING_POLL_MS));
    game.messenger.noteLinkClosed(link.id);
    while (game.now() < lingersUntil && !replica.hasDelivered(link, game.now())) await pause();
    replica.closeLink(link, game.closed ? 'sender' : 'stream');
    replica.closeTrack(this.#track, game.now());
    this.pump(game.now());
    game.wake();
    // A goodbye is sent several times.
    for (let count = 0; count < 20 && !this.#stream.ended; count++) await pause();
    game.links.delete(this);
  }
}
