import { addBareCarrier } from './bare-carrier.js';

const CHANNELS = { unordered: { ordered: false, maxRetransmits: 0 }, reliable: {} };
const UPDATE = { name: 'Update', tag: 20_000, fields: { sentAt: 'f64', padding: 'blob' } };
/** What an Update takes besides its padding. */
const UPDATE_BYTES = 16;
const NOTE = { ...UPDATE, name: 'Note', tag: 20_001, isMessage: true };

/** New each time, so that a delta saves nothing and an update is as long as a channel's. */
const noise = (bytes) => crypto.getRandomValues(new Uint8Array(bytes));

/** Calls `action` at a steady rate, for `ms` or until it returns `'stop'`. Moments that were missed are skipped. */
export async function every(hertz, action, ms = Infinity) {
  const start = performance.now();
  for (let count = 0; count < (ms * hertz) / 1000;) {
    if (action(count) === 'stop') return;
    count = Math.max(count + 1, Math.floor(((performance.now() - start) * hertz) / 1000));
    await sleep(start + (1000 * count) / hertz - performance.now());
  }
}

/** Both ends of one connection. `kind` is `gamestate-rtp`, `messages`, `last release`, `bare carrier`, a data channel's mode, or `none`. */
export class Pair {
  near = new RTCPeerConnection();
  far = new RTCPeerConnection();
  /** When the newest update received was sent. */
  newest = -Infinity;
  latencies = [];

  constructor(kind) {
    this.kind = kind;
    if (CHANNELS[kind]) {
      const options = { ...CHANNELS[kind], negotiated: true, id: 0 };
      const channels = [this.near, this.far].map((pc) => pc.createDataChannel('state', options));
      this.channel = channels[0];
      channels[1].onmessage = ({ data }) =>
        typeof data === 'string' || this.#hear(new DataView(data).getFloat64(0));
      this.ready = Promise.all(
        channels.map((each) => new Promise((open) => (each.onopen = () => open()))),
      );
    } else if (kind === 'bare carrier') {
      const hear = (data) => this.#hear(new DataView(data).getFloat64(0));
      this.channel = { send: addBareCarrier(this.near, this.far, hear) };
    } else if (kind !== 'none') {
      const games = [this.near, this.far].map((pc) => {
        const game = new (kind === 'last release' ? lastRelease.GameState : GameState)({
          types: kind === 'messages' ? [NOTE] : [UPDATE],
        });
        game.connect(pc);
        return game;
      });
      [this.game, this.farGame] = games;
      if (kind === 'messages') games[1].on('Note', ({ message }) => this.#hear(message.sentAt));
      else games[1].on('Update', ({ object }) => this.#hear(object.sentAt));
      this.ready = Promise.all(
        games.map((game) => game.waitFor('join', { timeoutMs: 10_000 }).then(() => {})),
      );
    }
  }

  send(bytes, options) {
    const padding = noise(bytes - UPDATE_BYTES);
    const sentAt = performance.now();
    if (this.kind === 'messages')
      return void this.game.send({
        type: 'Note',
        sentAt,
        padding,
      });
    if (this.game) return this.game.publish({ type: 'Update', id: 1, sentAt, padding }, options);
    const update = new DataView(new ArrayBuffer(bytes));
    update.setFloat64(0, sentAt);
    this.channel.send(update.buffer);
  }

  #hear(sentAt) {
    this.latencies.push(performance.now() - sentAt);
    this.newest = Math.max(this.newest, sentAt);
  }
}
