// What the page and the worker say to each other. Calls go through Comlink. Batches are plain
// messages on the same port, which keeps the two in order.

import { isInternal } from '../common/internal-types.js';
import { GameStateError, type ErrorCode, type ErrorDetails } from '../codec/error.js';
import type { AnyObject } from '../codec/layout.js';
import { readRow, rowFormatOf, type Row } from '../codec/row.js';
import type { TypeDefinition } from '../codec/type-definition.js';
import type { Dialect } from '../codec/types.js';
import type {
  Goodbye,
  LinkStats,
  ReplicaEvent,
  SocketSettings,
  SocketStatus,
  StateChange,
  Transport,
} from '../replication/index.js';
import type { Precision } from '../common/precision.js';
import type { Source } from '../common/identity.js';
import type { PublishSettings, Rest } from '../common/publish-settings.js';
import type { Batch, BatchReader, BatchWriter } from './batch.js';

/** Raised whenever a message changes, so that a stale copy of the worker file is a clear error. */
export const PROTOCOL = 9;

/** The one message that goes to the worker itself, which may be the app's. */
export interface Handshake {
  gameStateRtp: { protocol: number; port: MessagePort };
}

/** What ties an `RTCRtpScriptTransform` to a link. Pass it on as it is. */
export interface TransformOptions {
  /** An opaque token that names the sender or receiver. */
  readonly gameStateRtp: string;
}

export interface HostSettings {
  dialect: Dialect;
  types: readonly TypeDefinition[];
  timeoutMs: number;
  precision?: Precision;
}

/** A bad network to try a game on, applied to the packets that a link receives. */
export interface NetworkConditions {
  /** The share of packets that are dropped, from 0 to 1. Default 0. */
  loss?: number;
  /** How long each packet waits, from 0 to 10,000. Default 0. */
  delayMs?: number;
  /**
   * Each packet waits up to this much longer, at random, so packets are also reordered. From 0 to
   * 10,000; default 0.
   */
  jitterMs?: number;
}

/** One message of a link's data channel or socket, on its way between the page and the worker. */
export interface ChannelMessage {
  link: number;
  bytes: Uint8Array<ArrayBuffer>;
  isOnSocket?: boolean;
  /** On a link to an SFU's room: the participant who sent it, and whether it is of a room-wide stream. */
  from?: string;
  isRoomWide?: boolean;
}

/** What a link to an SFU's room is to do from now on. */
export interface SfuOrders {
  /** Our state takes the data channel too; or only that, while the carrier makes no frames. */
  sendsStateOnChannel: boolean;
  sendsRoomWide: boolean;
  /** The longest packet that may take the data channel. */
  packetRoom: number;
  isViewer: boolean;
  isReconnecting: boolean;
  /** While all peers are silent: the server is not, so the fault is theirs. */
  hearsServer: boolean;
}

/** How a link to an SFU's room has been doing in the last moments. */
export interface SfuStatus {
  hasFrames: boolean;
  /** We have peers, and hear none of them. */
  isSilent: boolean;
  /** The participants whose state arrives each way, and those whose room-wide stream arrives. */
  heardByRtp: Set<string>;
  heardByData: Set<string>;
  heardRoomWide: Set<string>;
}

/** What we take from a participant: all its state, its room-wide stream alone, or nothing any more. */
export type Reception = 'state' | 'room-wide' | 'none';

export interface ChannelSettings extends Pick<TapSettings, 'token' | 'source'> {
  /** False in a browser that has no transforms. */
  readsRtp: boolean;
}

export interface TapSettings {
  token: string;
  link: number;
  role: 'carrier' | 'sender' | 'receiver';
  /** For a carrier: the id of the track whose samples the worker writes, where it does. */
  feed?: string;
  /** For a receiver: who sends, if that is known beforehand. On a link to an SFU's room it must be. */
  source?: Source;
}

