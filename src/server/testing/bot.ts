// A player without a browser: the page's session and signalling, on a connection like the server's.

import { randomInt } from 'node:crypto';
import { DEFAULT_BITRATE } from '../../common/limits.js';
import { namedSource } from '../../common/identity.js';
import { Replica } from '../../replication/replica.js';
import { SocketPath } from '../../replication/socket-path.js';
import { readAddressed, writeAddressed } from '../../room/protocol.js';
import { Session } from '../../session/session.js';
import { Alarm } from '../../common/alarm.js';
import { CARRIER_ROOM } from '../../embedding/opus-rtp.js';
import { Connection } from '../webrtc/connection.js';
import { loadLibrary } from '../webrtc/udp-port.js';
import { Visitor } from './visitor.js';

const SOURCE = namedSource('server');

export class Bot extends Session {
  server = 'server';
  /** Signalling's messages, other than signals. */
  told = [];
  errors = [];
  /** It neither sends nor hears by UDP. */
  isCutOff = false;
  #events = [];
  #alarm = new Alarm(this, () => this.#settle());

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
    const { catalog, dialect, timeoutMs } = this;
    const settings = { instance: randomInt(1, 2 ** 32), catalog, dialect, timeoutMs };
    this.replica = new Replica(settings, (event) => this.#events.push(event));
    this.link = this.replica.openLink({ id: 1, twoWay: true, maxBitrate: DEFAULT_BITRATE });
    this.track = this.replica.openTrack(this.link);
    this.messenger.noteSeat('server', this.visitor.answer.others[0].seatMs);
    this.replica.messages.hasSeat = () => true;
    this.messenger.noteLinkOpened({ id: 1, twoWay: true, receives: true, name: 'server' });
    this.on('error', ({ error }) => this.errors.push(error));
    if (this.visitor.join.takesPackets) this.#openSocket();
    void this.#listen();
  }

  get transport() {
    return this.link.socket?.status.isInUse ? 'websocket' : this.connection?.transport;
  }

  signal(steps, more = {}) {
    const { visit } = this.visitor.answer.others[0];
    const signal = { visit, call: this.call, received: 1, sent: this.stepCount, steps, ...more };
    this.stepCount += steps.length;
    this.visitor.send({ type: 'signal', to: 'server', signal: JSON.stringify(signal) });
  }

  /** Leaves on purpose, or with `crash` just stops. */
  close({ crash = false } = {}) {
    if (this.closed) return;
    this.end(new Error('closed'));
    if (crash) this.visitor.socket.terminate();
    else {
      this.replica.closeLink(this.link, 'sender');
      this.#pump(this.now());
      this.visitor.socket.close(1000);
    }
    this.#alarm.clear();
    this.connection?.close();
  }

  sendState(objects, _keys, settings) {
    this.replica.publish(objects, settings, this.now());
    this.#wakeAt(0);
  }

  sendRemoval(key, time) {
    this.replica.remove(key, this.now(), time);
    this.#wakeAt(0);
  }

  sendMessage(outgoing) {
    this.replica.messages.send(outgoing, this.now());
    this.#wakeAt(0);
  }

  cancelMessage(ticket) {
    this.replica.messages.cancel(ticket, this.now());
  }

  pauseMessages() {}

  #openSocket() {
    const { visitor } = this;
    const transmit = (frame) => visitor.socket.send(writeAddressed(0, frame));
    const socket = (this.link.socket = new SocketPath({ graceMs: 0 }, transmit, this.now()));
    socket.setOpen(true);
    this.stream = this.replica.openStream(this.link, 'carrier', this.now());
    visitor.onFrame = (message) => {
      const packet = socket.receive(readAddressed(message)[1], this.now());
      if (packet) this.replica.receive(this.track, SOURCE, packet, this.now());
      this.#settle();
    };
    this.#wakeAt(0);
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
    this.connection = new Connection(library, pc, {
      admits: () => !this.isCutOff,
      packet: (packet) => {
        this.link.socket?.handleDirect(this.now());
        this.replica.receive(this.track, SOURCE, packet, this.now());
        this.#settle();
      },
      closed: () => undefined,
    });
    Object.assign(this, { call, offer: offer.sdp, stepCount: 0 });
    pc.setRemoteDescription(offer.sdp, 'offer');
    this.signal([{ type: 'answer', sdp: this.connection.createDescription('answer') }]);
    this.#wakeAt(0);
  }

  #settle() {
    if (this.closed) return;
    const now = this.now();
    if (now >= this.replica.advanceDue) {
      this.replica.advance(now);
      if (!this.isCutOff) this.connection?.advance(now);
    }
    if (this.#events.length) this.receive(this.#events.splice(0));
    if (!this.stream && this.connection?.pc.state() === 'connected')
      this.stream = this.replica.openStream(this.link, 'carrier', now);
    this.#wakeAt(Math.min(this.replica.advanceDue, this.#pump(now)));
  }

  #pump(now) {
    const { socket } = this.link;
    socket?.poll(now);
    const send = (packet) => {
      if ((!socket?.isTaken || socket.send(packet, now)) && !this.isCutOff)
        this.connection?.send(packet, now);
    };
    return this.stream?.drain(now, send, CARRIER_ROOM) ?? now + 10;
  }

  #wakeAt(at) {
    if (!this.closed) this.#alarm.setFor(at);
  }
}
