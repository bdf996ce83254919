import type * as NodeDataChannel from 'node-datachannel';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { isIPv6 } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { GameStateError } from '../../codec/error.js';
import { checkRange } from '../../session/publishing.js';
import { ownAddresses, resolvePublicAddress, resolveUdpHost } from './addresses.js';
import { keepFromChildren } from './inheritance.js';
import { MAX_CHANNEL_MESSAGE_BYTES, type Address } from './sdp.js';
import { UdpWatch } from './udp-watch.js';

export type Library = typeof NodeDataChannel;

const RELEASE = { everyMs: 10, mostMs: 2000 };

/** How players reach a game server over UDP. Host names are resolved once, at start-up. */
export interface UdpPortOptions {
  /** With `false`, everyone plays on the WebSocket, and node-datachannel is not needed. Default `true`. */
  udp?: boolean;
  /**
   * The one UDP port that all players share, or 0 for any free one. By default it has the same
   * number as `port`. In Vite, or if your own `server` is not listening yet, it is any free one.
   *
   * The WebRTC library's socket would pass to child processes, and keep the port taken. On Linux
   * the server prevents that for `spawn`, `exec`, `execFile` and `fork` in its own thread.
   */
  udpPort?: number;
  /** The IP address or name to bind that port to. By default every address, whatever `host` is. */
  udpHost?: string;
  /**
   * Where players reach that port, if the machine is behind NAT: an IP address or a name, with
   * `:port` if that differs too. By default, the machine's own addresses. A name that would send
   * players to loopback is refused, unless it is `localhost`.
   */
  publicAddress?: string | readonly string[];
}

export async function loadLibrary(): Promise<Library> {
  try {
    return await import('node-datachannel');
  } catch (cause) {
    const message =
      'serveRooms({ game }) needs the package node-datachannel, which did not load. ' +
      'Run: npm install node-datachannel. On a host with no UDP, pass udp: false instead';
    throw new GameStateError('missing-dependency', message, { cause });
  }
}

/** The UDP port of a server. libdatachannel tells its players apart by their ICE credentials. */
export class UdpPort {
  /**
   * A connection to no one keeps the port bound while no player is there. The library's own
   * `IceUdpMuxListener` would do that too, but lets go of only one port in a process.
   */
  readonly #placeholder: { close(): void }[];
  readonly #stopKeeping: () => void;
  readonly watch = new UdpWatch(this);

  /** With no `udpPort` it tries `preferred`, and with neither it takes any that is free. */
  static async open(
    { udpPort, udpHost, publicAddress }: UdpPortOptions,
    preferred: number,
  ): Promise<UdpPort> {
    if (udpPort !== undefined) checkRange('udpPort', udpPort, 0, 65_535);
    const given = await Promise.all([publicAddress ?? []].flat().map(resolvePublicAddress));
    const host = await resolveUdpHost(udpHost, { isAdvertised: !given.length });
    const library = await loadLibrary();
    const port = await tryBinding(udpPort ?? preferred, host);
    const addresses = given.map((each) => ({ address: each.address, port: each.port ?? port }));
    return new UdpPort(library, port, host, addresses);
  }

  private constructor(
    readonly library: Library,
    readonly port: number,
    readonly host: string | undefined,
    readonly publicAddresses: Address[],
  ) {
    const pc = this.createPeerConnection();
    const channel = pc.createDataChannel('placeholder');
    // Without these, the library keeps the process alive after they have closed.
    channel.onClosed(() => undefined);
    pc.onStateChange(() => undefined);
    pc.setLocalDescription('offer');
    this.#placeholder = [channel, pc];
    this.#stopKeeping = keepFromChildren(port);
  }

  /** Where a player is told to send. */
  get candidates(): Address[] {
    if (this.publicAddresses.length) return this.publicAddresses;
    const addresses = this.host ? [this.host] : ownAddresses();
    return addresses.map((address) => ({ address, port: this.port }));
  }

  createPeerConnection(): NodeDataChannel.PeerConnection {
    return new this.library.PeerConnection('player', {
      iceServers: [],
      enableIceUdpMux: true,
      portRangeBegin: this.port,
      portRangeEnd: this.port,
      ...(this.host && { bindAddress: this.host }),
      disableAutoNegotiation: true,
      maxMessageSize: MAX_CHANNEL_MESSAGE_BYTES,
    });
  }

  /** The library lets go of the port on a thread of its own, once its last connection is gone. */
  async close(): Promise<void> {
    for (const each of this.#placeholder) each.close();
    for (let waitedMs = 0; waitedMs < RELEASE.mostMs; waitedMs += RELEASE.everyMs) {
      if (await tryBinding(this.port, this.host).catch(() => undefined)) break;
      await sleep(RELEASE.everyMs);
    }
    this.#stopKeeping();
  }
}

/** Returns the port, once it is known to be free. libdatachannel would not say what is wrong with it. */
async function tryBinding(port: number, host = '0.0.0.0'): Promise<number> {
  const socket = createSocket(isIPv6(host) ? 'udp6' : 'udp4');
  try {
    await once(socket.bind({ port, address: host, exclusive: true }), 'listening');
    return socket.address().port;
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    const text =
      code === 'EADDRINUSE'
        ? `UDP port ${port} is taken. Each server needs a udpPort of its own`
        : `Cannot bind UDP port ${port} of ${host}: ${message}`;
    throw new GameStateError('invalid-value', text, { path: 'udpPort', cause });
  } finally {
    await once(socket.close(), 'close');
  }
}
