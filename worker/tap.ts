import type { TransformOptions } from '../src/protocol/messages.js';

const PICTURES_KEPT = 16;

export type Frame = RTCEncodedAudioFrame | RTCEncodedVideoFrame;
export type Forward = (frame: Frame) => void;

/** Does something with each frame of a tap, and forwards it now, later or never. */
export interface FrameHandler {
  handle(frame: Frame, forward: Forward): void;
  /** Told of what `handle` threw. The frame has been forwarded as it was. */
  fail(error: unknown): void;
}

/** The fields that browsers give, not all of which their types have yet. */
export interface FrameInfo {
  synchronizationSource?: number;
  payloadType?: number;
  mimeType?: string;
  rtpTimestamp: number;
  spatialIndex?: number;
}

export function isVideo(frame: Frame): frame is RTCEncodedVideoFrame {
  return 'type' in frame;
}

export function infoOf(frame: Frame): FrameInfo {
  const metadata: Partial<FrameInfo> = frame.getMetadata();
  metadata.rtpTimestamp ??= frame.timestamp;
  return metadata as FrameInfo;
}

/**
 * Our place in one sender's or receiver's stream of frames. It outlives the links that use it,
 * since in Chromium a transform cannot be taken off again without stopping the media.
 */
export class Tap {
  handler?: FrameHandler;
  hasFrames = false;
  /** Only kept from the garbage collector. */
  transformer?: RTCRtpScriptTransformer;
  /** Set once our own transform has come, to let go of its streams. */
  release?: () => void;
  /** Its sender or receiver is gone, but its transform is still on its way here. */
  ended = false;
  /** By RTP timestamp, the handlers of the last pictures. A resent frame can come between two layers. */
  readonly #pictures = new Map<number, FrameHandler | undefined>();

  pass(frame: Frame, forward: Forward): void {
    this.hasFrames = true;
    const handler = this.#handlerOf(frame);
    if (!handler) return forward(frame);
    try {
      handler.handle(frame, forward);
    } catch (error) {
      forward(frame);
      handler.fail(error);
    }
  }

  /**
   * A picture's spatial layers pass one by one and are decoded together. If only some had our bytes
   * in them, decoding would fail. So a change of handler waits for the next picture.
   */
  #handlerOf(frame: Frame): FrameHandler | undefined {
    if (!isVideo(frame)) return this.handler;
    const { rtpTimestamp } = infoOf(frame);
    const pictures = this.#pictures;
    if (!pictures.has(rtpTimestamp)) pictures.set(rtpTimestamp, this.handler);
    if (pictures.size > PICTURES_KEPT) pictures.delete(pictures.keys().next().value!);
    return pictures.get(rtpTimestamp);
  }
}

/** By token. The transform and the page's word of it come by different ways, in either order. */
export const taps = new Map<string, Tap>();

export function tapOf(token: string): Tap {
  let tap = taps.get(token);
  if (!tap) taps.set(token, (tap = new Tap()));
  return tap;
}

/** Chromium never ends the streams of a closed connection, and a read that waits keeps them alive. */
export function endTap(token: string): void {
  const tap = tapOf(token);
  tap.ended = true;
  tap.release?.();
}

/** Does what piping through `createFrameTransform` would, with fewer steps for each frame. */
export async function relayFrames(
  { gameStateRtp: token }: TransformOptions,
  source: ReadableStream<Frame>,
  sink: WritableStream<Frame>,
): Promise<void> {
  const tap = tapOf(token);
  const [reader, writer] = [source.getReader(), sink.getWriter()];
  tap.release = () => {
    taps.delete(token);
    void Promise.allSettled([reader.cancel(), writer.abort()]);
  };
  if (tap.ended) tap.release();
  // A held frame can outlast its stream, and then has nowhere to go.
  const forward: Forward = (frame) => void writer.write(frame).catch(() => undefined);
  for (let frame; (frame = (await reader.read()).value);) tap.pass(frame, forward);
}

export function createFrameTransform({
  gameStateRtp: token,
}: TransformOptions): TransformStream<Frame, Frame> {
  const tap = tapOf(token);
  let forward: Forward;
  return new TransformStream({
    start(controller) {
      forward = (frame) => {
        try {
          controller.enqueue(frame);
        } catch {
          // A held frame can outlast its stream, and then has nowhere to go.
        }
      };
    },
    transform: (frame) => tap.pass(frame, forward),
  });
}
