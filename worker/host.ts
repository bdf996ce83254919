import { setTimer } from '../src/common/alarm.js';
import { finalizer, releaseProxy, wrap, type Remote } from 'comlink';
import { liveCatalogOf } from '../src/common/internal-types.js';
import { BatchReader, isBatch, postBatch, type Batch } from '../src/protocol/batch.js';
import {
  Command,
  readPublish,
  type ChannelMessage,
  type ChannelSettings,
  type HostApi,
  type HostEvent,
  type HostSettings,
  type NetworkConditions,
  type PageApi,
  type Reception,
  type SfuOrders,
  type SfuStatus,
  type TapSettings,
  type ToPage,
  type ToWorker,
} from '../src/protocol/messages.js';
import {
  Fallback,
  Loop,
  Replica,
  SocketPath,
  type Goodbye,
  type LinkStats,
  type SocketSettings,
} from '../src/replication/index.js';
import type { Source } from '../src/common/identity.js';
import { roomWideFilter } from '../src/common/room-wide.js';
import { Carrier } from './carrier.js';
import { Feed } from './feed.js';
import type { Services } from './link-context.js';
import { MediaReceiver } from './media-receiver.js';
import { MediaSender } from './media-sender.js';
import { Outbox } from './outbox.js';
import { PacketReceiver } from './packet-receiver.js';
import { SfuRoom } from './sfu-room.js';
import { endTap, tapOf, taps } from './tap.js';
import { LinkPaths } from './link-paths.js';

/** Under load, the page hears from us at most this often. After a quiet spell it hears at once. */
const BATCH_GAP_MS = 4;
/** Goodbyes on media wait for a frame, which a paused track never gives. */
const GOODBYE_MS = 250;
/** `performance.now()` stops while the machine sleeps on most systems, and the date does not. */
const LEAST_SLEEP_MS = 1000;

interface OpenLink {
  context: LinkPaths;
  carrier: Carrier;
  tokens: Set<string>;
}

