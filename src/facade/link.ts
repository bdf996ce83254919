import { badValue, GameStateError, type ErrorCode } from '../codec/error.js';
import type { KnownObject } from '../codec/options.js';
import type { TypeDefinition } from '../codec/type-definition.js';
import {
  Command,
  type ChannelMessage,
  type FrameEvent,
  type NetworkConditions,
  type TransformOptions,
  type TransportEvent,
} from '../protocol/messages.js';
import { HEADER_BYTES, type LinkStats, type Transport } from '../replication/index.js';
import { namedSource, type Source } from '../common/identity.js';
import { closedError } from '../session/event-hub.js';
import {
  isPrivate,
  LinkFilter,
  type Addressed,
  type VisibilityChange,
} from '../session/link-filter.js';
import { checkConditions, checkMaxBitrate } from '../session/publishing.js';
import type { Session } from '../session/session.js';
import type { CarrierTracks } from './carrier-tracks.js';
import { Connection, type ConnectionOwner, type Direction } from './connection.js';
import { FallbackChannel } from './fallback-channel.js';
import { FrameTimes } from './frame-times.js';
import { hasTransforms, type Endpoint, type Tap, type Taps } from './taps.js';
import type { WorkerClient } from './worker-client.js';

/** The options that `connect` and `attach` share. */
export interface LinkOptions<D extends TypeDefinition = never> {
  /**
   * Your name for whoever sends on this link, which becomes `peer.id`. Links with one name are one
   * peer. A function is asked whenever a receiver starts to carry a new sender. Always give it
   * behind an SFU, where players can otherwise be told apart only by what their packets claim.
   */
  peer?: string | ((receiver: RTCRtpReceiver) => string | undefined);
  /**
   * The most that state may add to each outgoing stream, in bits per second with headers. From
   * 32,000 to 100,000,000; default 1,000,000. Beyond it, objects are sent less often.
   */
  maxBitrate?: number;
  /** Chooses the objects to send, as `Link.setInterest` does. By default, all. */
  interest?: (object: KnownObject<D>) => boolean;
}

/**
 * The path for state that one `connect` or `attach` set up. It closes by itself when its connection
 * does.
 */
export interface Link<D extends TypeDefinition = never> {
  /** Whether it was closed, by itself or with its connection or game. */
  readonly closed: boolean;
  /**
   * `'rtp'`, except while RTP fails in either direction. The same packets then take a data channel,
   * or last a room's WebSocket.
   */
  readonly transport: Transport;
  /** With `ownTransform`, what your worker must hand to `createStateTransform`. */
  readonly transformOptions: TransformOptions | undefined;
  /**
   * Sends only the objects for which `interest` is true; to the peer, the others are removed. It is
   * asked about each object now, and again whenever that object is published. `undefined` sends
   * all.
   */
  setInterest(interest: ((object: KnownObject<D>) => boolean) | undefined): void;
  /** Resolves to the link's round trip, loss, bitrates and counts. */
  stats(): Promise<LinkStats>;
  /**
   * On an attached video receiver: when a frame was captured, on the local `performance.now()`
   * clock. Pass the metadata of `requestVideoFrameCallback`, and then sample at that time; 3 s of
   * states are kept for it. `undefined` until a frame with state has arrived, or without
   * `rtpTimestamp`.
   *
   * Chromium gives a sender's frames no capture time, so it is estimated from the RTP timestamp, as
   * if the fastest recent frame took no time to encode. The match is close, but not guaranteed.
   */
  timeOfFrame(metadata: {
    /** The frame's RTP timestamp, as the browser gives it. */
    rtpTimestamp?: number;
  }): number | undefined;
  /**
   * On an attached audio receiver: when the sound that is playing now was captured. `undefined`
   * until a frame with state has arrived, or if the browser has no `getSynchronizationSources`.
   */
  timeOfSpeech(): number | undefined;
  /**
   * For development: impairs the state that this link receives, until `simulate({})`. Media is not
   * touched.
   */
  simulate(conditions: NetworkConditions): void;
  /** For development: the next packet to arrive, with whole states in place of its deltas. `decode` reads its payload. */
  capturePacket(): Promise<{
    /** The packet's header. */
    header: Uint8Array;
    /** The objects and records after the header. */
    payload: Uint8Array;
  }>;
  /** Says goodbye, and stops the link's carriers, whose transceivers stay idle. Your media plays on. */
  close(): Promise<void>;
}

