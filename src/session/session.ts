import { badValue, GameStateError } from '../codec/error.js';
import { fitsInteger, narrow, type Integer } from '../codec/integer.js';
import type { AnyObject, Layout } from '../codec/layout.js';
import { gameControl1 } from '../codec/objects/game-control.js';
import { dialectOf, type CodecOptions, type KnownObject } from '../codec/options.js';
import { estimateSize, sizeOfBody } from '../codec/size.js';
import type { MessageOf, ReplyOf, TypeDefinition } from '../codec/type-definition.js';
import type { Dialect } from '../codec/types.js';
import type { OutgoingMessage, ReplicaEvent } from '../replication/index.js';
import { idOf, keyOf } from '../common/identity.js';
import { isInternal, liveCatalogOf } from '../common/internal-types.js';
import {
  DEFAULT_TIMEOUT_MS,
  MAX_MESSAGE_BYTES,
  MAX_OBJECT_BYTES,
  MAX_TIMEOUT_MS,
} from '../common/limits.js';
import { checkPrecision, type LiveCatalog, type Precision } from '../common/precision.js';
import { historyOf, type PublishSettings } from '../common/publish-settings.js';
import { closedError, EventHub, type WaitOptions } from './event-hub.js';
import type { AnyEvent, EventStream } from './event-stream.js';
import type { EventNamed, GameEvent } from './events.js';
import { Messenger } from './messenger.js';
import type { Monitor } from './monitor.js';
import type { InternalObserver, Observer } from './observer.js';
import {
  OutgoingState,
  tooLarge,
  type Addressing,
  type Handle,
  type Slot,
} from './outgoing-state.js';
import { PeerDirectory } from './peer-directory.js';
import { checkDelay, type Peer, type ObjectNamed, type PeerState, type TypeName } from './peer.js';
import {
  checkRange,
  checkRecipients,
  prepare,
  settingsOf,
  type Publishable,
  type PublishOptions,
  type SendOptions,
} from './publishing.js';
import {
  Requests,
  type RequestHandler,
  type RequestOptions,
  type RequestType,
} from './requests.js';
import { SampleClock } from './sample-clock.js';
import { NodeView, type View, type ViewHooks } from './view.js';
import { setTimer } from '../common/alarm.js';

/** The options that every kind of game takes. */
export interface SessionOptions<D extends TypeDefinition = never> extends CodecOptions<D> {
  /** A peer that is silent for this long has left. From 2,000 to 30,000; default 5,000. */
  timeoutMs?: number;
  /**
   * How far in the past `'delayed'` mode samples, from 0 to 5,000. The default, `'adaptive'`,
   * follows each peer's jitter and loss, and each object's publish rate, which is known from its
   * second state, or its third below 3 Hz. A change of over 150 ms is complete within a second or
   * two.
   */
  delayMs?: number | 'adaptive';
  /**
   * The steps that your objects' distances and angles are rounded to. A smaller change is then not
   * sent, and a larger one takes fewer bytes. Only the sender needs it. By default nothing is
   * rounded.
   */
  precision?: Precision;
}

/** A game as Vue's `ref` and `reactive` type it: the same object, less its private fields. */
export type Unwrapped<D extends TypeDefinition> = Pick<
  Session<D>,
  '~types' | 'closed' | 'publish' | 'remove'
>;

/**
 * Publishing, messages, peers and events: what every kind of game has. `D` is the union of the
 * game's own type definitions, and `Own` the events that only this kind of game has. All times are
 * in milliseconds, on the local `performance.now()` clock.
 */
export abstract class Session<
  D extends TypeDefinition = never,
  Own extends { type: string } = never,
