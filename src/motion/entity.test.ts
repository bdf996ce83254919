import { describe, expect, it } from 'vitest';
import { seededRandom } from '../replication/testing/random.js';
import { SimulatedRoom } from '../session/testing/simulated-room.js';
import { SharedWorld } from '../world/shared-world.js';
import { Pair, stutterOf } from './testing/pair.js';
import { along, node, yaw } from './testing/scene.js';

const head = (t) => ({ type: 'Head1', id: 1, position: along(t), rotation: yaw(0) });
const isThere = (x) => x !== undefined;

/** A game's own objects and shared ones follow the same rules. */
const SUBJECTS = {
  'own objects': (pair) => ({ owner: pair.sender, viewer: pair.peer, scene: pair.receiver }),
  "the host's shared objects": (pair) => {
    const owner = new SharedWorld(pair.sender);
    pair.play(1000);
    const viewer = new SharedWorld(pair.receiver);
    pair.play(2000);
    return { owner, viewer, scene: viewer };
  },
  "a guest's shared objects": (pair) => {
    const viewer = new SharedWorld(pair.receiver);
    pair.play(1000);
    const owner = new SharedWorld(pair.sender);
    pair.play(2000);
    return { owner, viewer, scene: viewer };
  },
};

describe.each(Object.keys(SUBJECTS))('%s', (subject) => {
  function setUp() {
    const pair = new Pair();
    return { pair, ...SUBJECTS[subject](pair) };
  }

  /** It flies 10 m at 40 m/s, and is removed in the turn in which it hits. */
  function gun(pair, owner, hz = 20) {
    const start = pair.now + 100;
    return () => {
      const ms = pair.now - start;
      if (ms < 0 || ms > 250 || (ms % Math.round(1000 / hz) && ms < 250)) return;
      owner.publish(node(7, 0.04 * ms));
      if (ms === 250) owner.remove('Object2', 7);
    };
  }

  it.each([
    [20, 0],
    [20, 60],
    [60, 20],
    [60, 0],
  ])(
    'draws a bullet at %i Hz from the muzzle to the wall, beside a head at %i Hz',
    (hz, headHz) => {
      const { pair, owner, viewer } = setUp();
      const nod = (t) => pair.isDue(headHz) && owner.publish(head(t));
      pair.play(3000, nod);
      for (let shot = 0; shot < 3; shot++) {
        const fire = gun(pair, owner, hz);
        const frames = pair.play(
          1000,
          (t) => (nod(t), fire()),
          (options) => [
            viewer.sample('Object2', 7, options),
            viewer.sampleAll(options).find(({ id }) => id === 7),
          ],
        );
        for (const method of [0, 1]) {
          const xs = frames.map((each) => each[method]?.position.x).filter(isThere);
          expect(xs[0]).toBeLessThan(0.75);
          expect(xs.at(-1)).toBeGreaterThan(9.25);
          expect(xs.at(-1)).toBeLessThanOrEqual(10);
          if (method === 0 || shot > 0) expect(stutterOf(xs, 40)).toBe(0);
        }
      }
    },
  );

  it('keeps get and the other modes immediate', () => {
    const { pair, owner, viewer } = setUp();
    const seen = () => [
      !!viewer.get('Object2', 1),
      ...['immediate', 'predicted', 'delayed'].map(
        (mode) => !!viewer.sample('Object2', 1, { mode }),
      ),
    ];
    owner.publish(node(1, 0));
    pair.play(25);
    expect(seen()).toEqual([true, true, true, false]);
    pair.play(1000, (t) => pair.isDue(20) && owner.publish(node(1, t)));
    owner.remove('Object2', 1);
    pair.play(45);
    expect(seen()).toEqual([false, false, false, true]);
    pair.play(300);
    expect(seen()).toEqual([false, false, false, false]);
  });

  it.each([
    ['in the same turn', 0, false],
    ['a little later', 30, false],
    ['with its removal lost', 30, true],
  ])('blends nothing into an object that is made again %s', (_, afterMs, isLost) => {
    const { pair, owner, viewer, scene } = setUp();
    const log = [];
    const view = scene.createView({
      create: ({ position }) => (log.push('create'), { isSecond: position.x > 50 }),
      update: ({ isSecond }, { position }) => expect(position.x > 50).toBe(isSecond),
      destroy: () => log.push('destroy'),
    });
    const draw = (options) => (
      view.update(options),
      viewer.sample('Object2', 1, options)?.position.x
    );
    const move = (from) => (t) => pair.isDue(20) && owner.publish(node(1, from + t / 100));
    const xs = pair.play(2010, move(0), draw);
    pair.room.set({ down: isLost });
    owner.remove('Object2', 1);
    xs.push(...pair.play(afterMs, undefined, draw));
    owner.publish(node(1, 100));
    xs.push(...pair.play(1, undefined, draw));
    pair.room.set({ down: false });
    xs.push(...pair.play(1000, move(100), draw));
    expect(xs.filter((x) => x > 1 && x < 100)).toEqual([]);
    expect(xs.at(-1)).toBeGreaterThan(100);
    expect(log).toEqual(['create', 'destroy', 'create']);
  });

  it('keeps a child on its parent until playback reaches the removal of both', () => {
    const { pair, owner, viewer } = setUp();
    pair.play(
      2000,
      (t) => pair.isDue(20) && owner.publish([node(1, 10 + t), node(2, 1, { parent: 1 })]),
    );
    owner.remove('Object2', 2);
    owner.remove('Object2', 1);
    const poses = pair.play(500, undefined, (options) => viewer.sampleWorld('Object2', 2, options));
    expect(poses.filter(isThere).length).toBeGreaterThan(3);
    for (const pose of poses.filter(isThere))
      expect(pose.complete && pose.position.x > 11).toBe(true);
    expect(poses.at(-1)).toBeUndefined();
  });
});