export interface HostApi {
  /** Returns the worker's `performance.now()` and `timeOrigin`. */
  clock(): [now: number, origin: number];
  /** `clockOffset` turns the worker's clock into the page's, which all times here are on. */
  start(settings: HostSettings, clockOffset: number): void;
  openLink(id: number, twoWay: boolean, maxBitrate: number): void;
  noteInterest(id: number): void;
  /** Gives a link a data channel. `identify` is asked about `token`, unless `source` is given. */
  addChannel(id: number, settings: ChannelSettings): void;
  /** `hasCarrier` says that a carrier is negotiated, whose first frames are then waited for. */
  setChannelOpen(id: number, isOpen: boolean, hasCarrier: boolean): void;
  /** Lets a link fall back to the room's WebSocket. Its peer then outlasts any connection. */
  addSocket(id: number, settings: SocketSettings, source: Source): void;
  setSocketOpen(id: number, isOpen: boolean): void;
  /** Makes a link one to an SFU's room. `roomWide` names the game's types that reach everyone. */
  addSfu(id: number, roomWide: readonly string[]): void;
  updateSfu(id: number, orders: SfuOrders): SfuStatus;
  setReception(id: number, participant: string, reception: Reception): void;
  /** Names the peer who keeps our seat, and for whom messages wait until they are cancelled. */
  noteServer(name: string): void;
  /** For so long from now, a link that closes first delivers what is on its way. No more messages are taken. */
  linger(ms: number): void;
  /** Resolves when its goodbyes have left. */
  closeLink(id: number, goodbye: Goodbye): Promise<void>;
  addFeed(id: string, samples: WritableStream<unknown>): void;
  removeFeed(id: string): void;
  bindTap(settings: TapSettings): void;
  unbindTap(token: string): void;
  forgetTap(token: string, endsStreams: boolean): void;
  /** Whether any frame has reached the transform. */
  hasFrames(token: string): boolean;
  stats(link: number): LinkStats;
  simulate(link: number, conditions: NetworkConditions): void;
  capturePacket(link: number): Promise<Uint8Array>;
  stop(): void;
}

export interface PageApi {
  identify(token: string, isCarrier: boolean): Source;
  /** With the codec's parameters after a `;`. Frames lack those, and in some browsers the type too. */
  mimeTypeOf(token: string, payloadType: number): string | undefined;
  /** Whether retransmission on a stream of its own is negotiated. */
  hasRtx(token: string): boolean;
}

/** What a batch from the page holds: one of these, then its arguments. */
export const Command = {
  publish: 0,
  remove: 1,
  setVisible: 2,
  send: 3,
  pauseMessages: 4,
  cancelMessage: 5,
  answerPing: 6,
} as const;

/** The page says so after this many batches, and the worker stays within twice that. */
export const BATCHES_PER_ACK = 4;

export type ToWorker = Batch | ChannelMessage | { ack: true };
export type ToPage = Batch | ChannelMessage | { crash: string };

/** When a received media frame was captured, on its sender's clock. */
export interface FrameEvent {
  kind: 'frame';
  peer: number;
  link: number;
  rtpTimestamp: number;
  time: number;
}

export interface TransportEvent {
  kind: 'transport';
  link: number;
  transport: Transport;
  socket?: SocketStatus;
}

export type HostEvent = ReplicaEvent | FrameEvent | TransportEvent;

const OTHER = -1;
const MESSAGE = -2;
const TELEPORTED = 1;
const LOGGED = 2;
const ENDS_REST = 4;
const QUIET = 8;
/** The numbers before a state's row: its flags, peer, two times and type. */
const HEADING = 5;

interface PlainError extends ErrorDetails {
  code: ErrorCode;
  message: string;
}

export function writePublish(
  writer: BatchWriter,
  objects: readonly AnyObject[],
  settings: PublishSettings,
): void {
  const { time, priority, teleport, history = -1, rests, companions } = settings;
  writer.number(Command.publish).number(time).number(priority).number(Number(teleport));
  writer
    .number(history)
    .number(objects.length)
    .number(Number(!!rests))
    .number(Number(!!companions));
  for (const object of objects) writer.object(object);
  if (rests) for (const rest of rests) writer.number(rest);
  if (companions) writer.extra(companions);
}

