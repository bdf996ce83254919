import type { ChannelMessage, TransportEvent } from '../src/protocol/messages.js';
import { Fallback, isStatus } from '../src/replication/index.js';
import { LinkContext } from './link-context.js';
import type { PacketReceiver } from './packet-receiver.js';
import type { SfuRoom } from './sfu-room.js';

/** A link with its ways besides RTP: the data channel, the room's socket, or an SFU's data packets. */
export class LinkPaths extends LinkContext {
  /** Absent if the link has no data channel. */
  fallback?: Fallback;
  /** For what comes on its data channel. On a link with a socket, for all that comes. */
  input?: PacketReceiver;
  /** Absent unless the link stands for a whole room of an SFU. */
  sfu?: SfuRoom;
  /** What the page was last told. */
  #told?: TransportEvent;

  receive(message: ChannelMessage, now: number): void {
    const { bytes, isOnSocket } = message;
    const { sfu, fallback, input, link } = this;
    if (sfu) return sfu.handleMessage(message, now);
    if (isOnSocket) {
      const packet = link.socket!.receive(bytes, now);
      return packet && input!.receive({ packet });
    }
    fallback!.handleMessage(bytes, now);
    if (isStatus(bytes)) return;
    link.socket?.handleDirect(now);
    input!.receive({ packet: bytes });
  }

  /** Picks the path, and tells the page if that has changed. */
  poll(hasFrames: boolean, now: number): void {
    const { fallback, link } = this;
    if (!fallback && !link.socket) return;
    link.socket?.poll(now);
    const socket = link.socket?.status;
    const transport = socket?.isInUse ? 'websocket' : (fallback?.transport(hasFrames) ?? 'rtp');
    const told = this.#told;
    const isKnown =
      transport === told?.transport &&
      socket?.isDirect === told.socket?.isDirect &&
      socket?.isSilent === told.socket?.isSilent;
    if (!isKnown)
      this.services.emit((this.#told = { kind: 'transport', link: link.id, transport, socket }));
  }
}
