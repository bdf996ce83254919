import type * as NodeDataChannel from 'node-datachannel';
import { createSocket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { isIP, isIPv6 } from 'node:net';
import { networkInterfaces } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { badValue, GameStateError } from '../../codec/error.js';
import { MAX_CHANNEL_MESSAGE_BYTES, type Address } from './sdp.js';

export type Library = typeof NodeDataChannel;

const RELEASE = { everyMs: 10, mostMs: 2000 };

export interface UdpOptions {
  /** The one UDP port that all players share. By default, the same number as `port`. */
  udpPort?: number;
  /** The IP address to bind that port to. By default every address, whatever `host` is. */
  udpHost?: string;
  /**
   * Where players reach that port, if the machine is behind NAT: an IP address or a name, with
   * `:port` if that differs too. By default, the machine's own addresses.
   */
  publicAddress?: string | readonly string[];
}

export async function loadLibrary(): Promise<Library> {
  try {
    return await import('node-datachannel');
  } catch (cause) {
    const message =
      'serveRooms({ game }) needs the package node-datachannel, which did not load. ' +
      'Run: npm install node-datachannel';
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

  /** With no `udpPort` it tries `preferred`, and with neither it takes any that is free. */
  static async open(
    library: Library,
    { udpPort, udpHost, publicAddress }: UdpOptions,
    preferred: number,
  ): Promise<UdpPort> {
    if (udpPort !== undefined && !(Number.isInteger(udpPort) && udpPort >= 0 && udpPort <= 65_535))
      throw badValue('udpPort', 'a whole number from 0 to 65535', udpPort);
    if (udpHost !== undefined && !isIP(udpHost))
      throw badValue('udpHost', 'an IP address', udpHost);
    const given = await Promise.all([publicAddress ?? []].flat().map(resolve));
    const host = udpHost === '0.0.0.0' || udpHost === '::' ? undefined : udpHost;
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
      if (await tryBinding(this.port, this.host).catch(() => undefined)) return;
      await sleep(RELEASE.everyMs);
    }
  }
}

/** Loopback comes last. Firefox does not call it, and so needs another even on the same machine. */
function ownAddresses(): string[] {
  const outer = Object.values(networkInterfaces())
    .flatMap((list) => list ?? [])
    .filter(({ internal, scopeid }) => !internal && !scopeid);
  return [...outer.map(({ address }) => address), '127.0.0.1'];
}

async function resolve(text: unknown): Promise<{ address: string; port?: number }> {
  const expected = "like '203.0.113.7', 'game.example' or '203.0.113.7:8080'";
  if (typeof text !== 'string') throw badValue('publicAddress', expected, text);
  if (isIP(text)) return { address: text };
  const [, ipv6, name = ipv6, digits] = /^(?:\[([^\]]+)\]|([\w.-]+))(?::(\d+))?$/.exec(text) ?? [];
  const port = digits === undefined ? undefined : Number(digits);
  if (!name || port === 0 || port! > 65_535) throw badValue('publicAddress', expected, text);
  try {
    return { address: isIP(name) ? name : (await lookup(name, { family: 4 })).address, port };
  } catch (cause) {
    const message = `publicAddress ${JSON.stringify(name)} has no IPv4 address`;
    throw new GameStateError('invalid-value', message, { path: 'publicAddress', cause });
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
