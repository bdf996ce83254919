// The promise of replication: whatever has happened to the link, the receiver comes to hold exactly
// what the sender shows it. HISTORIES=20000 runs more of them on each kind of link.

import { expect, test } from 'vitest';
import { liveCatalogOf } from '../common/internal-types.js';
import { Network, thing } from './testing/network.js';
import { ReleasedReplica } from './testing/released.js';

const HISTORIES = Number(process.env.HISTORIES ?? 500);
const IDS = 24;
const BLOB = 30_000;
/** These change in every frame, so that most of their states go as deltas. */
const MOVERS = [0, 1, 7];
/** With a precision, a sender takes deltas behind an SFU too. */
const ROUNDED = liveCatalogOf([], { distance: 0.5 });

/** All of a state follows from the number in it, so a delta from the wrong base would show. */
const thingOf = (id, count) =>
  thing(id, count, {
    time: (count * 37) % 65_536,
    position: { x: count, y: (count * count) % 1009, z: id },
    scale: { x: 1, y: 1, z: Math.fround(Math.sin(count)) },
    active: count % 5 > 0,
  });

function blobOf(id, count) {
  const data = new Uint8Array(2503).fill(count, count % 2000, (count % 2000) + 40);
  data.set([id, count >> 8, count]);
  return data;
}

const numberIn = ({ position, data }) => position?.x ?? (data[1] << 8) | data[2];

function isSound(object) {
  const { id, data } = object;
  if (data) return Buffer.compare(data, blobOf(data[0], numberIn(object))) === 0;
  return JSON.stringify(object) === JSON.stringify(thingOf(id, numberIn(object)));
}

const KINDS = {
  'two-way': { twoWay: true, wayBack: true },
  'an SFU, to a player': { twoWay: false, wayBack: true },
  'an SFU, to a viewer': { twoWay: false, wayBack: false },
  'two-way, to a released peer': { twoWay: true, wayBack: true, Receiver: ReleasedReplica },
};

/** A sender and a receiver, the link between them, and what the receiver should end up with. */
class History {
  /** By key, the number in each object that exists. */
  truth = new Map();
  hidden = new Set();
  openLinks = [];
  count = 0;

  constructor(seed, kind) {
    this.kind = kind;
    this.network = new Network(seed);
    const { random } = this.network;
    this.random = random;
    const settings = () => ({
      timeoutMs: this.pick([2000, 5000, 30_000]),
      skew: random() < 0.2 ? 2 ** 32 / 10 - 3000 : random() * 1e6,
    });
    this.a = this.network.player({ ...settings(), catalog: seed % 2 ? ROUNDED : undefined });
    this.b = this.network.player({ ...settings(), Release: kind.Receiver });
    this.b.listeners.push(({ kind, object }) => {
      if (kind === 'state' && !isSound(object)) throw new Error(`Seed ${seed} gave a wrong value`);
    });
    this.conditions = {
      loss: random() * 0.5,
      burst: this.pick([0, 3]),
      delay: random() * 100,
      jitter: this.pick([0, 30, 400]),
      duplicates: 0.05,
    };
    this.connect();
  }

  pick(list) {
    return list[Math.floor(this.random() * list.length)];
  }

  connect() {
    const { network, a, b, kind, conditions } = this;
    const [linkA, linkB] = [a, b].map((player) => network.link(player, kind));
    for (const key of this.hidden) a.replica.setVisible(linkA, key, false, a.now);
    const named = (name) => ({ scope: name, name });
    const frames = this.pick([
      {},
      {},
      { frameMs: 20 },
      { frameMs: 40, medium: 'video', room: 700 },
    ]);
    const there = network.path(network.stream(a, linkA, frames), b, linkB, conditions, named('a'));
    const back =
      kind.wayBack && network.path(network.stream(b, linkB), a, linkA, conditions, named('b'));
    this.link = { linkA, linkB, there, paths: back ? [there, back] : [there] };
    this.openLinks.push(this.link);
  }

  /** As the page does it: every open link has the same interest. */
  setVisible(key, visible) {
    if (visible) this.hidden.delete(key);
    else this.hidden.add(key);
    for (const { linkA } of this.openLinks)
      this.a.replica.setVisible(linkA, key, visible, this.a.now);
    this.a.wake();
  }

  change() {
    const { a, truth, random } = this;
    const id = Math.floor(random() * IDS);
    const choice = random();
    const count = ++this.count;
    if (choice < 0.45) {
      const ids = [...new Set([id, ...(random() < 0.4 ? [(id + 1) % IDS, (id + 7) % IDS] : [])])];
      a.publish(
        ids.map((each) => thingOf(each, count)),
        { priority: this.pick([1, 10]), history: this.pick([0, 0, 4]) },
      );
      for (const each of ids) truth.set(`3:${each}`, count);
    } else if (choice < 0.5) {
      const data = blobOf(id % 2, count);
      a.publish({ type: 'Unknown', tag: BLOB, data });
      truth.set(`${BLOB}:${id % 2}`, count);
    } else if (truth.size) {
      const key = this.pick([...truth.keys()]);
      if (choice < 0.7) return this.setVisible(key, this.hidden.has(key));
      a.remove(...key.split(':'));
      truth.delete(key);
      this.hidden.delete(key);
    }
  }

