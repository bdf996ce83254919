import { createSocket } from 'node:dgram';
import { seededRandom } from '../../src/replication/testing/random.js';
import { ADDRESS } from './browsers.js';

const isRtp = (packet) => packet[0] >> 6 === 2 && !(packet[1] >= 192 && packet[1] <= 223);

/** One direction of the relay. Its conditions can be changed while it runs. */
class Direction {
  loss = 0;
  delayMs = 0;
  jitterMs = 0;
  /** Bits per second, behind a queue that never drops. */
  bitrate = Infinity;
  down = false;
  /** As a middlebox that lets the data channel through, and no media. */
  dropsRtp = false;
  /** With the UDP and IPv4 headers. */
  bytes = 0;
  largestRtp = 0;
  #busyUntil = 0;

  constructor(random) {
    this.random = random;
  }

  get queueMs() {
    return Math.max(0, this.#busyUntil - performance.now());
  }

  /** How long to hold a packet, or nothing to drop it. */
  admit(packet) {
    const size = packet.length + 28;
    this.bytes += size;
    if (isRtp(packet)) this.largestRtp = Math.max(this.largestRtp, size);
    if (this.dropsRtp && isRtp(packet)) return undefined;
    if (this.down || this.random() < this.loss) return undefined;
    const now = performance.now();
    this.#busyUntil = Math.max(this.#busyUntil, now) + (8000 * size) / this.bitrate;
    return this.#busyUntil - now + this.delayMs + this.random() * this.jitterMs;
  }
}

/** A UDP relay between two peers, which each know only its address. It drops, delays and throttles. */
export class Relay {
  #sockets = [createSocket('udp4'), createSocket('udp4')];
  #ports = [];
  #closed = false;

  static async start(seed = 1) {
    const relay = new Relay();
    const random = seededRandom(seed);
    [relay.there, relay.back] = [new Direction(random), new Direction(random)];
    await Promise.all([0, 1].map((side) => relay.#listen(side)));
    return relay;
  }

  set(conditions) {
    for (const direction of [this.there, this.back]) Object.assign(direction, conditions);
  }

  /** Notes where a side really is, and returns the port that the other side is to be told. */
  standInFor(side, port) {
    this.#ports[side] = port;
    return this.#sockets[side].address().port;
  }

  close() {
    this.#closed = true;
    for (const socket of this.#sockets) socket.close();
  }

  async #listen(side) {
    const socket = this.#sockets[side];
    await new Promise((resolve) => socket.bind(0, ADDRESS, resolve));
    socket.setRecvBufferSize(4 << 20);
    socket.on('message', (packet) => {
      // The answerer starts its checks before we have seen its answer.
      if (!this.#ports[0] || !this.#ports[1]) return;
      const wait = (side ? this.there : this.back).admit(packet);
      const send = () =>
        this.#closed || this.#sockets[1 - side].send(packet, this.#ports[side], ADDRESS);
      if (wait >= 0.5) setTimeout(send, wait);
      else if (wait !== undefined) send();
    });
  }
}

/** The same, in front of a server's one UDP port. Like a NAT, it gives each player a port of its own. */
export class ServerRelay {
  /** Where the server really is. */
  serverPort;
  #front = createSocket('udp4');
  #backs = new Map();
  #blocked = new Set();
  #closed = false;

  static async start(seed = 1) {
    const relay = new ServerRelay();
    const random = seededRandom(seed);
    [relay.up, relay.down] = [new Direction(random), new Direction(random)];
    await new Promise((resolve) => relay.#front.bind(0, ADDRESS, resolve));
    relay.#front.on('message', (packet, from) => relay.#forward(packet, from));
    return relay;
  }

  /** The server's `publicAddress`. */
  get address() {
    return `${ADDRESS}:${this.#front.address().port}`;
  }

  set(conditions) {
    for (const direction of [this.up, this.down]) Object.assign(direction, conditions);
  }

  /** Gives the paths in use a way down of their own, at this bitrate, and returns that. */
  narrowPaths(bitrate) {
    const down = Object.assign(new Direction(this.down.random), { bitrate });
    for (const back of this.#backs.values()) back.down = down;
    return down;
  }

  /** The paths in use are dead for good, as after a change of network. New ones work. */
  cutPaths() {
    for (const back of this.#backs.values()) this.#blocked.add(back);
  }

  close() {
    this.#closed = true;
    for (const socket of [this.#front, ...this.#backs.values()]) socket.close();
  }

  #forward(packet, from) {
    let back = this.#backs.get(from.port);
    if (!back) {
      this.#backs.set(from.port, (back = createSocket('udp4')));
      back.bind(0, ADDRESS);
      back.on('message', (reply) =>
        this.#pass(back, back.down ?? this.down, reply, () =>
          this.#front.send(reply, from.port, from.address),
        ),
      );
    }
    this.#pass(back, this.up, packet, () => back.send(packet, this.serverPort, ADDRESS));
  }

  #pass(back, direction, packet, send) {
    const wait = this.#blocked.has(back) ? undefined : direction.admit(packet);
    if (wait >= 0.5) setTimeout(() => this.#closed || send(), wait);
    else if (wait !== undefined) send();
  }
}
