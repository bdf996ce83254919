import type { Extracted } from '../src/embedding/embedding.js';
import { opus } from '../src/embedding/opus.js';
import type { TapSettings } from '../src/protocol/messages.js';
import { isPacket, peekHeader } from '../src/replication/wire/packet.js';
import type { Source } from '../src/replication/receiving/remote-peer.js';
import type { Track } from '../src/replication/replica.js';
import type { LinkContext } from './link-context.js';
import {
  infoOf,
  isVideo,
  tapOf,
  type Forward,
  type Frame,
  type FrameHandler,
  type FrameInfo,
} from './tap.js';

/** Packets kept while the page is asked who sends them. */
const MAX_WAITING = 64;

interface Received {
  packet: Uint8Array;
  info: FrameInfo;
}

/** Takes packets out of incoming frames, and hands the decoder the media as it was. */
export class MediaReceiver implements FrameHandler {
  /** By spatial layer, each of which is a stream of its own. */
  readonly #tracks = new Map<number, Track>();
  /** An SFU may give this receiver to someone else, so the page is asked about each new instance. */
  readonly #sources = new Map<number | undefined, Source>();
  readonly #waiting: Received[] = [];
  #video?: FrameInfo;
  #closed = false;

  constructor(
    readonly context: LinkContext,
    readonly settings: TapSettings,
  ) {}

  handle(frame: Frame, forward: Forward): void {
    const info = infoOf(frame);
    if (isVideo(frame)) this.#restartNewStream(info);
    const found = this.#extract(frame, info);
    if (!found || !isPacket(found.packet)) return forward(frame);
    const isCarrier = peekHeader(found.packet)?.carrier;
    if (!this.#closed) this.#impair({ packet: found.packet, info });
    // A carrier's silence is not worth decoding, and a frame made in DTX had no media at all.
    if (isCarrier || !found.media.length) return;
    frame.data = found.media.buffer;
    forward(frame);
  }

  fail(error: unknown): void {
    this.context.fail(error);
  }

  close(): void {
    this.#closed = true;
    const { services } = this.context;
    for (const track of this.#tracks.values()) {
      services.replica.closeTrack(track, services.now());
    }
  }

  /**
   * Behind any transform, Chromium can lose the first key frame of H.264 or AV1. Without RTX the
   * picture then waits 3 s for another, so we ask for one at once.
   */
  #restartNewStream(info: FrameInfo): void {
    const { synchronizationSource, payloadType, mimeType = '' } = info;
    const last = this.#video;
    if (last?.synchronizationSource === synchronizationSource && last?.payloadType === payloadType)
      return;
    this.#video = info;
    if (!/\/(H264|AV1)$/i.test(mimeType)) return;
    // It is refused only for a receiver that has stopped.
    tapOf(this.settings.token)
      .transformer?.sendKeyFrameRequest()
      .catch(() => undefined);
  }

  #extract(frame: Frame, info: FrameInfo): Extracted | undefined {
    const bytes = new Uint8Array(frame.data);
    if (!bytes.length) return undefined;
    // Opus is tried while the codec is still unknown, or a carrier's first packets would be missed.
    const guess = info.mimeType || isVideo(frame) ? undefined : opus;
    return (this.context.embeddingOf(this.settings.token, info) ?? guess)?.extract(bytes);
  }

  #impair(received: Received): void {
    const { loss = 0, delayMs = 0, jitterMs = 0 } = this.context.conditions ?? {};
    if (loss && Math.random() < loss) return;
    if (!delayMs && !jitterMs) return this.#identify(received);
    setTimeout(() => this.#identify(received), delayMs + Math.random() * jitterMs);
  }

  #identify(received: Received): void {
    const header = peekHeader(received.packet);
    const known = this.settings.source ?? this.#sources.get(header?.instance);
    if (known) return this.#deliver(received, known);
    if (this.#waiting.push(received) > MAX_WAITING) this.#waiting.shift();
    if (this.#waiting.length > 1) return;
    void this.context.services.identify(this.settings.token, !!header?.carrier).then((source) => {
      if (this.#sources.size > MAX_WAITING) this.#sources.clear();
      for (const each of this.#waiting.splice(0)) {
        this.#sources.set(peekHeader(each.packet)?.instance, source);
        this.#deliver(each, source);
      }
    });
  }

  #deliver({ packet, info }: Received, source: Source): void {
    if (this.#closed) return;
    const { services, link, packetWaiters } = this.context;
    const layer = info.spatialIndex ?? 0;
    const track = this.#tracks.get(layer) ?? services.replica.openTrack(link);
    this.#tracks.set(layer, track);
    const capture = services.replica.receive(track, source, packet, services.now());
    if (capture)
      services.emit({ kind: 'frame', link: link.id, rtpTimestamp: info.rtpTimestamp, ...capture });
    for (const resolve of packetWaiters.splice(0)) resolve(packet.slice());
    services.settle();
  }
}
