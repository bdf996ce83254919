import type { Embedding } from '../src/embedding/embedding.js';
import { opus, shortenSilence } from '../src/embedding/opus.js';
import type { SendStream } from '../src/replication/index.js';
import type { Feed } from './feed.js';
import type { LinkPaths } from './link-paths.js';
import { infoOf, type Forward, type Frame, type FrameHandler } from './tap.js';

/** Enough for the burst of a thousand objects. Each is a few bytes. */
const HELD_FRAMES = 48;
/** Topping up makes the encoder compete with a packet, so it waits for the next advance if it can. */
const REFILL_BELOW = { onAdvance: 44, atOnce: 32 };
/** Where frames come only every 20 ms, repeats and fragments leave these for the next changes. */
const RESERVED_FRAMES = 4;
/** A carrier that has no frame in hand, and has made none for this long, has stopped. */
const STALLED_MS = 500;

interface Held {
  frame: Frame;
  forward: Forward;
  embedding: Embedding;
}

interface Track {
  held: Held[];
  feed?: Feed;
}

/**
 * A link's dedicated carrier. Browsers discard frames that we make ourselves, so it holds some
 * silent ones back, and lets one go the moment there is a packet. All its tracks feed one stream,
 * which goes on over the data channel or the room's socket while RTP fails.
 */
export class Carrier {
  readonly #tracks = new Map<string, Track>();
  #stream?: SendStream;
  #frameAt = -Infinity;

  constructor(readonly context: LinkPaths) {}

  addTrack(token: string, feed?: Feed): FrameHandler {
    const track: Track = { held: [], feed };
    this.#tracks.set(token, track);
    const { context } = this;
    return {
      handle: (frame, forward) => {
        const now = context.services.now();
        const info = infoOf(frame);
        const embedding = info.mimeType ? context.embeddingOf(token, info) : opus;
        feed?.noteFrame(now);
        if (!embedding) return;
        this.#frameAt = now;
        this.#open(now);
        const wasShort = this.#heldCount <= RESERVED_FRAMES;
        if (track.held.push({ frame, forward, embedding }) > HELD_FRAMES) track.held.shift();
        if (wasShort) context.services.settle();
      },
      fail: (error) => context.fail(error),
    };
  }

  removeTrack(token: string): void {
    this.#tracks.delete(token);
  }

  /** Gives it a moment to make its first frames, before it counts as stalled. */
  expectFrames(now: number): void {
    this.#frameAt = now;
  }

  hasFrames(now: number): boolean {
    return this.#heldCount > 0 || now - this.#frameAt < STALLED_MS;
  }

  /** Sends what is due, and returns when to call again. A new frame also causes a call. */
  pump(now: number): number {
    const { fallback, sfu, link } = this.context;
    const { socket } = link;
    const hasFrames = this.hasFrames(now);
    fallback?.poll(hasFrames, now);
    if (socket?.isTaken)
      return this.#open(now).drain(now, (packet) => {
        if (socket.send(packet, now)) this.#sendDirect(packet, now);
      });
    if (fallback?.takesChannel(hasFrames))
      return this.#open(now).drain(now, (packet) => this.#sendDirect(packet, now));
    if (sfu?.orders?.sendsStateOnChannel && !hasFrames)
      return this.#open(now).drain(now, (packet) => sfu.sendState(packet), sfu.stateRoom);
    return this.#pumpFrames(now);
  }

  /** Apart from `pump`, so that the frames just released are on their way first. */
  refill(now: number, onAdvance: boolean): void {
    for (const { held, feed } of this.#tracks.values()) {
      if (held.length < REFILL_BELOW[onAdvance ? 'onAdvance' : 'atOnce'])
        feed?.want(HELD_FRAMES - held.length, now);
    }
  }

  #open(now: number): SendStream {
    const { services, link } = this.context;
    return (this.#stream ??= services.replica.openStream(link, 'carrier', now));
  }

  /** For a packet that was not made to fit a frame. It is lost if there is neither channel nor frame. */
  #sendDirect(packet: Uint8Array, now: number): void {
    const { fallback } = this.context;
    const takesChannel = fallback?.takesChannel(this.hasFrames(now));
    if (takesChannel) fallback!.send(packet);
    if (this.#heldCount > 0 && (!takesChannel || fallback!.takeProbe(now)))
      this.#release((room) => (packet.length <= room ? packet : undefined));
  }

  #pumpFrames(now: number): number {
    const stream = this.#stream;
    while (stream && this.#heldCount) {
      const due = stream.dueAt(now, this.#heldCount <= RESERVED_FRAMES ? 'changes' : 'anything');
      if (due > now) return due;
      this.#release((room) =>
        stream.nextPacket(now, Math.min(room, this.context.sfu?.stateRoom ?? room)),
      );
    }
    return Infinity;
  }

  /** Lets one frame go, with the packet in it. With no packet, the frame is dropped. */
  #release(packetOf: (room: number) => Uint8Array | undefined): void {
    const { frame, forward, embedding } = this.#fullest()!.held.shift()!;
    const encoded = new Uint8Array(frame.data);
    const silence = embedding === opus ? shortenSilence(encoded) : encoded;
    const packet = packetOf(embedding.room(silence));
    if (!packet) return;
    frame.data = embedding.embed(silence, packet).buffer;
    forward(frame);
    this.context.sfu?.sendState(packet);
  }

  get #heldCount(): number {
    let count = 0;
    for (const { held } of this.#tracks.values()) count += held.length;
    return count;
  }

  #fullest(): Track | undefined {
    let fullest: Track | undefined;
    for (const track of this.#tracks.values()) {
      if (!fullest || track.held.length > fullest.held.length) fullest = track;
    }
    return fullest;
  }
}