it('tells of a removal that was lost, before the new entity', () => {
  const pair = new Pair();
  const log = [];
  pair.receiver.on('remove', ({ time }) => log.push(['remove', time]));
  pair.receiver.on('Object2', ({ time }) => log.push(['state', time]));
  pair.sender.publish(node(1, 0));
  pair.play(500);
  pair.room.set({ down: true });
  pair.sender.remove('Object2', 1);
  pair.play(200);
  pair.sender.publish(node(1, 1));
  pair.room.set({ down: false });
  pair.play(500, (t) => pair.isDue(2) && pair.sender.publish(node(1, t)));
  expect(log.map(([what]) => what)).toEqual(['state', 'remove', 'state', 'state']);
  expect(log[2][1] - log[1][1]).toBeCloseTo(200, 0);
});

it('shows what is born together at once, whether or not it moves', () => {
  const pair = new Pair();
  const nod = (t) => pair.isDue(60) && pair.sender.publish(head(t));
  pair.play(6000, nod);
  pair.sender.publish([node(1, 0), node(2, 0)]);
  const frames = pair.play(
    500,
    (t) => (nod(t), pair.now > 7000 && pair.isDue(60) && pair.sender.publish(node(1, t))),
    (options) => [1, 2].map((id) => !!pair.peer.sample('Object2', id, options)).join(),
  );
  expect([...new Set(frames)]).toEqual(['false,false', 'true,true']);
});

it('draws at once what was there before we met', () => {
  const room = new SimulatedRoom(1);
  const [sender, receiver] = [room.create('sender'), room.create('receiver')];
  const drawn = [];
  receiver.on('Head1', ({ peer }) => drawn.push(peer.sample('Head1', 1)?.position.x));
  sender.publish(head(5));
  room.connect(sender, receiver);
  room.network.run(100);
  expect(drawn).toEqual([5]);
});