/** The parts of a `GameState` that its links work with. */
export interface Parts {
  session: Session<never>;
  client: WorkerClient;
  taps: Taps;
  tracks: CarrierTracks;
  links: Map<number, LinkCore>;
}

interface Binding {
  /** The carrier track that a sender has, or is about to get. */
  carrier?: MediaStreamTrack;
  carriesMedia: boolean;
  ownTransform?: boolean;
}

export const REPLACED = 'the app replaced our transform';

/** History reaches this far back for a peer whose frames can be asked about. */
const FRAME_HISTORY_MS = 3000;

export class LinkCore implements Link {
  connection?: Connection;
  channel?: FallbackChannel;
  transport: Transport = 'rtp';
  transformOptions: TransformOptions | undefined;
  /** Of a two-way link, once that is known. */
  peerId?: string;
  /** False for a link that only receives. */
  sends = true;
  /** What `simulate` was last given. */
  conditions: NetworkConditions = {};
  readonly #frames = new FrameTimes();
  readonly #closing = new AbortController();
  /** Aborted when the link closes, or lets go of its present connection. */
  #connected = new AbortController();
  /** The same, but not until the link has said its last, for which it needs its channel. */
  #listening = new AbortController();
  readonly filter = new LinkFilter();
  readonly #reported = new Set<string>();
  readonly #captures = new Set<(error: GameStateError) => void>();
  #hasToldInterest = false;
  #closed?: Promise<void>;

  constructor(
    readonly parts: Parts,
    readonly id: number,
    readonly twoWay: boolean,
    readonly options: LinkOptions,
  ) {
    const { peer = '' } = options;
    if (typeof peer !== 'string' && typeof peer !== 'function')
      throw badValue('peer', 'a string or a function', peer);
    const maxBitrate = checkMaxBitrate(options.maxBitrate);
    if (twoWay && typeof options.peer === 'string') this.peerId = options.peer;
    const changes = this.#adoptInterest(options.interest);
    parts.client.tell((api) => api.openLink(id, twoWay, maxBitrate));
    parts.links.set(id, this);
    this.#tellInterest(changes);
  }

  /** Vue leaves an object with a tag unwrapped. A proxy would hide private fields. */
  get [Symbol.toStringTag](): string {
    return 'Link';
  }

  get signal(): AbortSignal {
    return this.#closing.signal;
  }

  get closed(): boolean {
    return this.signal.aborted;
  }

  get taps(): Tap[] {
    return this.parts.taps.all.filter(({ link }) => link === this.id);
  }

  /** What the worker asks about, to learn who sends on the data channel. */
  get channelToken(): string {
    return `channel ${this.id}`;
  }

  /** Puts carriers on a connection, and keeps them there until the link closes or disconnects. */
  connect(pc: RTCPeerConnection, direction: Direction, carrierCount: number): void {
    const { taps, tracks } = this.parts;
    const open = (transceiver: RTCRtpTransceiver, endpoint: Endpoint): void =>
      void Object.assign(taps.open(endpoint), { connection: pc, transceiver });
    const owner: ConnectionOwner = {
      signal: this.#connected.signal,
      tracks,
      sendOn: (transceiver, carrier) => {
        if (taps.isTaken(transceiver.sender)) return this.fail('transform-taken', REPLACED);
        open(transceiver, transceiver.sender);
        this.bind(transceiver.sender, { carrier, carriesMedia: false });
      },
      listenOn: (transceiver, frames) => {
        const { receiver } = transceiver;
        if ((taps.of(receiver)?.link ?? this.id) !== this.id || taps.isTaken(receiver)) return;
        open(transceiver, receiver);
        this.bind(receiver, { carriesMedia: frames === 'media' });
      },
      reserve: (transceiver) => {
        if (!taps.isTaken(transceiver.receiver)) open(transceiver, transceiver.receiver);
      },
      release: (endpoint) => this.#release(endpoint),
      isTaken: (endpoint) => taps.isTaken(endpoint),
    };
    this.connection = new Connection(pc, direction, carrierCount, owner);
  }

