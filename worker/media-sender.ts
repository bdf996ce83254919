import type { SendStream } from '../src/replication/index.js';
import { CaptureClock } from './capture-clock.js';
import type { LinkContext } from './link-context.js';
import { infoOf, isVideo, type Forward, type Frame, type FrameHandler } from './tap.js';

/** A layer that has been off for this long starts afresh if it comes back. */
const LAYER_IDLE_MS = 10_000;

interface Layer {
  stream: SendStream;
  clock: CaptureClock;
  usedAt: number;
}

/** Puts packets into the app's own outgoing frames. */
export class MediaSender implements FrameHandler {
  /** An SFU may forward any one simulcast or spatial layer, so each carries all the state. */
  readonly #layers = new Map<string, Layer>();
  #picture = { id: '', sizes: [] as number[] };

  constructor(
    readonly context: LinkContext,
    readonly token: string,
  ) {}

  handle(frame: Frame, forward: Forward): void {
    const info = infoOf(frame);
    const embedding = this.context.embeddingOf(this.token, info);
    if (!embedding) return forward(frame);

    const now = this.context.services.now();
    const { stream, clock } = this.#layerOf(
      `${info.synchronizationSource}:${info.spatialIndex}`,
      isVideo(frame),
      now,
    );
    const pictureId = `${info.synchronizationSource}:${info.rtpTimestamp}`;
    if (this.#picture.id !== pictureId) this.#picture = { id: pictureId, sizes: [] };
    // A key frame is where a new viewer, or one who lost frames, begins.
    if (isVideo(frame) && frame.type === 'key') stream.refresh(now);

    const media = new Uint8Array(frame.data);
    const packet = stream.nextPacket(
      now,
      embedding.room(media),
      clock.capturedAt(info.rtpTimestamp, now),
    );
    if (packet) frame.data = embedding.embed(media, packet, this.#picture.sizes).buffer;
    this.#picture.sizes.push(frame.data.byteLength);
    forward(frame);
  }

  fail(error: unknown): void {
    this.context.fail(error);
  }

  #layerOf(key: string, video: boolean, now: number): Layer {
    const { services, link } = this.context;
    for (const [other, { stream, usedAt }] of this.#layers) {
      if (now - usedAt < LAYER_IDLE_MS) continue;
      link.sendStreams.delete(stream);
      this.#layers.delete(other);
    }
    const layer = this.#layers.get(key) ?? {
      stream: services.replica.openStream(link, video ? 'video' : 'audio', now),
      // Audio's timestamps count samples, so any that a busy machine drops leave them behind for good.
      clock: video ? new CaptureClock(90, 8000) : new CaptureClock(48, 800),
      usedAt: now,
    };
    layer.usedAt = now;
    this.#layers.set(key, layer);
    return layer;
  }
}