it('takes an object for the same one when a second link sends it again', () => {
  const pair = new Pair();
  const removals = [];
  pair.sender.publish(node(1, 0));
  pair.sender.remove('Object2', 1);
  pair.sender.publish(node(1, 1));
  pair.play(500);
  pair.receiver.on('remove', (event) => removals.push(event));
  const [third] = pair.room.add('third');
  const { links } = pair.room.connect(pair.sender, third);
  for (const isVisible of [false, true, false])
    pair.sender.player.replica.setVisible(links[0], '131:1', isVisible, pair.sender.now());
  pair.room.connect(pair.sender, pair.receiver);
  pair.play(1000);
  expect([removals, pair.peer.get('Object2', 1).position.x]).toEqual([[], 1]);
});

it.each([1, 2, 3])(
  'draws each entity in one unbroken run, whatever its rate and family: seed %i',
  (seed) => {
    const pair = new Pair({ seed, loss: 0.05, jitter: 10 });
    const random = seededRandom(seed);
    const pick = (list) => list[Math.floor(random() * list.length)];
    const living = new Map();
    const act = (t) => {
      if (random() < 0.02) {
        const parent = random() < 0.3 ? pick([...living.keys()]) : undefined;
        living.set(pair.now, {
          hz: pick([0, 2, 5, 20, 60]),
          until: t + pick([0.15, 0.6, 2]),
          parent,
        });
        pair.sender.publish(node(pair.now, t, { parent }));
      }
      for (const [id, { hz, until, parent }] of living) {
        if (t > until) pair.sender.remove('Object2', living.delete(id) && id);
        else if (pair.isDue(hz)) pair.sender.publish(node(id, t, { parent }));
      }
    };
    const made = [];
    const view = pair.receiver.createView({
      create: ({ id }) => made.push(id),
      update() {},
      destroy() {},
    });
    pair.play(15_000, act, ({ time }) => view.update({ time: time - 5 }));
    expect(made.length).toBeGreaterThan(250);
    expect(made).toEqual([...new Set(made)]);
  },
);

it('lets go of entities that have been played out', () => {
  const pair = new Pair();
  pair.play(3000, () => {
    if (!pair.isDue(100)) return;
    pair.sender.remove('Object2', pair.now - 50);
    pair.sender.remove('Head1', 1);
    pair.sender.publish([node(pair.now, 0), head(0)]);
  });
  pair.play(3000);
  expect(pair.peer.own.all).toHaveLength(6);
  expect(pair.peer.own.find('Head1', 1).before).toBeUndefined();
});

describe('a view', () => {
  function viewOf(pair, create = (object, peer) => `${peer.id} ${object.id}`) {
    const nodes = new Set();
    const view = pair.receiver.createView({
      create,
      update: (name) => nodes.add(name),
      destroy: (name) => nodes.delete(name),
    });
    pair.sender.publish([node(1, 0), node(2, 0)]);
    pair.play(300);
    return { nodes, view };
  }

  it('destroys the nodes of a peer who leaves, and all when it is cleared', () => {
    const pair = new Pair();
    const { nodes, view } = viewOf(pair);
    view.update();
    expect([...nodes]).toEqual(['sender 1', 'sender 2']);
    view.clear();
    expect(nodes.size).toBe(0);
    view.update();
    expect(nodes.size).toBe(2);
    pair.room.leave(pair.sender);
    pair.play(100);
    view.update();
    expect(nodes.size).toBe(0);
  });

  it('leaves out an object for which create gives nothing, or throws', () => {
    const pair = new Pair();
    const { nodes, view } = viewOf(pair, ({ id }) => {
      if (id === 1) throw new Error('No model');
      return id === 2 ? undefined : id;
    });
    pair.sender.publish(node(3, 0));
    pair.play(300);
    expect(() => view.update()).toThrow('No model');
    view.update();
    expect([...nodes]).toEqual([3]);
  });

  it('names a hook that is missing', () => {
    expect(() => new Pair().receiver.createView({ create() {}, update() {} })).toThrow(
      /destroy must be/,
    );
  });
});
