import { badValue, GameStateError, textOf } from '../codec/error.js';
import type { AnyObject } from '../codec/layout.js';
import type { TypeDefinition } from '../codec/type-definition.js';
import { Command, writePublish, type HostEvent } from '../protocol/messages.js';
import { LINGER_MS } from '../common/limits.js';
import type { LinkStats, OutgoingMessage } from '../replication/index.js';
import { isInternal } from '../common/internal-types.js';
import { unnamedId, type Source } from '../common/identity.js';
import type { PublishSettings } from '../common/publish-settings.js';
import { closedError } from '../session/event-hub.js';
import { publishBetween, reviewLinks } from '../session/link-filter.js';
import type { Handle, Slot } from '../session/outgoing-state.js';
import { checkRange } from '../session/publishing.js';
import { Session, type SessionOptions } from '../session/session.js';
import { hasWebRtc } from './browser.js';
import { CarrierTracks } from './carrier-tracks.js';
import { identify, identifyChannel } from './identify.js';
import { LinkCore, type Link, type LinkOptions, type Parts } from './link.js';
import { isNeededByMedia, whenUnneeded } from './pass-through.js';
import { hasTransforms, isReplaced, Taps, type Tap } from './taps.js';
import { Watchdog } from './watchdog.js';
import { CHECK_MS, WorkerClient } from './worker-client.js';
import type { WorkerSource } from './worker-loader.js';

/** The options of a `GameState`. */
export interface GameStateOptions<D extends TypeDefinition = never> extends SessionOptions<D> {
  /**
   * The URL of `gamestate-rtp/worker.js` on any origin, or a worker of yours that calls
   * `serveGameState()`, which is never terminated. It must be of the same release as the page's
   * code. By default the worker is built in, but `gamestate-rtp/slim` has none, and needs this
   * option.
   */
  worker?: Worker | URL | string;
}

/** The options of `connect`. */
export interface ConnectOptions<D extends TypeDefinition = never> extends LinkOptions<D> {
  /** `'sendonly'` sends to an SFU, and `'recvonly'` receives from it. Default `'sendrecv'`. */
  direction?: 'sendrecv' | 'sendonly' | 'recvonly';
  /**
   * The number of carrier tracks, from 1 to 8. The side that makes the offer decides. In Firefox
   * each gives 50 packets a second. Default 1.
   */
  carriers?: number;
  /**
   * When a `'sendrecv'` link adds the data channel that it takes where RTP fails. Chromium cannot
   * roll back an offer that adds a connection's first channel, so by default it is added only if
   * needed.
   *
   * - `'auto'`, the default, adds it if the connection has data channels anyway, if this browser
   *   needs it, or if the carrier has made no frames for 1.5 s. A first channel takes another
   *   negotiation.
   * - `'always'` puts it in the first offer, as rooms do. Use it if you negotiate only once,
   *   because the answering side cannot add it.
   * - `'never'` turns the fallback off.
   *
   * The channel has the id 247, and raises no `datachannel` event. If you need that id, create your
   * channel before `connect`; the link then has no fallback.
   */
  fallback?: 'auto' | 'always' | 'never';
}

/** The options of `attach`. */
export interface AttachOptions<D extends TypeDefinition = never> extends LinkOptions<D> {
  /**
   * You set the transform yourself, in the worker given as `worker`, and pipe frames through
   * `createStateTransform`. Not for a transceiver. Default `false`.
   */
  ownTransform?: boolean;
}

const GOODBYE_MS = 50;
const NO_TRANSFORMS =
  'this browser has no RTCRtpScriptTransform, which came in Chrome 141, Firefox 117 and Safari 15.4. Only a two-way connect() works without it';

/** One player's view of a game: publishes its objects over WebRTC, and hears everyone else's. */
export class GameState<D extends TypeDefinition = never> extends Session<D> {
  readonly #parts: Parts;
  readonly #timer: ReturnType<typeof setInterval>;
  readonly #onPageHide = ({ persisted }: PageTransitionEvent): unknown =>
    persisted || this.#closeWithPage();
  #linkCount = 0;
  #closing?: Promise<void>;
  #isLingering = false;

  /** Whether this browser has WebRTC and workers. False on a server. `joinRoom` can do without WebRTC. */
  static isSupported(): boolean {
    return hasWebRtc() && typeof Worker === 'function';
  }