/** Reads what follows the command. */
export function readPublish(
  reader: BatchReader,
): [objects: AnyObject[], settings: PublishSettings] {
  const [time, priority, teleport] = [reader.number(), reader.number(), reader.number() !== 0];
  const [history, count] = [reader.number(), reader.number()];
  const [hasRests, hasCompanions] = [reader.number(), reader.number()];
  const objects: AnyObject[] = [];
  while (objects.length < count) objects.push(reader.object());
  const rests = hasRests ? objects.map(() => reader.number() as Rest) : undefined;
  const companions = hasCompanions ? reader.extra<string[]>() : undefined;
  return [
    objects,
    { time, priority, teleport, history: history < 0 ? undefined : history, rests, companions },
  ];
}

export function writeEvent(writer: BatchWriter, event: HostEvent): void {
  if (event.kind === 'state') {
    writer.number(
      (event.teleported ? TELEPORTED : 0) |
        (event.logged ? LOGGED : 0) |
        (event.endsRest ? ENDS_REST : 0) |
        (event.isQuiet ? QUIET : 0),
    );
    writer.number(event.peer).number(event.time).number(event.receivedAt).object(event.object);
    if (event.logged) writer.number(event.revision ?? 0);
  } else if (event.kind === 'message') {
    writer.number(MESSAGE).number(event.peer).number(event.time).number(event.receivedAt);
    writer.number(event.bytes).object(event.message);
  } else if (event.kind === 'error') {
    // Cloning an error would drop its class and its fields.
    const { code, message, path, offset, expected, actual } = event.error;
    writer
      .number(OTHER)
      .extra({ ...event, error: { code, message, path, offset, expected, actual } });
  } else {
    writer.number(OTHER).extra(event);
  }
}

/** How many of the states after a row have the same heading. */
function followersOf({ numbers, at }: Row, stride: number): number {
  for (let count = 0, next = at + stride; ; count++, next += stride)
    for (let back = HEADING; back > 0; back--)
      if (next > numbers.length || numbers[next - back] !== numbers[at - back]) return count;
}

/** A state as the page reads it. Its object is built only if someone asks for it. */
class ReceivedState implements StateChange {
  readonly kind = 'state';
  readonly peer: number;
  readonly time: number;
  readonly receivedAt: number;
  readonly row: Row | undefined;
  readonly teleported: boolean;
  readonly logged: boolean;
  readonly endsRest: boolean;
  readonly isQuiet: boolean;
  readonly revision: number | undefined;
  followers = 0;
  readonly stride: number;
  readonly #object: AnyObject | undefined;

  constructor(reader: BatchReader, flags: number) {
    this.peer = reader.number();
    this.time = reader.number();
    this.receivedAt = reader.number();
    this.row = reader.row();
    this.#object = this.row ? undefined : reader.object();
    this.teleported = (flags & TELEPORTED) !== 0;
    this.logged = (flags & LOGGED) !== 0;
    this.endsRest = (flags & ENDS_REST) !== 0;
    this.isQuiet = (flags & QUIET) !== 0;
    this.revision = this.logged ? reader.number() : undefined;
    // The SDK's own states are kept as they come.
    const { row } = this;
    this.stride = row ? HEADING + rowFormatOf(row.layout).width : 0;
    if (row && !this.logged && (row.layout.base || !isInternal(row.layout.name)))
      reader.skip((this.followers = followersOf(row, this.stride)) * this.stride);
  }

  advance(): boolean {
    if (!this.followers) return false;
    const row = this.row!;
    this.followers--;
    row.at += this.stride;
    row.object = undefined;
    return true;
  }

  get object(): AnyObject {
    const { row } = this;
    return row ? (row.object ??= readRow(row.layout, row.numbers, row.at)) : this.#object!;
  }
}

export function readEvent(reader: BatchReader): HostEvent {
  const flags = reader.number();
  if (flags === MESSAGE) {
    const [peer, time, receivedAt] = [reader.number(), reader.number(), reader.number()];
    return {
      kind: 'message',
      peer,
      time,
      receivedAt,
      bytes: reader.number(),
      message: reader.object(),
    };
  }
  if (flags !== OTHER) return new ReceivedState(reader, flags);
  const event = reader.extra<HostEvent>();
  if (event.kind !== 'error') return event;
  const { code, message, ...details }: PlainError = event.error;
  return { ...event, error: new GameStateError(code, message, details) };
}
