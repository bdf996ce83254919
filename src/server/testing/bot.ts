// A player whose signalling and connection a test can reach into. Any other bot is a `joinRoom`.

import { NodeGame } from '../../node/node-game.js';
import { readAddressed, writeAddressed } from '../../room/protocol.js';
import { Connection } from '../webrtc/connection.js';
import { loadLibrary } from '../webrtc/udp-port.js';
import { Visitor } from './visitor.js';

export class Bot extends NodeGame {
  server = 'server';
  /** Signalling's messages, other than signals. */
  told = [];
  errors = [];

  /** Resolves once it is welcomed. `address` is the one that it sends UDP from. */
  static async join(url, { join, address = '127.0.0.1', ...options } = {}) {
    const library = join?.isSocketOnly ? undefined : await loadLibrary();
    const visitor = await Visitor.join(url, { takesPackets: true, ...join });
    if (visitor.answer.type !== 'welcome')
      throw Object.assign(new Error(visitor.answer.message), visitor.answer);
    return new Bot(options, { library, visitor, url, address, id: visitor.id });
  }

  constructor(options, parts) {
    super(options);
    Object.assign(this, parts);
    const { visitor } = this;
    this.takeSeat('server', visitor.answer.others[0].seatMs);
    this.link = this.openLink({
      options: { peer: 'server' },
      socket: visitor.join.takesPackets ? { graceMs: 0 } : undefined,
      sendFrame: (frame) => visitor.socket.send(writeAddressed(0, frame)),
    });
    this.link.setSocketOpen(true);
    visitor.onFrame = (message) => this.link.receiveFrame(readAddressed(message)[1]);
    this.on('error', ({ error }) => this.errors.push(error));
    void this.#listen();
  }

  get transport() {
    return this.link.socket?.isInUse ? 'websocket' : this.connection?.transport;
  }

  get connection() {
    return this.link.connection;
  }

  signal(steps, more = {}) {
    const { visit } = this.visitor.answer.others[0];
    const signal = { visit, call: this.call, received: 1, sent: this.stepCount, steps, ...more };
    this.stepCount += steps.length;
    this.visitor.send({ type: 'signal', to: 'server', signal: JSON.stringify(signal) });
  }

  /** Leaves on purpose, or with `crash` just stops. */
  async close({ crash = false } = {}) {
    const { connection, visitor } = this;
    if (crash) visitor.socket.terminate();
    if (crash) connection?.close();
    await super.close();
    visitor.socket.close(1000);
    connection?.close();
  }

  async #listen() {
    while (!this.closed) {
      const message = await this.visitor.next();
      if (message.type !== 'signal') this.told.push(message);
      else if (!this.closed) this.#answer(JSON.parse(message.signal));
    }
  }

  #answer({ call, steps: [offer] }) {
    // It calls the server where its socket went, whatever addresses the server has besides.
    if (offer?.type === 'candidate') {
      const words = offer.candidate.candidate.split(' ').with(4, new URL(this.url).hostname);
      return void (
        words[0] === 'candidate:0' && this.connection.pc.addRemoteCandidate(words.join(' '), '0')
      );
    }
    if (call === this.call || !offer) return;
    const { library } = this;
    const config = { iceServers: [], bindAddress: this.address, disableAutoNegotiation: true };
    const pc = new library.PeerConnection('bot', config);
    this.connection?.close();
    this.link.connection = new Connection(library, pc, {
      admits: () => true,
      packet: (packet) => this.link.receiveDirect(packet),
      closed: () => undefined,
    });
    Object.assign(this, { call, offer: offer.sdp, stepCount: 0 });
    pc.setRemoteDescription(offer.sdp, 'offer');
    this.signal([{ type: 'answer', sdp: this.connection.createDescription('answer') }]);
  }
}
