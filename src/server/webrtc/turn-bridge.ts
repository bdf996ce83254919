// Through TURN over TCP, Chromium's ICE checks have a tiebreaker of 0, which libjuice takes for none
// and refuses (paullouisageneau/libjuice#355). Such a call gets a socket of its own, which mends them:
//
//   page ══ TCP ══ TURN relay ── UDP ── bridge ── the server's UDP port
//
// Everyone else goes straight to the port, and pays nothing for this. The bridge's own port need not
// be open, since the library's first check goes out through it, and so lets the answers in.

import { createSocket, type RemoteInfo, type Socket } from 'node:dgram';
import { isIPv6 } from 'node:net';
import { scopeOf } from './addresses.js';
import type { Connection } from './connection.js';
import { writeCandidate, type Address } from './sdp.js';
import { mendIceCheck } from './stun.js';
import type { UdpPort } from './udp-port.js';

export class TurnBridge {
  readonly #socket: Socket;
  readonly #library: Address;
  /** Where the page's signed checks come from. Until one has, where the page says that its relay is. */
  #relay?: Address;
  #isClosed = false;

  static canReach({ host }: UdpPort, relay: Address): boolean {
    return isIPv6(relay.address) === isIPv6(host ?? '');
  }

  /** `onOpen` is given the port that the page is to call. */
  constructor(
    udp: UdpPort,
    readonly connection: Connection,
    relay: Address,
    onOpen: (port: number) => void,
  ) {
    const socket = (this.#socket = createSocket(isIPv6(relay.address) ? 'udp6' : 'udp4'));
    this.#library = { address: udp.host ?? '127.0.0.1', port: udp.port };
    this.#relay = mayCall(udp, relay) ? relay : undefined;
    // The call then fails like any other, and the page makes another.
    socket.on('error', () => this.close());
    socket.on('message', (datagram, from) => this.#pass(datagram, from));
    socket.bind({ address: udp.host, exclusive: true }, () => {
      if (this.#isClosed) return;
      const { port } = socket.address();
      const { candidate } = writeCandidate({ address: this.#library.address, port }, 0);
      connection.addCandidate(candidate!);
      onOpen(port);
    });
  }

  close(): void {
    if (!this.#isClosed) this.#socket.close();
    this.#isClosed = true;
  }

  #pass(datagram: Buffer, from: RemoteInfo): void {
    if (isSame(from, this.#library)) return this.#send(datagram, this.#relay);
    const check = mendIceCheck(datagram, this.connection.icePassword);
    if (check) this.#relay = from;
    if (isSame(from, this.#relay)) this.#send(check ?? datagram, this.#library);
  }

  /** One that cannot be sent is lost like any other. */
  #send(datagram: Buffer, to: Address | undefined): void {
    if (to) this.#socket.send(datagram, to.port, to.address, () => undefined);
  }
}

/** A page must not aim our checks into the server's own network, unless the players are there too. */
function mayCall({ publicAddresses }: UdpPort, { address }: Address): boolean {
  const scope = scopeOf(address);
  const isPrivate = ({ address: own }: Address): boolean => scopeOf(own) === 'private';
  return scope === 'public' || (scope === 'private' && publicAddresses.some(isPrivate));
}

function isSame(from: Address, known: Address | undefined): boolean {
  return from.port === known?.port && from.address === known.address;
}