> {
  /** Never set. It lets TypeScript read a game's types when one entry of the package made it and another takes it. */
  declare readonly '~types'?: {
    /** Never called. */
    list(type: D): void;
  };
  /** @internal */
  readonly catalog: LiveCatalog;
  /** @internal */
  readonly dialect: Dialect;
  /** @internal */
  readonly timeoutMs: number;
  /** @internal */
  readonly outgoing: OutgoingState;
  /** @internal */
  readonly observers = new Set<Observer>();
  /** @internal A `SharedWorld`'s. */
  internalObserver?: InternalObserver;
  /** @internal The debug overlay's. */
  monitor?: Monitor;
  /** @internal In a room that a server rules: that server's id, or `'self'` on the server. */
  server?: string;
  /** @internal Told why the game has closed. */
  onEnd?: (reason: GameStateError) => void;
  /** @internal */
  readonly messenger: Messenger;
  /** @internal */
  readonly requests = new Requests(this);
  /** @internal False where only the draft's own payload is spoken. */
  speaksOurPackets = true;
  /** @internal */
  maxObjectBytes = MAX_OBJECT_BYTES;
  /** @internal */
  readonly clock = new SampleClock(
    () => this.now(),
    (error) => this.report(error),
  );
  /** @internal */
  protected readonly eventTypes = ['join', 'leave', 'remove', 'error'];
  readonly #directory: PeerDirectory;
  /** @internal */
  protected readonly hub = new EventHub<AnyEvent>(
    (error) => this.report(error),
    () => this.#paceMessages(),
  );
  #areMessagesPaused = false;
  #turnTime?: number;

  /**
   * Throws `invalid-value` for a wrong option, and `invalid-type` if two types share a name or a
   * tag.
   */
  protected constructor(options: SessionOptions<D>) {
    this.catalog = liveCatalogOf(options.types, checkPrecision(options.precision));
    this.outgoing = new OutgoingState(this);
    this.dialect = dialectOf(options);
    this.timeoutMs = checkRange(
      'timeoutMs',
      options.timeoutMs ?? DEFAULT_TIMEOUT_MS,
      2000,
      MAX_TIMEOUT_MS,
    );
    this.#directory = new PeerDirectory(this, this.hub, checkDelay(options.delayMs ?? 'adaptive'));
    this.messenger = new Messenger(this);
  }

  /** @internal Vue leaves an object with a tag unwrapped. A proxy would hide private fields. */
  get [Symbol.toStringTag](): string {
    return 'Session';
  }

  /** Who is here now, by `peer.id`. */
  get peers(): ReadonlyMap<string, Peer<D>> {
    return this.#directory.byId as ReadonlyMap<string, unknown> as ReadonlyMap<string, Peer<D>>;
  }

  /** @internal */
  get peersByNumber(): ReadonlyMap<number, PeerState> {
    return this.#directory.byNumber;
  }

  /** @internal */
  get peersById(): ReadonlyMap<string, PeerState> {
    return this.#directory.byId;
  }

  /** Whether the game was closed, or its worker failed. */
  get closed(): boolean {
    return this.hub.closed;
  }

  /**
   * Sets the state of one or more of your objects. The values are copied, and a lone surrogate in
   * text becomes U+FFFD. An array that encodes to 1,050 bytes or less arrives whole or not at all;
   * a larger one is split between objects.
   *
   * If it throws, nothing is published:
   *
   * - `invalid-value`, with the field's path, for a wrong value, such as NaN or a quaternion whose
   *   length is not 1, and for a cycle of parents. To swap a parent and its child, publish both in
   *   one array.
   * - `too-large` for an object that encodes to over 500,000 bytes.
   * - `limit-exceeded` beyond 16,384 objects, 32,000,000 bytes in all, or 32 ancestors.
   */
  publish(objects: Publishable<D> | readonly Publishable<D>[], options: PublishOptions = {}): void {
    if (this.closed) throw closedError();
    const inputs = (Array.isArray(objects) ? objects : [objects]) as AnyObject[];
    const settings = settingsOf(inputs, options, this.#timeOfTurn());
    const to = checkRecipients(options.to)?.map((each) =>
      typeof each === 'string' ? each : each.id,
    );
    if (to && !this.keepsPrivate?.(to))
      throw badValue(
        'to',
        'left out behind an SFU and on other one-way links, where all may read it',
        options.to,
      );
    const { objects: changed, slots } = this.outgoing.publish(
      inputs,
      settings,
      this.#prepareOwn,
      to && (() => to),
    );
    for (const observer of this.observers)
      changed.forEach((object, index) =>
        observer.change({
          key: slots[index]!.key,
          object,
          time: settings.time,
          isInput: historyOf(object.type, settings) > 0,
          isTeleport: settings.teleport,
        }),
      );
  }

  /**
   * Removes one of your objects, if it exists. For an `Unknown` one, give its tag as the type.
   *
   * Its children pass to any object of another type that has the same id. If that would form a
   * cycle or too long a chain, it throws as `publish` does, so remove or reparent the children
   * first.
   */
  remove(type: TypeName<D> | Integer, id: Integer): void {
    if (this.closed) throw closedError();
    if (!fitsInteger(id, 64, false)) throw badValue('id', 'an id', id);
    if (typeof type !== 'string' && !fitsInteger(type, 64, false))
      throw badValue('type', 'a name or a tag', type);
    const tag = typeof type === 'string' ? this.catalog.layoutOf({ type }).tag : narrow(type);
    const isOurs = !isInternal(this.catalog.byTag.get(tag)?.name ?? '');
    const key = isOurs && this.outgoing.remove(tag, narrow(id));
    if (!key) return;
    const time = this.#timeOfTurn();
    this.sendRemoval(key, time);
    for (const observer of this.observers) observer.change({ key, time });
  }

  /**
   * Sends a message, which arrives once, in order, and after the state that was published before
   * it. Resolves when every recipient has acknowledged it, which with no one present is at once,
   * except in a server's room.
   *
   * If a recipient misses it, it waits for the others and then rejects. The error's `missed` says
   * who, and why:
   *
   * - `peer-left`: the peer left, timed out or lost its seat first, or no peer has that id.
   * - `peer-unreachable`: the peer never connected, or acknowledged nothing for the game's
   *   `timeoutMs` plus 2 s, as when only one side has a link. A server was out of reach for longer
   *   than it keeps a seat.
   * - `peer-refused`: the peer could not decode it, most likely because its `types` lacks the type.
   * - `peer-outdated`: the peer runs release 1.0, which has no messages.
   * - `limit-exceeded`: 8,192 messages or 8,000,000 bytes are already queued for the peer.
   *
   * After `peer-left` or `peer-unreachable` the peer may have it all the same, if only the
   * acknowledgement was lost.
   *
   * If you ignore the promise, a miss other than `peer-left` becomes an `error` event, at most once
   * a second. A wrong value (`invalid-value`) or a message of over 264,000 bytes (`too-large`)
   * rejects at once, as an ordinary unhandled rejection.
   */
  send(message: MessageOf<D> | MessageOf<D, 'given'>, options: SendOptions<D> = {}): Promise<void> {
    try {
      return this.sendChecked(this.#prepareMessage(message), options as SendOptions);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /**
   * Sends one peer a message whose type has a `reply`, and resolves to what its handler returns.
   * The handler runs at most once. It rejects with any code of `send`, with `closed`, or with:
   *
   * - `request-refused`: the handler called `refuse`. The error's `message` is its reason.
   * - `handler-failed`: the handler threw, or returned a wrong value. The text stays on its side,
   *   as a `listener-failed` error.
   * - `no-handler`: the peer has no handler for the type.
   * - `peer-left`: the peer left or reloaded before it answered. A request to or from a server
   *   waits through an outage.
   * - `limit-exceeded`: the peer is still handling 1,024 of your requests.
   * - `type-mismatch`: the peer defines the type or its reply in another way.
   * - `timeout` or `aborted`: you gave up.
   *
   * After `peer-left`, `timeout`, `aborted` or `closed`, the handler may have run.
   */
  async request<N extends RequestType<D>['name']>(
    message: {
      /** The name of a message type that has a `reply`. */
      type: N;
    } & MessageOf<RequestType<D>, 'given'>,
    options: RequestOptions<D> = {},
  ): Promise<ReplyOf<RequestType<D, N>>> {
    const reply = this.requests.request(this.#prepareMessage(message), options as RequestOptions);
    return (await reply) as ReplyOf<RequestType<D, N>>;
  }

  /** Answers the requests of one type, which has one handler at a time. Returns a function that removes it. */
  handle<N extends RequestType<D>['name']>(
    type: N,
    handler: RequestHandler<RequestType<D, N>, D>,
  ): () => void {
    return this.requests.handle(type, handler as (request: unknown) => unknown);
  }

  /** Makes a view of all peers' objects of one type. */
  createView<N extends TypeName<D>, Node>(
    type: N,
    hooks: ViewHooks<Node, ObjectNamed<N, D>, [peer: Peer<D>]>,
  ): View;
  /**
   * Makes a view of all peers' objects. It creates a node when an object is first drawn, and destroys
   * it when the object is drawn no more, which is later than the events say.
   */
  createView<Node>(hooks: ViewHooks<Node, KnownObject<D>, [peer: Peer<D>]>): View;
  createView(first: unknown, hooks = first): View {
    const only = typeof first === 'string' ? this.catalog.layoutOf({ type: first }) : undefined;
    return new NodeView(hooks, this.clock, (moment, view) => {
      for (const peer of this.#directory.byId.values()) peer.draw(moment, view, only);
    });
  }

  /**
   * Calls `listener` for each event of one type, and returns a function that unsubscribes. If a
   * listener throws, the game reports `listener-failed` and still calls the others.
   */
  on<N extends (GameEvent<D> | Own)['type'] & string>(
    type: N,
    listener: (event: EventNamed<N, D, Own>) => void,
  ): () => void {
    return this.listen(type, listener);
  }

  /**
   * All events from now on, in order, in a queue of their own. Aborting the signal ends it at once.
   * When the game closes, it ends after the events that are queued.
   */
  events({
    signal,
  }: {
    /** Ends the stream when it is aborted. */
    signal?: AbortSignal;
  } = {}): EventStream<GameEvent<D> | Own> {
    return this.hub.stream(signal) as EventStream<unknown> as EventStream<GameEvent<D> | Own>;
  }

  /** Resolves to the next event of one type. It rejects with `closed` if the game closes first. */
  waitFor<N extends (GameEvent<D> | Own)['type'] & string>(
    type: N,
    options: WaitOptions<EventNamed<N, D, Own>> = {},
  ): Promise<EventNamed<N, D, Own>> {
    const waiting: Promise<unknown> = this.hub.waitFor(
      this.#checkEventType(type),
      options as WaitOptions<unknown>,
    );
    return waiting as Promise<EventNamed<N, D, Own>>;
  }

  /** @internal */
  protected listen(type: string, listener: (event: never) => unknown): () => void {
    return this.hub.on(this.#checkEventType(type), listener as (event: unknown) => void);
  }

  /** @internal */
  now(): number {
    return performance.now();
  }

  /** @internal Returns a function that cancels it. */
  schedule(action: () => void, delayMs: number): () => void {
    return setTimer(action, delayMs);
  }

  /** @internal */
  random32(): number {
    return crypto.getRandomValues(new Uint32Array(1))[0]!;
  }

  /** @internal A turn that runs long is no longer one moment. */
  timeOfNextPublish(): number {
    const now = this.now();
    return now - (this.#turnTime ?? NaN) < 5 ? this.#turnTime! : now;
  }

  /** @internal A copy that is fit to send. Throws for all that is wrong with one object by itself. */
  prepare(input: AnyObject): AnyObject {
    const object = prepare(input, this.catalog, this.dialect);
    this.outgoing.measure(object);
    return object;
  }

  /** @internal Fragments have room to spare, so an estimate will do. */
  sizeOf(object: AnyObject): number {
    const layout = this.catalog.layoutOf(object);
    return estimateSize(layout.base ?? layout, object, this.dialect);
  }

  /** @internal Sends a checked message of any type. */
  sendChecked(message: AnyObject, options: SendOptions): Promise<void> {
    const actual = sizeOfBody(this.catalog.layoutOf(message), message, this.dialect);
    if (actual > MAX_MESSAGE_BYTES) throw tooLarge(message, actual, MAX_MESSAGE_BYTES);
    for (const observer of this.observers) observer.flush?.();
    return this.messenger.send(message, actual, this.#timeOfTurn(), options);
  }

  /** @internal Whether an object can be sent to these peers, and kept from all others. Absent where none can. */
  keepsPrivate?(ids: readonly string[]): boolean;

  /** @internal Publishes checked objects of the SDK's own types, which the game's observers and interests do not see. */
  publishInternal(
    objects: AnyObject[],
    options: PublishOptions = {},
    addressing?: Addressing,
  ): void {
    const settings = settingsOf(objects, options, this.#timeOfTurn());
    const { time, teleport: isTeleport } = settings;
    const changes = this.outgoing.publish(objects, settings, (object) => object, addressing);
    changes.objects.forEach((object, index) => {
      if (!this.catalog.layoutOf(object).base) return;
      const { key } = changes.slots[index]!;
      for (const observer of this.observers)
        observer.sharedChange?.({ key, object, time, isTeleport });
    });
  }

  /** @internal */
  removeInternal({ tag }: Pick<Layout, 'tag'>, id: Integer): void {
    const [key, time] = [keyOf(tag, id), this.#timeOfTurn()];
    const isShared = this.outgoing.remove(tag, id) && this.catalog.byTag.get(tag)?.base;
    this.sendRemoval(key, time);
    if (!isShared) return;
    for (const observer of this.observers) observer.sharedChange?.({ key, time });
  }

  /** @internal The objects must not be changed. There may be none. */
  abstract sendState(
    objects: AnyObject[],
    handles: readonly Handle[],
    settings: PublishSettings,
    unchanged?: readonly Slot[],
  ): void;

  /** @internal It must end in a `receipt` event for each peer. */
  abstract sendMessage(outgoing: OutgoingMessage): void;

  /** @internal */
  abstract cancelMessage(ticket: number): void;

  /** @internal For the worker's `HostWatch`. */
  answerPing?(): void;

  /** @internal While paused, messages wait with their senders. */
  abstract pauseMessages(isPaused: boolean): void;

  /** @internal */
  abstract sendRemoval(key: string, time: number): void;

  /** @internal */
  isHeard(type: string): boolean {
    return this.hub.isHeard(type);
  }

  /** @internal With no one listening, an error goes to the console. */
  report(error: GameStateError, peer?: PeerState, more?: object): void {
    const now = this.now();
    const event = { type: 'error', error, peer, time: now, receivedAt: now, ...more };
    this.monitor?.error(error, peer?.id);
    if (this.hub.isHeard('error')) this.hub.emit(event);
    else if (!this.closed) console.warn('gamestate-rtp:', error);
  }

  /** @internal Applies events in one go, so that a listener for any of them sees the state of all. */
  receive(events: readonly ReplicaEvent[]): void {
    this.monitor?.received(events);
    this.#directory.apply(events);
    this.#paceMessages();
  }

  /** @internal With `awaitsReceipts`, the caller closes the messenger when no more can come. */
  end(reason: GameStateError, options?: { awaitsReceipts: boolean }): void {
    this.hub.close(reason);
    for (const observer of this.observers) observer.close();
    this.internalObserver?.close();
    this.monitor?.close();
    this.requests.close(reason);
    this.messenger.close(reason, options);
    this.#directory.clear();
    this.outgoing.clear();
    this.onEnd?.(reason);
  }

  readonly #prepareOwn = (input: AnyObject): AnyObject => {
    const object = prepare(input, this.catalog, this.dialect);
    if (object.type !== gameControl1.name) return object;
    // While the same buttons are held, their time stays that of the press.
    const last = this.outgoing.find(gameControl1.tag, idOf(object))?.object;
    if (object.buttons === last?.buttons)
      object.buttonsTime = input.buttonsTime ?? last!.buttonsTime;
    return object;
  };

  /** Throws for a wrong value, and where no message can be sent. */
  #prepareMessage(message: unknown): AnyObject {
    if (this.closed) throw closedError();
    if (this.speaksOurPackets)
      return prepare(message as AnyObject, this.catalog, this.dialect, 'message');
    const text = "The draft's own payload has no messages. Use an OpusEndpoint";
    throw new GameStateError('peer-outdated', text);
  }

  /** Messages are never thinned, so a reader who is far behind holds up their senders. */
  #paceMessages(): void {
    const { isFull } = this.hub;
    if (isFull === this.#areMessagesPaused || this.closed) return;
    this.pauseMessages((this.#areMessagesPaused = isFull));
    const message =
      'An events() stream has too many unread messages. No more arrive until it is read or closed';
    if (isFull) this.report(new GameStateError('limit-exceeded', message));
  }

  /** All that is published in one turn of the event loop is of one moment, and shares a stamp. */
  #timeOfTurn(): number {
    // A promise is quicker to queue than queueMicrotask, which calls into the browser.
    if (this.#turnTime === undefined)
      void Promise.resolve().then(() => (this.#turnTime = undefined));
    return (this.#turnTime = this.timeOfNextPublish());
  }

  #checkEventType(type: string): string {
    if (this.eventTypes.includes(type) || (this.catalog.byName.has(type) && !isInternal(type)))
      return type;
    throw badValue(
      'type',
      `an object type, a message type or one of ${this.eventTypes.join(', ')}`,
      type,
    );
  }
}
