// A seeded network that drives real replicas, one millisecond at a time.

import { catalogOf } from '../../codec/catalog.js';
import { idOf, keyOf, tagOf } from '../../common/identity.js';
import { liveCatalogOf } from '../../common/internal-types.js';
import { DEFAULT_BITRATE, DEFAULT_TIMEOUT_MS, PACKET_OVERHEAD_BYTES } from '../../common/limits.js';
import { ADVANCE_MS } from '../loop.js';
import { Replica } from '../replica.js';
import { seededRandom } from './random.js';

export const IDENTITY = { x: 0, y: 0, z: 0, w: 1 };

export const head = (id, x, rotation = IDENTITY) => ({
  type: 'Head1',
  id,
  time: 0,
  position: { x, y: 0, z: 0 },
  velocity: { x: 0, y: 0, z: 0 },
  rotation: { ...rotation },
  rotationIn1s: { ...rotation },
});

export const thing = (id, x, more = {}) => ({
  type: 'Object1',
  id,
  time: 0,
  position: { x, y: 0, z: 0 },
  rotation: { ...IDENTITY },
  scale: { x: 1, y: 1, z: 1 },
  active: true,
  ...more,
});

export class Player {
  events = [];
  /** By peer number, the state that its events add up to. */
  seen = new Map();
  listeners = [];
  streams = [];
  /** Until then nothing of it runs, and what is sent to it is lost. */
  asleepUntil = 0;
  /** Time that its clock has missed, and that it has yet to notice. */
  sleptMs = 0;

  constructor(
    network,
    {
      skew = 0,
      drift = 0,
      types,
      catalog = types ? liveCatalogOf(types) : catalogOf(types),
      dialect = 'gse',
      timeoutMs = DEFAULT_TIMEOUT_MS,
      Release = Replica,
      instance,
      hasPage,
    } = {},
  ) {
    Object.assign(this, { network, skew, drift, catalog });
    this.instance = instance ?? 1 + Math.floor(network.random() * 0xfffffffe);
    const settings = {
      instance: this.instance,
      catalog: this.catalog,
      dialect,
      timeoutMs,
      hasPage,
    };
    this.replica = new Release(settings, (event) => this.#onEvent(event));
  }

  get now() {
    return this.network.now * (1 + this.drift) + this.skew;
  }

  /** What the only peer has. */
  get view() {
    return [...this.seen.values()][0] ?? new Map();
  }

  of(kind) {
    return this.events.filter((event) => event.kind === kind);
  }

  publish(objects, settings = {}) {
    const all = { time: this.now, priority: 1, teleport: false, ...settings };
    this.replica.publish([objects].flat(), all, this.now);
    this.wake();
  }

  remove(tag, id) {
    this.replica.remove(keyOf(tag, id), this.now);
    this.wake();
  }

  wake() {
    for (const stream of this.streams) stream.wakeAt = 0;
  }

  #onEvent(event) {
    this.events.push({ ...event, at: this.network.now });
    if (event.kind === 'join') this.seen.set(event.peer, new Map());
    if (event.kind === 'leave') this.seen.delete(event.peer);
    if (event.kind === 'remove') this.seen.get(event.peer).delete(keyOf(event.tag, event.id));
    if (event.kind === 'state') {
      const { object } = event;
      const key = keyOf(tagOf(this.catalog.layoutOf(object), object), idOf(object));
      this.seen.get(event.peer).set(key, object);
    }
    for (const listener of this.listeners) listener(event);
  }
}

/** One direction of a path. Its conditions can be changed while it runs. */
export class Path {
  loss = 0;
  /** The mean length of a run of losses; 0 for independent ones. */
  burst = 0;
  delay = 20;
  jitter = 0;
  duplicates = 0;
  /** Bits per second, behind a queue that never drops. */
  bitrate = Infinity;
  down = false;
  /** Until then packets are held, to arrive in a burst. */
  stalledUntil = 0;
  #losing = false;
  #busyUntil = 0;

  constructor(network, to, track, source, conditions) {
    Object.assign(this, { network, to, track, source }, conditions);
  }

  /** Changes each packet on its way, or drops it by returning nothing. */
  tamper = undefined;