  /**
   * Creates the game, and starts its worker. Throws `unsupported-browser` where `isSupported()` is
   * false, `worker-failed` if `worker` is neither a `Worker` nor a valid URL, and `invalid-value`
   * for any other wrong option.
   */
  constructor(options: GameStateOptions<D> = {}) {
    super(options);
    if (!new.target.isSupported()) {
      throw new GameStateError(
        'unsupported-browser',
        'A GameState needs a browser with WebRTC and workers',
      );
    }
    // The main entry and `joinRoom` give the built-in worker's class, which the public type leaves out.
    const worker: WorkerSource | undefined = options.worker;
    if (!worker) throw badValue('worker', 'given, as gamestate-rtp/slim has none built in', worker);
    const settings = {
      dialect: this.dialect,
      types: options.types ?? [],
      timeoutMs: this.timeoutMs,
      precision: this.catalog.precision,
    };
    const client = new WorkerClient(worker, this.catalog, settings, {
      events: (events) => this.#onEvents(events),
      channelMessage: (message) => this.#parts.links.get(message.link)?.sendOnChannel(message),
      identify: (token, isCarrier) => this.#identify(token, isCarrier),
      mimeTypeOf: (token, payloadType) => {
        const codecs = this.#tapOf(token)?.endpoint.getParameters().codecs;
        const codec = codecs?.find((each) => each.payloadType === payloadType);
        return codec && `${codec.mimeType};${codec.sdpFmtpLine ?? ''}`;
      },
      hasRtx: (token) =>
        !!this.#tapOf(token)
          ?.endpoint.getParameters()
          .codecs.some(({ mimeType }) => /\/rtx$/i.test(mimeType)),
      failed: (error) => {
        this.report(error);
        this.#closing ??= this.#close(error);
      },
    });
    this.#parts = {
      session: this as unknown as Session,
      client,
      taps: new Taps(client, { isOpen: true, workerSource: worker }),
      tracks: new CarrierTracks(client),
      links: new Map(),
    };
    const watchdog = new Watchdog(this.#parts);
    this.#timer = setInterval(() => watchdog.check(), CHECK_MS);
    addEventListener('pagehide', this.#onPageHide);
  }

  /**
   * Adds a carrier, a silent audio track whose frames hold the state, to a connection. Call it on
   * each side, before negotiating. It sends no signalling, and does not edit the SDP. A second call
   * in the same direction on one connection throws `invalid-value`, until the first link is closed.
   */
  connect(pc: RTCPeerConnection, options: ConnectOptions<D> = {}): Link<D> {
    const { direction = 'sendrecv', carriers = 1, fallback = 'auto' } = options;
    if (!(pc instanceof RTCPeerConnection) || pc.signalingState === 'closed') {
      throw badValue('pc', 'an open RTCPeerConnection', pc);
    }
    if (!['sendrecv', 'sendonly', 'recvonly'].includes(direction)) {
      throw badValue('direction', "'sendrecv', 'sendonly' or 'recvonly'", direction);
    }
    for (const { connection, closed } of this.#parts.links.values()) {
      const overlaps =
        connection?.direction === direction ||
        [connection?.direction, direction].includes('sendrecv');
      if (connection?.pc === pc && overlaps && !closed)
        throw badValue('pc', 'not connected yet', pc);
    }
    if (!['auto', 'always', 'never'].includes(fallback))
      throw badValue('fallback', "'auto', 'always' or 'never'", fallback);
    checkRange('carriers', carriers, 1, 8);
    const link = this.#openLink(
      { twoWay: direction === 'sendrecv', receives: direction !== 'sendonly' },
      options,
    );
    link.sends = direction !== 'recvonly';
    link.connect(pc, direction, carriers);
    if (direction === 'sendrecv' && fallback !== 'never') link.addFallback(pc, fallback);
    else this.#requireTransforms(link);
    return link as Link<D>;
  }

