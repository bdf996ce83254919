import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { isIP } from 'node:net';
import { badValue, GameStateError, textOf } from '../codec/error.js';
import { checkRange } from '../session/publishing.js';
import type { Channel, Origin } from './engine.js';
import type { Destination } from './sdp.js';

/** Past this many unsent datagrams on a socket, more are dropped: stale state is not worth a queue. */
const MAX_UNSENT = 1024;

export interface TransportListener {
  datagram(bytes: Uint8Array, from: Origin): void;
  error(error: GameStateError): void;
}

/** The UDP sockets of one endpoint. It sends only where it is told to, never back to a stranger. */
export class Transport {
  port = 0;
  rtcpPort = 0;
  readonly #destinations = new Set<Destination>();
  readonly #sockets: Socket[] = [];
  #unsent = 0;
  #onDrained?: () => void;

  constructor(
    readonly address: string,
    readonly listener: TransportListener,
  ) {
    if (typeof address !== 'string' || !isIP(address))
      throw badValue('address', 'an IP address', address);
  }

  async bind(port: number, rtcpPort?: number): Promise<void> {
    checkRange('port', port, 0, 65_535);
    checkRange('rtcpPort', rtcpPort ?? 0, 0, 65_535);
    try {
      this.port = await this.#open(port);
      const isShared = rtcpPort === undefined || rtcpPort === this.port;
      this.rtcpPort = isShared ? this.port : await this.#open(rtcpPort);
    } catch (cause) {
      await this.close();
      throw failure(cause);
    }
  }

  /** Returns a function that stops sending there. */
  add(destination: Destination): () => void {
    const family = isIP(this.address);
    for (const address of [destination.address, destination.rtcpAddress]) {
      if (typeof address !== 'string' || isIP(address) !== family)
        throw badValue('address', `an IPv${family} address`, address);
    }
    checkRange('port', destination.port, 1, 65_535);
    checkRange('rtcpPort', destination.rtcpPort, 1, 65_535);
    this.#destinations.add(destination);
    return () => void this.#destinations.delete(destination);
  }

  send(channel: Channel, packet: Uint8Array): void {
    for (const to of this.#destinations) {
      if (channel === 'rtp' && to.wantsRtp) {
        // Each receiver chooses its own number for the format.
        const typed = packet[1] === to.payloadType ? packet : packet.with(1, to.payloadType);
        this.#send(this.#sockets[0]!, typed, to.port, to.address);
      } else if (channel === 'rtcp' || (channel === 'feedback' && to.wantsFir)) {
        this.#send(this.#sockets.at(-1)!, packet, to.rtcpPort, to.rtcpAddress);
      }
    }
  }

  /** Lets what was sent leave first. */
  async close(): Promise<void> {
    this.#destinations.clear();
    if (this.#unsent) await new Promise<void>((resolve) => (this.#onDrained = resolve));
    await Promise.all(this.#sockets.splice(0).map((socket) => once(socket.close(), 'close')));
  }

  async #open(port: number): Promise<number> {
    const socket = createSocket(isIP(this.address) === 6 ? 'udp6' : 'udp4');
    this.#sockets.push(socket);
    await once(socket.bind(port, this.address), 'listening');
    socket.on('message', (bytes, from) => this.listener.datagram(bytes, from));
    socket.on('error', (cause) => this.listener.error(failure(cause)));
    return socket.address().port;
  }

  #send(socket: Socket, packet: Uint8Array, port: number, address: string): void {
    if (socket.getSendQueueCount() >= MAX_UNSENT) return;
    this.#unsent++;
    socket.send(packet, port, address, (cause) => {
      if (cause) this.listener.error(failure(cause));
      if (--this.#unsent === 0) this.#onDrained?.();
    });
  }
}

function failure(cause: unknown): GameStateError {
  return new GameStateError('link-failed', `UDP failed: ${textOf(cause)}`, { cause });
}