  send(original) {
    const packet = this.tamper ? this.tamper(original) : original;
    if (!packet) return;
    const { random, now } = this.network;
    const chance = !this.burst
      ? this.loss
      : this.#losing
        ? 1 - 1 / this.burst
        : this.loss / this.burst / (1 - this.loss);
    this.#losing = random() < chance;
    if (this.#losing || this.down) return;
    const serialization = (8000 * (packet.length + PACKET_OVERHEAD_BYTES)) / this.bitrate;
    this.#busyUntil = Math.max(this.#busyUntil, now) + serialization;
    do {
      const arrival = this.#busyUntil + this.delay + random() * this.jitter;
      this.network.at(Math.max(arrival, this.stalledUntil), () => this.deliver(packet));
    } while (random() < this.duplicates);
  }

  deliver(packet) {
    if (this.network.now <= this.to.asleepUntil) return;
    this.to.replica.receive(this.track, this.source, packet, this.to.now);
    this.to.wake();
  }
}

export class Network {
  now = 0;
  players = [];
  #agenda = new Map();
  #linkCount = 0;

  constructor(seed) {
    this.random = seededRandom(seed);
  }

  player(options) {
    const player = new Player(this, options);
    this.players.push(player);
    return player;
  }

  link(player, { twoWay = false, maxBitrate = DEFAULT_BITRATE } = {}) {
    return player.replica.openLink({ id: ++this.#linkCount, twoWay, maxBitrate });
  }

  /** A stream whose packets go down every path in `paths`. `frameMs` limits it to a frame clock. */
  stream(from, link, { medium = 'carrier', frameMs = 0, room } = {}) {
    const sender = from.replica.openStream(link, medium, from.now);
    const stream = { from, link, sender, frameMs, room, paths: [], sent: [], wakeAt: 0 };
    from.streams.push(stream);
    return stream;
  }

  path(stream, to, link, conditions = {}, source = { scope: `track ${++this.#linkCount}` }) {
    const path = new Path(this, to, to.replica.openTrack(link), source, conditions);
    stream.paths.push(path);
    return path;
  }

  /** Two players on one connection. */
  connect(a, b, conditions = {}, options = {}) {
    const [linkA, linkB] = [a, b].map((player) => this.link(player, { twoWay: true, ...options }));
    const stream = this.stream(a, linkA, options);
    const backStream = this.stream(b, linkB, options);
    const there = this.path(stream, b, linkB, conditions, options.source);
    const back = this.path(backStream, a, linkA, conditions);
    return { there, back, stream, backStream, linkA, linkB };
  }

  /** A viewer with no way back. */
  broadcast(a, b, conditions = {}, options = {}) {
    const stream = this.stream(a, this.link(a, options), options);
    return { stream, there: this.path(stream, b, this.link(b), conditions, options.source) };
  }

  /** A room behind an SFU. Each has an uplink unless it is a viewer, and `downlinks` has its paths by sender. */
  room(players, conditions = {}, viewers = []) {
    const uplinks = players.map((player) => this.stream(player, this.link(player)));
    const downlinks = [...players, ...viewers].map((to) => {
      const link = this.link(to);
      return uplinks.map((uplink, index) => {
        const source = { scope: `p${index}`, name: `p${index}` };
        return uplink.from === to ? undefined : this.path(uplink, to, link, conditions, source);
      });
    });
    return { uplinks, downlinks };
  }

  at(time, action) {
    const slot = Math.max(Math.ceil(time), this.now + 1);
    if (!this.#agenda.has(slot)) this.#agenda.set(slot, []);
    this.#agenda.get(slot).push(action);
  }

  /** Runs for `ms`, calling `action` every `everyMs`. */
  run(ms, everyMs = 0, action = undefined) {
    for (let elapsed = 0; elapsed < ms; elapsed++) {
      if (action && elapsed % everyMs === 0) action(elapsed / everyMs);
      for (const player of this.players) {
        if (this.now < player.asleepUntil) continue;
        if (this.now % ADVANCE_MS === 0 || (this.now && this.now === player.asleepUntil)) {
          player.replica.advance(player.now, player.sleptMs);
          player.sleptMs = 0;
        }
        for (const stream of player.streams) this.#pump(stream);
      }
      this.now++;
      for (const due of this.#agenda.get(this.now) ?? []) due();
      this.#agenda.delete(this.now);
    }
  }

  #pump(stream) {
    const { from, sender, frameMs } = stream;
    if (frameMs ? this.now % frameMs : from.now < stream.wakeAt && stream.wakeAt) return;
    for (let packet; (packet = sender.nextPacket(from.now, stream.room)?.slice());) {
      stream.sent.push({ at: this.now, packet });
      for (const path of stream.paths) path.send(packet);
      if (frameMs) return;
    }
    stream.wakeAt = sender.dueAt(from.now);
  }
}

/** Bits per second that a stream sent since `since`, all headers counted. */
export function bitrateOf(stream, since, now) {
  const sent = stream.sent.filter(({ at }) => at >= since);
  return (
    (8000 * sent.reduce((sum, { packet }) => sum + packet.length + PACKET_OVERHEAD_BYTES, 0)) /
    (now - since)
  );
}
