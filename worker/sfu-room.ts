import type { ChannelMessage, Reception, SfuOrders, SfuStatus } from '../src/protocol/messages.js';
import { namedSource, type TagFilter } from '../src/common/identity.js';
import { KEEPALIVE_MS } from '../src/common/limits.js';
import type { SendStream } from '../src/replication/index.js';
import type { LinkContext } from './link-context.js';
import { PacketReceiver } from './packet-receiver.js';

/** A stream that has missed two keepalives is not being heard. */
const SILENCE_MS = 2 * KEEPALIVE_MS + 100;
/** The page gives orders twice a second, or once while it is hidden. */
const PAGE_BLOCKED_MS = 1500;

type Way = 'rtp' | 'data' | 'roomWide';

interface Participant {
  /** Fed by RTP and the data channel alike. Absent while its state is left out. */
  state?: PacketReceiver;
  roomWide: PacketReceiver;
  heardAt: Partial<Record<Way, number>>;
}

/**
 * The worker's half of a link to a whole room of an SFU. Its peers belong to participants, and not
 * to RTP receivers, so they stay through a new subscription or a new connection.
 */
export class SfuRoom {
  /** Absent until the page has given any. */
  orders?: SfuOrders;
  readonly #participants = new Map<string, Participant>();
  #roomWideStream?: SendStream;
  #orderedAt = Infinity;

  constructor(
    readonly context: LinkContext,
    readonly roomWide: TagFilter,
    readonly send: (packet: Uint8Array, stream?: { isRoomWide: boolean }) => void,
  ) {}

  /** The longest that a packet of our state may be. Absent while it takes RTP alone. */
  get stateRoom(): number | undefined {
    return this.orders?.sendsStateOnChannel ? this.orders.packetRoom : undefined;
  }

  update(orders: SfuOrders, now: number): Omit<SfuStatus, 'hasFrames'> {
    const { services, link } = this.context;
    this.orders = orders;
    this.#orderedAt = now;
    link.isViewer = orders.isViewer;
    if (orders.sendsRoomWide) {
      this.#roomWideStream ??= services.replica.openStream(link, 'carrier', now, this.roomWide);
    } else if (this.#roomWideStream) {
      services.replica.closeStream(this.#roomWideStream);
      this.#roomWideStream = undefined;
    }
    const heard = (way: Way): Set<string> =>
      new Set(
        [...this.#participants].flatMap(([name, { heardAt }]) =>
          now - (heardAt[way] ?? -Infinity) < SILENCE_MS ? name : [],
        ),
      );
    return {
      isSilent: this.#isSilent(now),
      heardByRtp: heard('rtp'),
      heardByData: heard('data'),
      heardRoomWide: heard('roomWide'),
    };
  }

  setReception(name: string, reception: Reception, now: number): void {
    const { context } = this;
    const source = namedSource(name);
    const participant = this.#participants.get(name) ?? {
      roomWide: new PacketReceiver(context, { token: name, source, isRoomWide: true }),
      heardAt: {},
    };
    this.#participants.set(name, participant);
    if (reception === 'state') {
      participant.state ??= new PacketReceiver(context, { token: name, source });
    } else {
      participant.state?.close();
      participant.state = undefined;
    }
    if (reception === 'none') {
      participant.roomWide.close();
      this.#participants.delete(name);
    }
    context.services.replica.peers.limitTo(
      source,
      reception === 'room-wide' ? this.roomWide : undefined,
      now,
    );
  }

  /** For the RTP receiver that has a participant's carrier. The participant outlasts it. */
  rtpInputOf(name: string): Pick<PacketReceiver, 'receive' | 'close'> {
    return {
      receive: (received) => {
        const participant = this.#participants.get(name);
        if (participant) participant.heardAt.rtp = this.context.services.now();
        participant?.state?.receive(received);
      },
      close: () => undefined,
    };
  }

  handleMessage({ from, isRoomWide, bytes }: ChannelMessage, now: number): void {
    const participant = this.#participants.get(from!);
    const receiver = participant?.[isRoomWide ? 'roomWide' : 'state'];
    receiver?.receive({ packet: bytes });
    if (receiver?.hasPeer) participant!.heardAt[isRoomWide ? 'roomWide' : 'data'] = now;
  }

  /** Takes each packet of our state, and passes it to the data channel if anyone needs it there. */
  sendState(packet: Uint8Array): void {
    if (this.orders?.sendsStateOnChannel) this.send(packet);
  }

  /** Sends what is due of the room-wide stream, and returns when to call again. */
  pump(now: number): number {
    const send = (packet: Uint8Array): void => this.send(packet, { isRoomWide: true });
    return this.#roomWideStream?.drain(now, send, this.orders!.packetRoom) ?? Infinity;
  }

  /**
   * Decides whether silence may be our own fault. A dead connection takes seconds to be reported,
   * but silences everyone at once. And data packets wait for a blocked page.
   */
  advance(now: number): void {
    const { isReconnecting = false, hearsServer = false } = this.orders ?? {};
    const isPageBlocked = now - this.#orderedAt > PAGE_BLOCKED_MS;
    this.context.link.isInterrupted =
      isReconnecting || isPageBlocked || (!hearsServer && this.#isSilent(now));
  }

  close(now: number): void {
    for (const name of this.#participants.keys()) this.setReception(name, 'none', now);
  }

  #isSilent(now: number): boolean {
    const streams = [...this.context.link.receiveStreams];
    return streams.length > 0 && streams.every(({ heardAt }) => now - heardAt > SILENCE_MS);
  }
}