  /** Lets packets take a data channel while RTP fails. */
  addFallback(pc: RTCPeerConnection, when: 'auto' | 'always'): void {
    const { id } = this;
    const { client, tracks } = this.parts;
    const { signal } = this.#listening;
    const settings = { token: this.channelToken, source: this.#source, readsRtp: hasTransforms() };
    client.tell((api) => api.addChannel(id, settings));
    this.channel = new FallbackChannel(pc, {
      signal,
      setOpen: (isOpen) => {
        if (this.closed) return;
        const hasCarrier = hasTransforms() && !this.connection!.problem;
        client.tell((api) => api.setChannelOpen(id, isOpen, hasCarrier));
      },
      receive: (bytes) => client.post({ link: id, bytes }),
    });
    if (when === 'always' || !hasTransforms() || tracks.willAwaitGesture) this.channel.require();
  }

  /** Takes the carriers off its connection, with no goodbye, and leaves the link open for another. */
  disconnect(): void {
    this.#connected.abort();
    this.#listening.abort();
    [this.#connected, this.#listening] = [new AbortController(), new AbortController()];
    this.connection?.close();
    if (this.channel && !this.closed)
      this.parts.client.tell((api) => api.setChannelOpen(this.id, false, false));
    this.connection = this.channel = undefined;
  }

  /** Its connection has closed, or the senders and receivers that it was attached to are gone. */
  handleConnectionEnd(): void {
    void this.close();
  }

  noteTransport({ transport }: TransportEvent): void {
    this.transport = transport;
  }

  sendOnChannel({ bytes }: ChannelMessage): void {
    this.channel?.send(bytes);
  }

  bind(endpoint: Endpoint, { carrier, carriesMedia, ownTransform }: Binding): void {
    const tap = this.parts.taps.open(endpoint, ownTransform);
    tap.carriesMedia ||= carriesMedia;
    if (tap.link === this.id && tap.carrier === carrier) return;
    tap.link = this.id;
    tap.carrier = carrier;
    // Frozen, so that Vue does not wrap it in a proxy, which could not be posted to a worker.
    if (ownTransform) this.transformOptions = Object.freeze({ gameStateRtp: tap.token });
    const settings = {
      token: tap.token,
      link: this.id,
      role: endpoint instanceof RTCRtpReceiver ? 'receiver' : carrier ? 'carrier' : 'sender',
      feed: carrier?.id,
      source: this.#source,
    } as const;
    this.parts.client.tell((api) => api.bindTap(settings));
  }

  /** Says why RTP cannot carry state, once for each cause. While another transport does, the link has not failed. */
  fail(code: ErrorCode, cause: string): void {
    const isSaved = this.transport !== 'rtp';
    if (this.closed || this.#reported.has(cause) || (isSaved && code === 'link-failed')) return;
    this.#reported.add(cause);
    const { peer } = this.options;
    const name = typeof peer === 'string' ? `the link to ${peer}` : 'a link';
    this.parts.session.report(
      new GameStateError(code, `No state can flow ${isSaved ? 'as RTP ' : ''}on ${name}: ${cause}`),
    );
  }

  reviewPublish(objects: readonly Addressed[]): VisibilityChange[] {
    if (objects.some(isPrivate)) this.#noteSelective();
    return this.#visibilityChanges(objects);
  }

  /** A two-way link that had no name has brought a peer, whose private objects it may now carry. */
  notePeer(id: string): void {
    if (!this.twoWay || id === this.peerId) return;
    this.peerId = id;
    const addressed = this.parts.session.outgoing.slots.filter(({ to }) => to);
    for (const change of this.#visibilityChanges(addressed)) this.setVisible(...change);
  }

  setVisible(key: string, visible: boolean): void {
    this.filter.note(key, visible);
    this.parts.client.batch
      .number(Command.setVisible)
      .number(this.id)
      .extra(key)
      .number(Number(visible));
  }

  noteFrame(frame: FrameEvent): void {
    this.#frames.add(frame);
    const peer = this.parts.session.peersByNumber.get(frame.peer);
    if (peer) peer.own.keepMs = FRAME_HISTORY_MS;
  }

  setInterest(interest: ((object: KnownObject) => boolean) | undefined): void {
    this.#tellInterest(this.#adoptInterest(interest));
  }

  stats(): Promise<LinkStats> {
    return this.closed
      ? Promise.reject(closedError('link'))
      : this.parts.client.ask((api) => api.stats(this.id));
  }

  timeOfFrame({ rtpTimestamp }: { rtpTimestamp?: number }): number | undefined {
    return rtpTimestamp === undefined ? undefined : this.#localTime(rtpTimestamp, 90);
  }

  timeOfSpeech(): number | undefined {
    const receiver = this.taps
      .map(({ endpoint }) => endpoint)
      .find((each) => each instanceof RTCRtpReceiver);
    const [playing] = receiver?.getSynchronizationSources() ?? [];
    const captured = playing && this.#localTime(playing.rtpTimestamp, 48);
    if (!playing || captured === undefined) return undefined;
    // The source names the last frame handed to the speaker, and the sound has run on since.
    const since = performance.timeOrigin + performance.now() - playing.timestamp;
    return captured + (since > 0 && since < 1000 ? since : 0);
  }

  simulate(conditions: NetworkConditions): void {
    const checked = (this.conditions = checkConditions(conditions));
    if (!this.closed) this.parts.client.tell((api) => api.simulate(this.id, checked));
  }

  capturePacket(): Promise<{ header: Uint8Array; payload: Uint8Array }> {
    return new Promise((resolve, reject) => {
      if (this.closed) throw closedError('link');
      this.#captures.add(reject);
      void this.parts.client
        .ask((api) => api.capturePacket(this.id))
        .then(
          (packet) =>
            resolve({ header: packet.slice(0, HEADER_BYTES), payload: packet.slice(HEADER_BYTES) }),
          reject,
        )
        .finally(() => this.#captures.delete(reject));
    });
  }

  close(): Promise<void> {
    return (this.#closed ??= this.#close());
  }

  /** Who sends, if the app has said so beforehand. */
  get #source(): Source | undefined {
    const { peer } = this.options;
    return typeof peer === 'string' ? namedSource(peer) : undefined;
  }

  #visibilityChanges(objects: readonly Addressed[]): VisibilityChange[] {
    return this.closed ? [] : this.filter.changes(objects, this.peerId);
  }

  /** If the function throws, nothing has changed. */
  #adoptInterest(interest: LinkOptions['interest']): VisibilityChange[] {
    const objects = this.closed ? [] : this.parts.session.outgoing.slots;
    return this.filter.adopt(interest, objects, this.peerId);
  }

  #tellInterest(changes: VisibilityChange[]): void {
    if (this.filter.interest || changes.some(([, visible]) => !visible)) this.#noteSelective();
    for (const change of changes) this.setVisible(...change);
  }

  /** The worker must know before the link is kept from any of the game's own objects. */
  #noteSelective(): void {
    if (this.#hasToldInterest || this.closed) return;
    this.#hasToldInterest = true;
    this.parts.client.tell((api) => api.noteInterest(this.id));
  }

  #release(endpoint: Endpoint): void {
    const tap = this.parts.taps.of(endpoint);
    if (tap?.link !== this.id) return;
    tap.link = undefined;
    this.parts.client.tell((api) => api.unbindTap(tap.token));
  }

  async #close(): Promise<void> {
    const { client, session, links } = this.parts;
    this.#closing.abort();
    this.#connected.abort();
    session.messenger.noteLinkClosed(this.id);
    for (const reject of this.#captures) reject(closedError('link'));
    for (const tap of this.taps) tap.link = undefined;
    // A dead worker has been reported already, and has no goodbye to say.
    await client
      .ask((api) => api.closeLink(this.id, session.closed ? 'sender' : 'stream'))
      .catch(() => undefined);
    this.#listening.abort();
    this.connection?.close();
    links.delete(this.id);
  }

  #localTime(rtpTimestamp: number, clockKhz: number): number | undefined {
    const found = this.#frames.find(rtpTimestamp, clockKhz);
    const peer = found && this.parts.session.peersByNumber.get(found.peer);
    return peer && found.time + peer.playout.offset;
  }
}