  /**
   * Puts state into the frames of a sender, takes it out of a receiver's, or both for a
   * transceiver. Call it in the task that made them, as Chromium ignores a later transform.
   *
   * Throws `transform-taken` if you have set a transform of your own, but cannot detect one made
   * with Chromium's older `createEncodedStreams`. Attaching again returns the same link, with its
   * first options, unless `peer` is a new name.
   */
  attach(
    target: RTCRtpSender | RTCRtpReceiver | RTCRtpTransceiver,
    options: AttachOptions<D> = {},
  ): Link<D> {
    const { taps, tracks, links } = this.#parts;
    const { ownTransform } = options;
    const isPair = target instanceof RTCRtpTransceiver;
    if (
      isPair ? ownTransform : !(target instanceof RTCRtpSender || target instanceof RTCRtpReceiver)
    ) {
      throw badValue(
        'target',
        `a sender or a receiver${ownTransform ? '' : ', or a transceiver'}`,
        target,
      );
    }
    const endpoints = isPair ? [target.sender, target.receiver] : [target];
    if (!ownTransform && endpoints.some((endpoint) => taps.isTaken(endpoint))) {
      throw new GameStateError(
        'transform-taken',
        'It has a transform already. To share it, use ownTransform and gamestate-rtp/worker',
      );
    }
    // A second track event for one receiver is no new link.
    const [owner, otherOwner = owner] = endpoints.map((endpoint) =>
      links.get(taps.inPlace(endpoint, ownTransform)?.link ?? NaN),
    );
    const isRenamed = typeof options.peer === 'string' && options.peer !== owner?.options.peer;
    if (owner && owner === otherOwner && !owner.connection && !isRenamed) return owner as Link<D>;

    const link = this.#openLink(
      { twoWay: false, receives: !(target instanceof RTCRtpSender) },
      options,
    );
    link.sends = !(target instanceof RTCRtpReceiver);
    for (const endpoint of endpoints) {
      const { track } = endpoint;
      const carrier =
        endpoint instanceof RTCRtpSender && track && tracks.known.has(track) ? track : undefined;
      link.bind(endpoint, { carrier, carriesMedia: !carrier, ownTransform });
    }
    for (const old of links.values()) if (!old.connection && !old.taps.length) void old.close();
    this.#requireTransforms(link);
    return link as Link<D>;
  }

  /**
   * A silent track for a library that owns the connection to publish. Then `attach` its sender.
   *
   * That sender is yours, so the SDK does not repair it. If you replace the track with a voice,
   * state travels in the voice's frames. If you stop the track, the game reports `link-failed`.
   */
  createCarrierTrack(): MediaStreamTrack {
    if (this.closed) throw closedError();
    return this.#parts.tracks.create();
  }

  /**
   * Whether a local or remote track is a carrier. One that comes through an SFU is known from its
   * first packet on.
   */
  isCarrier(track: MediaStreamTrack): boolean {
    return this.#parts.tracks.known.has(track);
  }

  /** How each open link is doing. */
  async stats(): Promise<Map<Link<D>, LinkStats>> {
    return new Map(
      await Promise.all(
        this.openLinks.map(async (link) => [link as Link<D>, await link.stats()] as const),
      ),
    );
  }

  /**
   * Leaves the game. It ends all event streams and waits at once, delivers the last state and
   * messages for up to 2 s, and says goodbye, so await it before you close the connections. A
   * message that is unconfirmed by then, or whose peer has not connected, rejects with `closed`;
   * the call itself resolves either way. Behind an SFU, where state is not acknowledged, the last
   * state is sent five times.
   *
   * Chromium stops media whose transform is taken away. So if your own media passes through the
   * worker, that stays, idle, until those connections close.
   *
   * A game also closes when its page unloads, and blocks the page for up to 50 ms to say goodbye.
   * If that is too short, the others see a timeout.
   */
  close(): Promise<void> {
    const hasCompany = this.peers.size > 0 || this.messenger.expectsNamedPeer;
    return (this.#closing ??= this.#close(closedError(), hasCompany));
  }

  /** @internal */
  protected get workerClient(): WorkerClient {
    return this.#parts.client;
  }

  /** @internal */
  get openLinks(): LinkCore[] {
    return [...this.#parts.links.values()].filter(({ closed }) => !closed);
  }

  /** @internal */
  sendState(
    objects: AnyObject[],
    handles: readonly Handle[],
    settings: PublishSettings,
    unchanged: readonly Slot[] = [],
  ): void {
    const { links, client } = this.#parts;
    publishBetween(reviewLinks(links.values(), objects, handles, unchanged), () => {
      const { batch } = client;
      if (objects.length) writePublish(batch, objects, settings);
    });
    client.turns.notePublish();
    this.monitor?.sent(objects);
  }

  /** @internal */
  isHiddenFrom(peerId: string, key: string): boolean {
    let isHidden = false;
    for (const link of this.#parts.links.values()) {
      if (!link.sends || link.closed || (link.peerId ?? peerId) !== peerId) continue;
      if (!(isHidden = link.filter.hidden.has(key))) break;
    }
    return isHidden;
  }

  /** @internal No one-way link carries a private object, so with one open the peers must all be on other links. */
  override keepsPrivate(ids: readonly string[]): boolean {
    const open = this.openLinks.filter(({ sends }) => sends);
    const direct = open.filter(({ twoWay }) => twoWay).map(({ peerId }) => peerId);
    return (
      open.length === direct.length || (direct.length > 0 && ids.every((id) => direct.includes(id)))
    );
  }

  /** @internal */
  sendRemoval(key: string, time: number): void {
    this.#parts.client.batch.number(Command.remove).extra(key).number(time);
    for (const link of this.#parts.links.values()) link.filter.hidden.delete(key);
  }

  /** @internal */
  sendMessage({ ticket, time, isPublic, peers, message }: OutgoingMessage): void {
    const { batch } = this.#parts.client;
    batch
      .number(Command.send)
      .number(ticket)
      .number(time)
      .number(Number(isPublic))
      .number(peers.length);
    for (const peer of peers) batch.number(peer);
    batch.object(message);
    this.monitor?.sent([message]);
  }

  /** @internal */
  cancelMessage(ticket: number): void {
    this.#parts.client.batch.number(Command.cancelMessage).number(ticket);
  }

  /** @internal */
  override answerPing(): void {
    this.#parts.client.batch.number(Command.answerPing);
  }

  /** @internal */
  pauseMessages(isPaused: boolean): void {
    this.#parts.client.batch.number(Command.pauseMessages).number(Number(isPaused));
  }

  /** @internal For a kind of link that another entry of the package defines. */
  addLink<L extends LinkCore>(create: (parts: Parts, id: number) => L): L {
    if (this.closed) throw closedError();
    const link = create(this.#parts, ++this.#linkCount);
    if (!link.twoWay) queueMicrotask(() => this.#checkPrivateObjects());
    this.monitor?.linkAdded();
    return link;
  }

  #openLink(
    { twoWay, receives }: { twoWay: boolean; receives: boolean },
    options: LinkOptions<D>,
  ): LinkCore {
    const link = this.addLink(
      (parts, id) => new LinkCore(parts, id, twoWay, options as LinkOptions),
    );
    const name = typeof options.peer === 'string' ? options.peer : undefined;
    this.messenger.noteLinkOpened({ id: link.id, twoWay, name, receives });
    return link;
  }

  #checkPrivateObjects(): void {
    const stranded = this.outgoing.slots.find(
      ({ to, object }) => to && !isInternal(object.type) && !this.keepsPrivate(to),
    );
    const message = `A private ${stranded?.object.type} is not sent behind an SFU or on another one-way link, where all may read it`;
    if (stranded) this.report(new GameStateError('invalid-value', message, { path: 'to' }));
  }

  /** It is an event, and not thrown, so that the app's call goes on without state. */
  #requireTransforms(link: LinkCore): void {
    if (!hasTransforms()) queueMicrotask(() => link.fail('unsupported-browser', NO_TRANSFORMS));
  }

  #tapOf(token: string): Tap | undefined {
    return this.#parts.taps.all.find((tap) => tap.token === token);
  }

  #identify(token: string, isCarrier: boolean): Source {
    const { links, tracks } = this.#parts;
    const tap = this.#tapOf(token);
    const link = links.get(tap?.link ?? NaN);
    try {
      if (tap && isCarrier) tracks.known.add(tap.endpoint.track!);
      if (tap && link) return identify(tap, link, links.values());
      for (const each of links.values())
        if (each.channelToken === token) return identifyChannel(each);
    } catch (cause) {
      this.report(
        new GameStateError('listener-failed', `The peer function threw: ${textOf(cause)}`, {
          cause,
        }),
      );
    }
    return { scope: `receiver ${token}` };
  }

  #onEvents(events: HostEvent[]): void {
    const { links } = this.#parts;
    for (const event of events) {
      if (event.kind === 'frame') links.get(event.link)?.noteFrame(event);
      else if (event.kind === 'transport') links.get(event.link)?.noteTransport(event);
      else if (event.kind === 'join' || event.kind === 'sighting')
        links.get(event.link)?.notePeer(event.name ?? unnamedId(event.peer));
    }
    this.receive(events.filter((event) => event.kind !== 'frame' && event.kind !== 'transport'));
  }

  /** Chromium ends a closed tab's process as soon as this returns, so the worker is given time for its goodbye. */
  #closeWithPage(): void {
    const until = this.now() + (this.peers.size || this.#isLingering ? GOODBYE_MS : 0);
    if (this.#isLingering) this.#parts.client.tell((api) => api.linger(0));
    this.#closing ??= this.#close(closedError());
    // The count ends it where a test has stopped the clock.
    for (let count = 0; count < 5e6 && this.now() < until; count++);
  }

  async #close(reason: GameStateError, lingers = false): Promise<void> {
    const { client, links, taps, tracks } = this.#parts;
    this.end(reason, { awaitsReceipts: lingers });
    taps.owner.isOpen = false;
    this.#isLingering = lingers;
    if (lingers) client.tell((api) => api.linger(LINGER_MS));
    await Promise.all([...links.values()].map((link) => link.close()));
    removeEventListener('pagehide', this.#onPageHide);
    this.messenger.close(reason);
    tracks.close();
    // An app's worker runs on, and would keep the streams of these.
    for (const tap of taps.all) if (!isNeededByMedia(tap)) taps.forget(tap, !isReplaced(tap));
    await client.ask((api) => api.stop()).catch(() => undefined);
    clearInterval(this.#timer);
    client.disconnect(reason);
    whenUnneeded(taps.all, () => client.terminate());
  }
}
