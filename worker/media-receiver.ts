import type { Extracted } from '../src/embedding/embedding.js';
import { opus } from '../src/embedding/opus.js';
import type { TapSettings } from '../src/protocol/messages.js';
import { isPacket, peekHeader } from '../src/replication/index.js';
import type { LinkPaths } from './link-paths.js';
import { PacketReceiver } from './packet-receiver.js';
import {
  infoOf,
  isVideo,
  tapOf,
  type Forward,
  type Frame,
  type FrameHandler,
  type FrameInfo,
} from './tap.js';

/** How long after a stream's first frame its second key frame is asked for. */
const ASK_AGAIN_MS = 800;

/** Takes packets out of incoming frames, and hands the decoder the media as it was. */
export class MediaReceiver implements FrameHandler {
  readonly #packets: Pick<PacketReceiver, 'receive' | 'close'>;
  #video?: FrameInfo;
  /** When to ask for the key frames that are still due, soonest first. */
  #keyFramesDue: number[] = [];

  constructor(
    readonly context: LinkPaths,
    readonly settings: TapSettings,
  ) {
    // A peer who can be heard on a socket stays when this receiver goes.
    this.#packets = context.link.socket
      ? { receive: (received) => context.input!.receive(received), close: () => undefined }
      : (context.sfu?.rtpInputOf(settings.source!.name!) ?? new PacketReceiver(context, settings));
  }

  handle(frame: Frame, forward: Forward): void {
    const info = infoOf(frame);
    if (isVideo(frame)) this.#restartNewStream(info);
    const found = this.#extract(frame, info);
    if (!found || !isPacket(found.packet)) return forward(frame);
    const isCarrier = peekHeader(found.packet)?.carrier;
    const now = this.context.services.now();
    this.context.fallback?.handleRtp(now);
    this.context.link.socket?.handleDirect(now);
    this.#packets.receive({ packet: found.packet, info });
    // A carrier's silence is not worth decoding, and a frame made in DTX had no media at all.
    if (isCarrier || !found.media.length) return;
    frame.data = found.media.buffer;
    forward(frame);
  }

  fail(error: unknown): void {
    this.context.fail(error);
  }

  close(): void {
    this.#packets.close();
  }

  /**
   * Behind any transform, Chromium can lose the first key frame of H.264 or AV1. Without RTX the
   * picture then waits 3 s for another, so we ask for one at once. On a busy machine the picture
   * can stall at that one too, so without RTX we ask once more when the start is over.
   */
  #restartNewStream(info: FrameInfo): void {
    const { synchronizationSource, payloadType, mimeType = '' } = info;
    const last = this.#video;
    const now = this.context.services.now();
    const isSame =
      last?.synchronizationSource === synchronizationSource && last?.payloadType === payloadType;
    if (!isSame) {
      this.#video = info;
      const due = (this.#keyFramesDue = /\/(H264|AV1)$/i.test(mimeType) ? [now] : []);
      if (due.length)
        void this.context.services
          .hasRtx(this.settings.token)
          .then((hasRtx) => hasRtx || due.push(now + ASK_AGAIN_MS));
    }
    if (now < (this.#keyFramesDue[0] ?? Infinity)) return;
    this.#keyFramesDue.shift();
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
}
