import { LinkCore, type Parts } from '../facade/link.js';
import type { ChannelMessage, TransportEvent } from '../protocol/messages.js';
import { namedSource } from '../common/identity.js';
import type { SocketStatus } from '../replication/index.js';
import type { RoomLink, RoomLinkSettings } from './platform.js';

/** A page's link to one player of its room. */
export class PlayerLink extends LinkCore implements RoomLink {
  socket?: SocketStatus;
  #packetCount = 0;

  constructor(
    parts: Parts,
    id: number,
    readonly settings: RoomLinkSettings,
  ) {
    super(parts, id, true, settings.options);
    const { options, socket } = settings;
    const name = options.peer;
    parts.session.messenger.noteLinkOpened({ id, twoWay: true, name, receives: true });
    if (!socket) return;
    this.socket = { isInUse: !socket.graceMs, isDirect: false, isSilent: false };
    if (this.socket.isInUse) this.transport = 'websocket';
    parts.client.tell((api) => api.addSocket(id, socket, namedSource(name)));
  }

  /** Puts the game on a call's connection, in place of any other. */
  moveTo(pc: RTCPeerConnection): void {
    this.disconnect();
    this.connect(pc, 'sendrecv', 1);
    this.addFallback(pc, 'always');
  }

  setSocketOpen(isOpen: boolean): void {
    if (this.socket && !this.closed)
      this.parts.client.tell((api) => api.setSocketOpen(this.id, isOpen));
  }

  receiveFrame(bytes: Uint8Array<ArrayBuffer>): void {
    if (this.socket) this.parts.client.post({ link: this.id, bytes, isOnSocket: true });
  }

  async isHeardDirectly(): Promise<boolean> {
    if (this.socket) return this.socket.isDirect && !this.closed;
    const before = this.#packetCount;
    // It rejects only once the link has closed, and then nothing arrives.
    const stats = await this.stats().catch(() => undefined);
    this.#packetCount = stats?.packetsReceived ?? before;
    return this.#packetCount > before;
  }

  override handleConnectionEnd(): void {
    if (this.socket && !this.closed) this.disconnect();
    else super.handleConnectionEnd();
  }

  override noteTransport(event: TransportEvent): void {
    super.noteTransport(event);
    this.socket = event.socket;
    if (!this.closed) this.settings.changed();
  }

  override sendOnChannel(message: ChannelMessage): void {
    if (message.isOnSocket) this.settings.sendFrame(message.bytes);
    else super.sendOnChannel(message);
  }
}
