// A request is two messages, so it arrives once, in order, and after the state before it.
//
//   caller    $Buy.request { call, ... }  ───────────────>  handler
//             <───────  $Buy.reply { call, ... }, or $failure { call, code, reason }

import type { Catalog } from '../codec/catalog.js';
import { badValue, GameStateError, textOf, type ErrorCode } from '../codec/error.js';
import type { AnyObject, Layout } from '../codec/layout.js';
import type { PlainObject } from '../codec/plain-object.js';
import type { MessageOf, ReplyOf, TypeDefinition } from '../codec/type-definition.js';
import { CALL, FAILURE, REPLY_TAG_OFFSET, REQUEST_TAG_OFFSET } from '../common/internal-types.js';
import type { EventTimes } from './events.js';
import { checkGivingUp } from './messenger.js';
import { PeerState, type Peer } from './peer.js';
import { prepareFields, withoutLoneSurrogates, type SendOptions } from './publishing.js';

/** The message types that have a `reply`, or the one of them with this name. */
export type RequestType<D extends TypeDefinition, N = string> = Extract<
  D,
  { name: N; reply: object }
>;

/** The options of `request`. */
export interface RequestOptions<D extends TypeDefinition = never> {
  /** The peer who is asked, or its id. In a server's room, it is by default the server. */
  to?: Peer<D> | string;
  /** Gives up after this long, and rejects with `timeout`. Default 30,000. */
  timeoutMs?: number;
  /** Gives up when it is aborted, and rejects with `aborted`, whose `cause` is the signal's reason. */
  signal?: AbortSignal;
}

/** What a handler is given. */
export interface IncomingRequest<
  Type extends TypeDefinition,
  D extends TypeDefinition = Type,
> extends EventTimes {
  /** The peer who asks. */
  peer: Peer<D>;
  /** The request, with its `type` and fields. */
  message: MessageOf<Type>;
  /**
   * Ends the handler by throwing. The request rejects with `request-refused`, and has up to 1,000
   * characters of `reason` as its message, which the caller should show as text.
   */
  refuse(this: void, reason: string): never;
}

/** Answers one type of request. Where the reply has no required field, it may return nothing. */
export type RequestHandler<Type extends TypeDefinition, D extends TypeDefinition = Type> = (
  request: IncomingRequest<Type, D>,
) => object extends ReplyOf<Type, 'given'>
  ? ReplyOf<Type, 'given'> | void | PromiseLike<ReplyOf<Type, 'given'> | void>
  : ReplyOf<Type, 'given'> | PromiseLike<ReplyOf<Type, 'given'>>;

const DEFAULT_TIMEOUT_MS = 30_000;
/** Of one peer's requests, whose handlers have not ended. */
const MAX_RUNNING = 1024;
const MAX_REASON_LENGTH = 1000;

type FailureCode = (typeof FAILURE.fields.code.values)[number];

const CAUSES: Partial<Record<ErrorCode, string>> = {
  'no-handler': 'has no handler for it. Call game.handle there before requests can come',
  'handler-failed': 'has a handler that failed, and has reported why on its own side',
  'limit-exceeded': `is still handling ${MAX_RUNNING} of our requests`,
  'type-mismatch': 'defines that type or its reply in another way',
  'peer-left': 'left, reloaded or restarted first',
  timeout: 'did not answer in time',
  aborted: 'had not answered when the signal was aborted',
};

/** What requests need of their session. */
export interface RequestOwner {
  readonly catalog: Catalog;
  readonly server?: string;
  readonly closed: boolean;
  readonly peersById: ReadonlyMap<string, PeerState>;
  random32(): number;
  schedule(action: () => void, delayMs: number): () => void;
  sendChecked(message: AnyObject, options: SendOptions): Promise<void>;
  report(error: GameStateError, peer?: PeerState): void;
}

interface Arrival extends EventTimes {
  peer: PeerState;
  message: AnyObject;
}

/** A request of ours that has not ended. */
interface Call {
  layout: Layout;
  to: PeerState | string;
  /** Its peer has it. */
  isDelivered: boolean;
  end(error: unknown, reply?: PlainObject): void;
}

function idOf(to: PeerState | string): string {
  return typeof to === 'string' ? to : to.id;
}

function fail({ layout, to, end }: Call, code: ErrorCode, details?: { cause: unknown }): void {
  const message = `${layout.name} got no reply: ${JSON.stringify(idOf(to))} ${CAUSES[code]}`;
  end(new GameStateError(code, message, details));
}

/** Both ends of `request` and `handle`. */
export class Requests {
  /** By the type's tag. */
  readonly #handlers = new Map<number, (request: unknown) => unknown>();
  /** By number. */
  readonly #calls = new Map<unknown, Call>();
  readonly #running = new WeakMap<PeerState, { count: number }>();
  /** It starts at random, so that a reply to the page before a reload answers nothing of ours. */
  #lastNumber?: number;

  constructor(readonly owner: RequestOwner) {}

