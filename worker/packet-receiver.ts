import type { TapSettings } from '../src/protocol/messages.js';
import { PacketExpander, peekHeader, type Track } from '../src/replication/index.js';
import type { Source } from '../src/common/identity.js';
import type { LinkContext } from './link-context.js';
import type { FrameInfo } from './tap.js';

/** Packets kept while the page is asked who sends them. */
const MAX_WAITING = 64;

export interface Received {
  packet: Uint8Array;
  /** Of the frame that held it. Absent if it came on the data channel or the socket. */
  info?: FrameInfo;
}

/** Finds out whose packets an RTP receiver or a data channel brings, and hands them to the replica. */
export class PacketReceiver {
  /** By spatial layer, each of which is a stream of its own. */
  readonly #tracks = new Map<number, Track>();
  /** An SFU may give this receiver to someone else, so the page is asked about each new instance. */
  readonly #sources = new Map<number | undefined, Source>();
  readonly #waiting: Received[] = [];
  #closed = false;

  constructor(
    readonly context: LinkContext,
    readonly settings: Pick<TapSettings, 'token' | 'source'> & { isRoomWide?: boolean },
  ) {}

  get hasPeer(): boolean {
    return [...this.#tracks.values()].some(({ peer }) => peer);
  }

  receive(received: Received): void {
    const { loss = 0, delayMs = 0, jitterMs = 0 } = this.context.conditions ?? {};
    if (this.#closed || (loss && Math.random() < loss)) return;
    if (!delayMs && !jitterMs) return this.#identify(received);
    setTimeout(() => this.#identify(received), delayMs + Math.random() * jitterMs);
  }

  close(): void {
    this.#closed = true;
    const { services } = this.context;
    for (const track of this.#tracks.values()) services.replica.closeTrack(track, services.now());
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
    const layer = info?.spatialIndex ?? 0;
    const track = this.#tracks.get(layer) ?? services.replica.openTrack(link, this.settings);
    this.#tracks.set(layer, track);
    const expander = packetWaiters.length ? new PacketExpander() : undefined;
    const capture = services.replica.receive(track, source, packet, services.now(), expander);
    if (capture && info)
      services.emit({ kind: 'frame', link: link.id, rtpTimestamp: info.rtpTimestamp, ...capture });
    if (expander) for (const resolve of packetWaiters.splice(0)) resolve(expander.expand(packet));
    services.settle();
  }
}