function pause(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

/** The worker's half of one `GameState`. */
export class Host implements HostApi {
  readonly #page: Remote<PageApi>;
  readonly #links = new Map<number, OpenLink>();
  readonly #feeds = new Map<string, Feed>();
  /** By token, the link that a tap now works for. */
  readonly #owners = new Map<string, OpenLink>();
  #services!: Services;
  #outbox!: Outbox;
  readonly #loop = new Loop(
    {
      now: () => this.#services.now(),
      schedule: (turn, delayMs) => setTimer(() => this.#guard(turn), delayMs),
    },
    {
      advance: (now) => this.#advance(now),
      pump: (now, hasAdvanced) => this.#pump(now, hasAdvanced),
      earlyMs: (now) => (this.#noticeSleep(now) ? Infinity : 0),
      lateMs: () => (this.#links.size ? 0 : Infinity),
    },
  );
  #postedAt = -Infinity;
  #areMessagesPaused = false;
  #lingersUntil = -Infinity;
  #dateOffset = Infinity;
  /** How long the machine slept before this turn, if our clock does not show that. */
  #sleptMs = 0;

  constructor(
    readonly port: MessagePort,
    readonly observe: (event: HostEvent) => void,
  ) {
    // Ahead of Comlink's listeners, so that a batch does not wait for them.
    port.addEventListener('message', (event: MessageEvent<ToWorker>) => {
      const { data } = event;
      if (isBatch(data)) this.#guard(() => this.#run(data));
      else if ('ack' in data) this.#outbox.acknowledge();
      // A link listens until it has closed, which the page learns a little later.
      else if ('bytes' in data)
        this.#guard(() => this.#links.get(data.link)?.context.receive(data, this.#services.now()));
      else return;
      this.#settle();
      event.stopImmediatePropagation();
    });
    this.#page = wrap<PageApi>(port);
  }

  clock(): [number, number] {
    return [performance.now(), performance.timeOrigin];
  }

  start({ dialect, types, timeoutMs, precision }: HostSettings, clockOffset: number): void {
    const catalog = liveCatalogOf(types, precision);
    const instance = crypto.getRandomValues(new Uint32Array(1))[0]! || 1;
    const emit = (event: HostEvent): void => {
      this.#outbox.push(event);
      this.observe(event);
    };
    this.#outbox = new Outbox(catalog);
    this.#services = {
      replica: new Replica({ instance, catalog, dialect, timeoutMs, hasPage: true }, emit),
      now: () => performance.now() + clockOffset,
      emit,
      settle: () => this.#settle(),
      identify: (token, isCarrier) => this.#page.identify(token, isCarrier),
      mimeTypeOf: (token, payloadType) => this.#page.mimeTypeOf(token, payloadType),
      hasRtx: (token) => this.#page.hasRtx(token),
    };
    this.#services.replica.messages.isReady = () =>
      !this.#areMessagesPaused && this.#outbox.hasRoomForMessages;
  }

  openLink(id: number, twoWay: boolean, maxBitrate: number): void {
    const context = new LinkPaths(
      this.#services,
      this.#services.replica.openLink({ id, twoWay, maxBitrate }),
    );
    this.#links.set(id, { context, carrier: new Carrier(context), tokens: new Set() });
  }

  noteInterest(id: number): void {
    this.#links.get(id)!.context.link.hasInterest = true;
  }

  addChannel(id: number, settings: ChannelSettings): void {
    const { context } = this.#links.get(id)!;
    context.input ??= new PacketReceiver(context, settings);
    context.fallback = new Fallback(settings.readsRtp, (message) =>
      this.#sendOnChannel(id, message),
    );
  }

  setChannelOpen(id: number, isOpen: boolean, hasCarrier: boolean): void {
    const { context, carrier } = this.#links.get(id)!;
    const now = this.#services.now();
    context.fallback!.setOpen(isOpen, now);
    if (hasCarrier) carrier.expectFrames(now);
    this.#settle();
  }

  addSocket(id: number, settings: SocketSettings, source: Source): void {
    const { context } = this.#links.get(id)!;
    const transmit = (frame: Uint8Array): void =>
      this.#sendOnChannel(id, frame, { isOnSocket: true });
    context.input = new PacketReceiver(context, { token: source.scope, source });
    context.link.socket = new SocketPath(settings, transmit, this.#services.now());
  }

  setSocketOpen(id: number, isOpen: boolean): void {
    this.#links.get(id)!.context.link.socket!.setOpen(isOpen);
    this.#settle();
  }

  addSfu(id: number, roomWide: readonly string[]): void {
    const { context } = this.#links.get(id)!;
    const filter = roomWideFilter(this.#services.replica.settings.catalog, roomWide);
    context.sfu = new SfuRoom(context, filter, (packet, stream) =>
      this.#sendOnChannel(id, packet, stream),
    );
  }

  updateSfu(id: number, orders: SfuOrders): SfuStatus {
    const { context, carrier } = this.#links.get(id)!;
    const now = this.#services.now();
    const status = { ...context.sfu!.update(orders, now), hasFrames: carrier.hasFrames(now) };
    this.#settle();
    return status;
  }

  setReception(id: number, participant: string, reception: Reception): void {
    this.#links.get(id)!.context.sfu!.setReception(participant, reception, this.#services.now());
    this.#settle();
  }

  noteServer(name: string): void {
    this.#services.replica.messages.hasSeat = (each) => each === name;
  }

  linger(ms: number): void {
    this.#lingersUntil = this.#services.now() + ms;
    this.#areMessagesPaused = true;
  }

  async closeLink(id: number, goodbye: Goodbye): Promise<void> {
    const { replica, now } = this.#services;
    const link = this.#links.get(id)!;
    const { sendStreams } = link.context.link;
    while (now() < this.#lingersUntil && !replica.hasDelivered(link.context.link, now()))
      await pause(10);
    replica.closeLink(link.context.link, goodbye);
    for (const token of link.tokens) {
      const handler = taps.get(token)?.handler;
      if (handler instanceof MediaReceiver) handler.close();
    }
    link.context.input?.close();
    link.context.sfu?.close(this.#services.now());
    this.#settle();
    // The last wait lets the frames leave the stream before the page stops their track.
    for (let waited = 0, ended = !sendStreams.size; !ended && waited < GOODBYE_MS; waited += 20) {
      ended = [...sendStreams].every((stream) => stream.ended);
      await pause(20);
    }
    for (const token of link.tokens) this.unbindTap(token);
    this.#links.delete(id);
  }

  addFeed(id: string, samples: WritableStream<unknown>): void {
    this.#feeds.set(id, new Feed(samples));
  }

  removeFeed(id: string): void {
    this.#feeds.get(id)?.close();
    this.#feeds.delete(id);
  }

  bindTap(settings: TapSettings): void {
    const { token, role, feed = '' } = settings;
    const link = this.#links.get(settings.link)!;
    this.unbindTap(token);
    this.#owners.set(token, link);
    link.tokens.add(token);
    tapOf(token).handler =
      role === 'carrier'
        ? link.carrier.addTrack(token, this.#feeds.get(feed))
        : role === 'sender'
          ? new MediaSender(link.context, token)
          : new MediaReceiver(link.context, settings);
    this.#settle();
  }

  unbindTap(token: string): void {
    const link = this.#owners.get(token);
    const tap = taps.get(token);
    if (tap?.handler instanceof MediaReceiver) tap.handler.close();
    if (tap) tap.handler = undefined;
    link?.carrier.removeTrack(token);
    link?.tokens.delete(token);
    this.#owners.delete(token);
  }

  forgetTap(token: string, endsStreams = false): void {
    this.unbindTap(token);
    if (endsStreams) endTap(token);
    else taps.delete(token);
  }

  hasFrames(token: string): boolean {
    return taps.get(token)?.hasFrames ?? false;
  }

  stats(link: number): LinkStats {
    return this.#links.get(link)!.context.link.stats(this.#services.now());
  }

  simulate(link: number, conditions: NetworkConditions): void {
    this.#links.get(link)!.context.conditions = conditions;
  }

  capturePacket(link: number): Promise<Uint8Array> {
    return new Promise((resolve) => this.#links.get(link)!.context.packetWaiters.push(resolve));
  }

  stop(): void {
    for (const token of this.#owners.keys()) this.forgetTap(token);
    this.#links.clear();
    this.#loop.stop();
  }

  /** The page has let go. In an app's worker, Comlink would otherwise hold the port, and us, for good. */
  [finalizer](): void {
    // A game that has failed disconnects without asking us to stop.
    this.stop();
    this.#page[releaseProxy]();
  }

  #sendOnChannel(link: number, message: Uint8Array, way?: Partial<ChannelMessage>): void {
    const bytes = message.slice();
    this.port.postMessage({ link, bytes, ...way } satisfies ToPage, [bytes.buffer]);
  }

  #run(batch: Batch): void {
    const { replica } = this.#services;
    const now = this.#services.now();
    for (const reader = new BatchReader(replica.settings.catalog, batch); !reader.done;) {
      const command = reader.number();
      if (command === Command.publish) {
        replica.publish(...readPublish(reader), now);
      } else if (command === Command.remove) {
        replica.remove(reader.extra(), now, reader.number());
      } else if (command === Command.send) {
        const [ticket, time, isPublic] = [reader.number(), reader.number(), reader.number() !== 0];
        const peers = Array.from({ length: reader.number() }, () => reader.number());
        replica.messages.send({ ticket, time, isPublic, peers, message: reader.object() }, now);
      } else if (command === Command.cancelMessage) {
        replica.messages.cancel(reader.number(), now);
      } else if (command === Command.answerPing) {
        replica.hostWatch!.noteAnswer();
      } else if (command === Command.pauseMessages) {
        this.#areMessagesPaused = reader.number() !== 0;
      } else {
        const { link } = this.#links.get(reader.number())!.context;
        replica.setVisible(link, reader.extra(), reader.number() !== 0, now);
      }
    }
  }

  #settle(): void {
    this.#guard(() => this.#loop.turn());
  }

  #advance(now: number): void {
    for (const { context } of this.#links.values()) context.sfu?.advance(now);
    this.#services.replica.advance(now, this.#sleptMs);
  }

  #pump(now: number, hasAdvanced: boolean): number {
    for (const { carrier, context } of this.#links.values())
      context.poll(carrier.hasFrames(now), now);
    let due = this.#postEvents(now);
    for (const { carrier, context } of this.#links.values())
      due = Math.min(due, carrier.pump(now), context.sfu?.pump(now) ?? Infinity);
    for (const { carrier } of this.#links.values()) carrier.refill(now, hasAdvanced);
    return due;
  }

  /** Returns when to try again. */
  #postEvents(now: number): number {
    const allowedAt = this.#postedAt + BATCH_GAP_MS;
    if (now < allowedAt) return this.#outbox.size ? allowedAt : Infinity;
    const batch = this.#outbox.take();
    if (batch) postBatch(this.port, batch);
    if (batch) this.#postedAt = now;
    return Infinity;
  }

  #noticeSleep(now: number): number {
    const before = this.#dateOffset;
    const sleptMs = (this.#dateOffset = Date.now() - now) - before;
    return (this.#sleptMs = sleptMs >= LEAST_SLEEP_MS ? sleptMs : 0);
  }

  /** A bug of ours must reach the page as an error, and never a frame's stream. */
  #guard(step: () => void): void {
    try {
      step();
    } catch (error) {
      this.port.postMessage({ crash: String(error) } satisfies ToPage);
    }
  }
}