  handle(type: string, handler: (request: unknown) => unknown): () => void {
    const { tag } = this.#layoutOf(type);
    if (typeof handler !== 'function') throw badValue('handler', 'a function', handler);
    if (this.#handlers.has(tag)) throw badValue('type', 'one that has no handler yet', type);
    const own = (request: unknown): unknown => handler(request);
    this.#handlers.set(tag, own);
    return () => void (this.#handlers.get(tag) === own && this.#handlers.delete(tag));
  }

  /** Takes a checked message. */
  request(message: AnyObject, options: RequestOptions): Promise<PlainObject> {
    const { owner } = this;
    const layout = this.#layoutOf(message.type);
    const { timeoutMs = DEFAULT_TIMEOUT_MS, signal } = options;
    const to: unknown = options.to ?? (owner.server === 'self' ? undefined : owner.server);
    if (typeof to !== 'string' && !(to instanceof PeerState))
      throw badValue('to', 'one peer, or its id', to);
    checkGivingUp(options);
    const number = (this.#lastNumber = (this.#lastNumber ?? owner.random32()) + 1);
    const type = owner.catalog.byTag.get(REQUEST_TAG_OFFSET + layout.tag)!.name;
    return new Promise((resolve, reject) => {
      const ending = new AbortController();
      const end: Call['end'] = (error, reply) => {
        this.#calls.delete(number);
        ending.abort();
        if (reply) resolve(reply);
        else reject(error);
      };
      const call = { layout, to, isDelivered: false, end };
      const abort = (): void => fail(call, 'aborted', { cause: signal!.reason });
      if (signal?.aborted) return abort();
      const sending = owner.sendChecked(
        { ...message, type, [CALL]: number },
        { to: to as string, signal: ending.signal },
      );
      this.#calls.set(number, call);
      signal?.addEventListener('abort', abort, { signal: ending.signal });
      if (timeoutMs < 2 ** 31)
        ending.signal.onabort = owner.schedule(() => fail(call, 'timeout'), timeoutMs);
      sending.then(
        () => (call.isDelivered = true),
        (error: unknown) => this.#noteMissed(call, error as GameStateError),
      );
    });
  }

  /** Takes a request, a reply or a failure. */
  receive(arrival: Arrival): void {
    const { peer, message } = arrival;
    const { catalog, closed } = this.owner;
    const { tag, typeTag = NaN } = catalog.layoutOf(message);
    const { [CALL]: number = message.call, ...fields } = message as PlainObject;
    if (closed) return;
    if (tag === REQUEST_TAG_OFFSET + typeTag) {
      const layout = catalog.byTag.get(typeTag)!;
      return void this.#answer(layout, number, {
        ...arrival,
        message: { ...fields, type: layout.name },
      });
    }
    const call = this.#calls.get(number);
    if (!call || idOf(call.to) !== peer.id) return;
    delete fields.type;
    if (typeTag === call.layout.tag) call.end(undefined, fields);
    else if (tag !== FAILURE.tag) fail(call, 'type-mismatch');
    else if (message.code !== 'request-refused') fail(call, message.code as FailureCode);
    else
      call.end(
        new GameStateError(message.code, String(message.reason).slice(0, MAX_REASON_LENGTH)),
      );
  }

  /** Our server keeps our seat through an outage, and answers afterwards. */
  noteLeave({ id }: PeerState): void {
    if (id === this.owner.server) return;
    for (const call of this.#calls.values()) if (idOf(call.to) === id) fail(call, 'peer-left');
  }

  /** Another page or game has this id now, and will not answer what the one before it was asked. */
  noteRestart(id: string): void {
    for (const call of this.#calls.values())
      if (call.isDelivered && idOf(call.to) === id) fail(call, 'peer-left');
  }

  close(reason: GameStateError): void {
    this.#handlers.clear();
    for (const { end } of this.#calls.values()) end(reason);
  }

  #layoutOf(type: string): Layout {
    const layout = this.owner.catalog.layoutOf({ type });
    if (layout.reply) return layout;
    throw badValue('type', 'a message type that has a reply', type);
  }

  #noteMissed(call: Call, error: GameStateError): void {
    const peer = this.owner.peersById.get(idOf(call.to));
    if (error.code === 'peer-refused' && peer?.mismatches.has(call.layout.tag))
      fail(call, 'type-mismatch');
    else call.end(error);
  }

  async #answer(
    layout: Layout,
    number: unknown,
    { peer, message, time, receivedAt }: Arrival,
  ): Promise<void> {
    const { owner } = this;
    const send = async (answer: AnyObject): Promise<void> => {
      if (!owner.closed) await owner.sendChecked(answer, { to: peer as unknown as Peer });
    };
    // A caller who cannot be told has left, or runs into its timeout.
    const sendFailure = (code: FailureCode, reason = ''): Promise<void> =>
      send({ type: FAILURE.name, call: number, code, reason }).catch(() => undefined);
    const handler = this.#handlers.get(layout.tag);
    const running = this.#running.get(peer) ?? { count: 0 };
    if (!handler) return sendFailure('no-handler');
    if (running.count >= MAX_RUNNING) return sendFailure('limit-exceeded');

    let refusal: GameStateError | undefined;
    const refuse = (reason: string): never => {
      const text = String(reason).slice(0, MAX_REASON_LENGTH);
      throw (refusal = new GameStateError('request-refused', withoutLoneSurrogates(text)));
    };
    this.#running.set(peer, running);
    running.count++;
    try {
      const result = handler({ peer, message, time, receivedAt, refuse });
      // An answer that is ready leaves with the state that the handler has published.
      const reply = (isThenable(result) ? await result : result) as PlainObject | undefined;
      const fields = prepareFields(
        { ...layout, name: `${layout.name}.reply`, fields: layout.reply! },
        reply ?? {},
      );
      const type = owner.catalog.byTag.get(REPLY_TAG_OFFSET + layout.tag)!.name;
      if (!owner.closed)
        owner
          .sendChecked({ ...fields, type, [CALL]: number }, { to: peer as unknown as Peer })
          .catch(({ code }: GameStateError) => {
            if (code === 'peer-refused') void sendFailure('type-mismatch');
          });
    } catch (cause) {
      if (refusal && cause === refusal) return void sendFailure('request-refused', refusal.message);
      void sendFailure('handler-failed');
      const text = `The '${layout.name}' handler failed: ${textOf(cause)}`;
      owner.report(new GameStateError('listener-failed', text, { cause }), peer);
    } finally {
      running.count--;
    }
  }
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === 'function';
}