  play(ms) {
    this.network.run(ms, 50, () => {
      const count = ++this.count;
      this.a.publish(MOVERS.map((id) => thingOf(id, count)));
      for (const id of MOVERS) this.truth.set(`3:${id}`, count);
      if (this.random() < 0.4) this.change();
    });
  }

  /** One direction or both go down, perhaps for longer than the timeout. */
  outage() {
    const paths = this.pick([this.link.paths, [this.pick(this.link.paths)]]);
    for (const path of paths) path.down = true;
    this.play(this.pick([300, 1500]));
    this.network.run(this.pick([0, 0, 1500, 4500]));
    for (const path of paths) path.down = false;
  }

  /** The link dies, or lingers, and a new one takes its place. Either end may or may not close the old. */
  replaceLink() {
    const { a, b, link: old } = this;
    const lingers = this.random() < 0.2;
    for (const path of old.paths) path.down = !lingers;
    this.play(this.pick([0, 600]));
    const closeOld = () => {
      if (this.random() < 0.6) {
        a.replica.closeLink(old.linkA, 'stream');
        this.openLinks = this.openLinks.filter((each) => each !== old);
      }
      if (this.random() < 0.4) {
        b.replica.closeTrack(old.there.track, b.now);
        old.there.deliver = () => undefined;
      }
    };
    const closesFirst = this.random() < 0.5;
    if (closesFirst) closeOld();
    this.play(this.pick([0, 600]));
    this.connect();
    this.play(200);
    if (!closesFirst) closeOld();
    for (const path of old.paths) path.down = true;
  }

  get expected() {
    return Object.fromEntries([...this.truth].filter(([key]) => !this.hidden.has(key)));
  }

  get held() {
    return Object.fromEntries([...this.b.view].map(([key, object]) => [key, numberIn(object)]));
  }

  get hasConverged() {
    const { expected, held } = this;
    return Object.keys({ ...expected, ...held }).every((key) => expected[key] === held[key]);
  }
}

test.each(Object.keys(KINDS))(
  'after any history, the receiver holds exactly the sender’s objects: %s',
  (name) => {
    for (let seed = 0; seed < HISTORIES; seed++) {
      const history = new History(seed, KINDS[name]);
      for (let step = 0; step < 4; step++) {
        history.play(400);
        history[history.pick(['outage', 'outage', 'replaceLink'])]();
      }
      // The link stays bad, but not so bad that the shortest timeout keeps passing.
      for (const path of history.link.paths)
        Object.assign(path, { loss: Math.min(path.loss, 0.1), burst: 0 });
      // An old link counts as alive until the timeout. What has converged must also stay so.
      for (let seconds = 0, steady = 0; seconds < 45 && steady < 3; seconds++) {
        history.network.run(1000);
        steady = history.hasConverged ? steady + 1 : 0;
      }
      expect(history.held, `seed ${seed}`).toEqual(history.expected);
      expect(history.b.of('error'), `seed ${seed}`).toEqual([]);
    }
  },
  3_600_000,
);

test.each(Object.keys(KINDS))(
  '5,000 removals between a dead link and its successor leave no ghost: %s',
  (name) => {
    const history = new History(1, KINDS[name]);
    const { network, a } = history;
    history.b = network.player({ timeoutMs: 30_000, Release: KINDS[name].Receiver });
    history.conditions = { loss: 0.05 };
    history.connect();
    // Ids far apart make an inventory of many pages.
    const ids = Array.from({ length: 6000 }, (_, index) => 3 * index);
    a.publish(ids.map((id) => thingOf(id, 0)));
    network.run(40_000);
    expect(history.b.view.size).toBe(6000);
    for (const path of history.link.paths) path.down = true;
    for (const id of ids) if (id % 18) a.remove(3, id);
    history.connect();
    network.run(20_000);
    expect([history.b.view.size, history.b.of('join').length]).toEqual([1000, 1]);
  },
);

test('a viewer who misses every copy of a removal drops the object all the same', () => {
  const network = new Network(1);
  const [a, b] = [network.player(), network.player()];
  const { there } = network.broadcast(a, b);
  a.publish([thing(1, 0), thing(2n ** 60n, 0), thing(2n ** 60n + 1n, 0)]);
  network.run(3000);
  there.tamper = (packet) => (Buffer.from(packet).includes('dfff01', 'hex') ? undefined : packet);
  a.remove(3, 2n ** 60n);
  network.run(10_000);
  expect([...b.view.keys()]).toEqual(['3:1', `3:${2n ** 60n + 1n}`]);
});

test('a link that shows some objects does not take away those that another shows', () => {
  const network = new Network(1);
  const [a, b] = [network.player(), network.player()];
  const source = { scope: 'a' };
  network.connect(a, b, {}, { source });
  const { stream } = network.broadcast(a, b, {}, { source });
  a.replica.setVisible(stream.link, '3:2', false, a.now);
  a.publish([thing(1, 0), thing(2, 0), thing(3, 0)]);
  network.run(2000);
  a.remove(3, 3);
  network.run(10_000);
  expect([...b.view.keys(), b.of('remove').length]).toEqual(['3:1', '3:2', 1]);
});
