import { describe, expect, test, vi } from 'vitest';
import { defineMessage, defineType } from '../codec/index.js';
import { bitrateOf, head, thing } from '../replication/testing/network.js';
import { ReleasedReplica } from '../replication/testing/released.js';
import { SimulatedRoom, watch } from './testing/simulated-room.js';

const Hit = defineMessage({ name: 'Hit', tag: 20100, fields: { id: 'varuint' } });
const File = defineMessage({ name: 'File', tag: 20101, fields: { data: 'blob' } });
const types = [Hit, File];
const hit = (id) => ({ type: 'Hit', id });
const file = (bytes) => ({
  type: 'File',
  data: Uint8Array.from({ length: bytes }, (_, at) => at % 251),
});
const range = (count) => Array.from({ length: count }, (_, index) => index);
const outcomes = (sends) => [...new Set(sends.map(({ outcome }) => outcome))];

function hitsAt(session) {
  const ids = [];
  session.on('Hit', ({ message }) => ids.push(message.id));
  return ids;
}

async function start(options = {}, names = ['a', 'b'], seed = 1) {
  const room = new SimulatedRoom(seed, { types, ...options });
  const sessions = room.add(...names);
  await room.run(3000);
  return [room, ...sessions];
}

describe.each(['mesh', 'sfu'])('in a room by %s', (kind) => {
  test('500 messages arrive in place, through 25% loss and an outage of 2.5 s', async () => {
    const conditions = { loss: 0.25, jitter: 30, duplicates: 0.05 };
    const [room, a, b, c] = await start({ kind, conditions }, ['a', 'b', 'c']);
    const [atB, atC] = [hitsAt(b), hitsAt(c)];
    const sends = [];
    await room.run(5000, 10, (step) => {
      room.set({ down: step >= 100 && step < 350 });
      sends.push(watch(a.send(hit(step), step % 5 ? {} : { to: 'b' })));
    });
    await room.run(4000);
    expect(atB).toEqual(range(500));
    expect(atC).toEqual(range(500).filter((id) => id % 5));
    expect([outcomes(sends), a.errors, b.errors]).toEqual([['delivered'], [], []]);
  });

  test('a message sent straight after connecting, or on a join, is not lost', async () => {
    const room = new SimulatedRoom(2, { kind, types, conditions: { loss: 0.2 } });
    const [b, c] = room.add('b', 'c');
    const [atB, atC] = [hitsAt(b), hitsAt(c)];
    const [a] = room.add('a');
    const sends = [watch(a.send(hit(0))), watch(a.send(hit(1), { to: 'c' }))];
    a.on('join', ({ peer }) => sends.push(watch(a.send(hit(2), { to: peer }))));
    await room.run(4000);
    expect([atB, atC, outcomes(sends)]).toEqual([[0, 2], [0, 1, 2], ['delivered']]);
  });

  test('one who joins later gets only what is sent from then on', async () => {
    const [room, a, b] = await start({ kind });
    const atB = hitsAt(b);
    room.set({ down: true }, (_, to) => to === b);
    void a.send(hit(0));
    const atC = hitsAt(room.add('c')[0]);
    await room.run(1500);
    room.set({ down: false });
    void a.send(hit(1));
    await room.run(1500);
    expect([atB, atC]).toEqual([[0, 1], [1]]);
  });

  test('a listener holds all the state from before its message, and no ghost', async () => {
    const [room, a, b] = await start({ kind, conditions: { loss: 0.3, jitter: 40 } });
    const seen = [];
    b.on('Hit', ({ peer, message: { id } }) => {
      const isMoved = range(60).every((each) => peer.get('Object1', each)?.position.x >= id);
      seen.push(isMoved && !!peer.get('Head1', id) && !peer.get('Object1', 1000 + id - 1));
    });
    await room.run(5000, 50, (step) => {
      a.publish(range(60).map((id) => thing(id, step)));
      a.publish([head(step, 0), thing(1000 + step, 0)]);
      a.remove('Object1', 1000 + Math.max(step - 1, step ? 0 : 500));
      void a.send(hit(step));
    });
    await room.run(3000);
    expect(seen).toEqual(range(100).map(() => true));
  });

  test('a newcomer holds 3,000 resting objects before its first message', async () => {
    const room = new SimulatedRoom(3, { kind, types, conditions: { loss: 0.1 } });
    const [a] = room.add('a');
    await room.run(3000, 1, (id) => a.publish(thing(id, id)));
    const [b] = room.add('b');
    a.on('join', () => void a.send(hit(0)));
    const counts = [];
    b.on('Hit', ({ peer }) => counts.push(peer.sampleAll().length));
    await room.run(15_000);
    expect(counts).toEqual([3000]);
  });

  test('256 kB arrive whole, and a head beside them stays fresh', async () => {
    const [room, a, b] = await start({ kind, conditions: { loss: 0.1, delay: 50 } });
    const [files, ages] = [[], []];
    b.on('File', ({ message }) => files.push(message.data));
    b.on('Head1', ({ object }) => ages.push(room.network.now - object.position.x));
    const sent = watch(a.send(file(256 * 1024)));
    await room.run(7000, 33, () => a.publish(head(1, room.network.now)));
    expect(sent.outcome).toBe('delivered');
    expect(Buffer.compare(files[0], file(256 * 1024).data)).toBe(0);
    expect(ages.length).toBeGreaterThan(170);
    expect(ages.sort((x, y) => x - y).at(-3)).toBeLessThan(50 + 10);
  });

  test('a peer who never answers keeps no one else waiting, and is named', async () => {
    const [room, a, b, c] = await start({ kind }, ['a', 'b', 'c']);
    const atB = hitsAt(b);
    room.set({ down: true }, (from, to) => from === a && to === c);
    const sends = range(1000).map((id) => watch(a.send(hit(id))));
    await room.run(3000);
    expect([atB, outcomes(sends)]).toEqual([range(1000), ['pending']]);
    await room.run(5000);
    expect(outcomes(sends)).toEqual(['peer-unreachable']);
    expect(sends[0].error.missed).toEqual([{ peer: 'c', code: 'peer-unreachable' }]);
  });

  test.each(range(60))(
    'history %i: each message arrives once and in order, or its sender is told',
    async (seed) => {
      const [room, ...players] = await start({ kind, timeoutMs: 2000 }, ['a', 'b', 'c'], seed);
      const { random } = room.network;
      const pick = (items) => items[Math.floor(random() * items.length)];
      const heard = new Map();
      for (const to of players) {
        for (const from of players) heard.set(from.name + to.name, []);
        for (const type of ['Hit', 'File'])
          to.on(type, ({ peer, message }) =>
            heard.get(peer.id + to.name).push(message.id ?? message.data.length - 1000),
          );
      }
      const sends = [];
      await room.run(15_000, 25, (id) => {
        if (random() < 0.04)
          Object.assign(pick(room.paths), {
            down: random() < 0.4,
            loss: random() * 0.4,
            jitter: random() * 100,
          });
        const from = pick(players);
        const to =
          random() < 0.3 ? [pick(players.filter((each) => each !== from)).name] : undefined;
        const present = (to ?? [...from.peers.keys()]).filter((name) => from.peers.has(name));
        const sent = watch(from.send(random() < 0.05 ? file(1000 + id) : hit(id), { to }));
        sends.push(Object.assign(sent, { id, from, to, present }));
      });
      room.set({ down: false, loss: 0 });
      await room.run(8000);

      for (const ids of heard.values())
        expect(ids).toEqual([...new Set(ids)].sort((x, y) => x - y));
      for (const { id, from, to, present, outcome, error } of sends) {
        expect(outcome).not.toBe('pending');
        for (const { name } of players) {
          const hasIt = heard.get(from.name + name).includes(id);
          const isExcused = error?.missed.some(({ peer }) => peer === name);
          if (present.includes(name) && !isExcused)
            expect([id, name, hasIt]).toEqual([id, name, true]);
          if (to && !to.includes(name)) expect(hasIt).toBe(false);
        }
      }
      expect(players.flatMap(({ errors }) => errors)).toEqual([]);
    },
  );
});

describe('a link that is replaced', () => {
  test.each([
    ['dies', () => undefined],
    ['is closed by the sender', (old, a) => old.close(a)],
    ['is closed by the receiver', (old, _, b) => old.close(b)],
    ['is closed by both', (old, a, b) => [a, b].forEach(old.close)],
  ])('loses and repeats nothing if the old one %s', async (_, end) => {
    const room = new SimulatedRoom(4, { types });
    const [a, b] = [room.create('a'), room.create('b')];
    const old = room.connect(a, b);
    a.publish(range(500).map((id) => thing(id, id)));
    await room.run(2000);
    const seen = [];
    b.on('Hit', ({ peer, message }) => seen.push([message.id, peer.sampleAll().length]));
    const sends = [];
    await room.run(600, 10, (id) => {
      // The second twenty arrive, and their receipts do not.
      old.back.down = id >= 20;
      old.there.down = id >= 40;
      sends.push(watch(a.send(hit(id))));
    });
    end(old, a, b);
    await room.run(1000);
    room.connect(a, b);
    sends.push(watch(a.send(hit(60))));
    await room.run(3000);
    expect(seen).toEqual(range(61).map((id) => [id, 500]));
    expect(outcomes(sends)).toEqual(['delivered']);
  });
});

describe('a send that fails', () => {
  test.each([{ crash: true }, { crash: false }])(
    'names a peer who left (%o), and raises no error',
    async (how) => {
      const [room, a, b] = await start();
      room.set({ down: true }, (from) => from === a);
      const sent = watch(a.send(hit(0)));
      for (const id of range(100)) void a.send(hit(id));
      room.leave(b, how);
      await room.run(6000);
      expect([sent.outcome, sent.error.missed, a.errors]).toEqual([
        'peer-left',
        [{ peer: 'b', code: 'peer-left' }],
        [],
      ]);
      await expect(a.send(hit(1), { to: 'b' })).rejects.toMatchObject({ code: 'peer-left' });
      await expect(a.send(hit(2))).resolves.toBeUndefined();
    },
  );

  test('names a peer of release 1.0 at once, which still gets state', async () => {
    const [room, a] = await start({}, ['a']);
    const old = room.network.player({ Release: ReleasedReplica });
    const { back } = room.network.connect(a.player, old);
    back.source = { scope: 'name old', name: 'old' };
    await room.run(1000);
    a.publish(head(1, 5));
    const sent = watch(a.send(hit(0)));
    await room.run(100);
    expect(sent.error.missed).toEqual([{ peer: 'old', code: 'peer-outdated' }]);
    expect([old.view.size, old.of('error'), a.errors]).toEqual([1, [], []]);
    for (const id of range(50)) void a.send(hit(id));
    await room.run(100);
    expect(
      a.errors.map(({ code }) => code),
      'no one awaits these',
    ).toEqual(['peer-outdated']);
  });

  test('names a peer who lacks the type, and later messages still arrive', async () => {
    const room = new SimulatedRoom(5, { types });
    const [a] = room.add('a');
    const asObject = defineType({ name: 'File', tag: 20101, fields: { data: 'blob' } });
    const b = room.join(room.create('b', { types: [Hit, asObject] }));
    const atB = hitsAt(b);
    const sends = [watch(a.send(file(9))), watch(a.send(hit(1)))];
    await room.run(1000);
    expect(sends.map(({ outcome }) => outcome)).toEqual(['peer-refused', 'delivered']);
    expect([atB, b.errors.map(({ code }) => code)]).toEqual([
      [1],
      ['type-mismatch', 'invalid-type'],
    ]);

    b.publish({ ...file(3), id: 1 });
    await room.run(100);
    expect(a.errors.map(({ code }) => code)).toEqual(['type-mismatch']);
  });

  test('a viewer overhears what is for everyone, and cannot send', async () => {
    const [room, a] = await start({ kind: 'sfu' });
    const viewer = room.join(room.create('viewer'), { isViewer: true });
    const atViewer = hitsAt(viewer);
    await room.run(3000);
    await room.run(2000, 100, (id) => void a.send(hit(id), id === 5 ? { to: 'b' } : {}));
    const sent = watch(viewer.send(hit(0), { to: 'a' }));
    await room.run(8000);
    expect([atViewer, sent.outcome]).toEqual([
      range(20).filter((id) => id !== 5),
      'peer-unreachable',
    ]);
  });

  test('a link that never connects, and one that only sends, are told of', async () => {
    const room = new SimulatedRoom(6, { types, conditions: { down: true } });
    const [a] = room.add('a', 'b');
    const caster = room.create('caster');
    caster.messenger.noteLinkOpened({ id: 1, twoWay: false, receives: false });
    const sends = [watch(a.send(hit(0))), watch(caster.send(hit(0)))];
    await room.run(31_000);
    expect(sends.map(({ error }) => error.missed)).toEqual([
      [{ peer: 'b', code: 'peer-unreachable' }],
      [{ code: 'peer-unreachable' }],
    ]);
  });

  test('refuses at once what is wrong, too large, or past the backlog', async () => {
    const [, a] = await start();
    for (const [call, code] of [
      [() => a.send(hit(-1)), 'invalid-value'],
      [() => a.send(head(1, 1)), 'invalid-value'],
      [() => a.send(hit(1), { to: 7 }), 'invalid-value'],
      [() => a.send(file(264_000)), 'too-large'],
    ])
      await expect(call()).rejects.toMatchObject({ code });
    expect(() => a.publish(hit(1))).toThrow(/send\(\)/);

    const large = file(250_000);
    const sends = range(33).map(() => watch(a.send(large)));
    await Promise.resolve();
    expect(sends.map(({ outcome }) => outcome).slice(30)).toEqual([
      'pending',
      'limit-exceeded',
      'limit-exceeded',
    ]);
    a.end(Object.assign(new Error(), { code: 'closed' }));
    await Promise.resolve();
    expect(sends[0].outcome).toBe('closed');
  });
});

test("an event has the sender's time on our clock", async () => {
  const [room, a, b] = await start({ conditions: { delay: 40 } });
  const waiting = b.waitFor('Hit');
  const sentAt = b.now();
  room.set({ down: true });
  void a.send(hit(0));
  await room.run(500);
  room.set({ down: false });
  await room.run(500);
  const { time, receivedAt } = await waiting;
  expect(Math.abs(time - sentAt)).toBeLessThan(5);
  expect(receivedAt - sentAt).toBeGreaterThan(500);
});

test('a stream that is not read loses no message, and holds up their sender', async () => {
  const room = new SimulatedRoom(7, { types });
  const [a, b] = [room.create('a'), room.create('b')];
  room.connect(a, b, { maxBitrate: 100_000_000 });
  const stream = b.events();
  const large = file(250_000);
  const sends = [];
  for (let count = 0; count < 70; count++) {
    sends.push(watch(a.send(large)));
    await room.run(count < 5 ? 1500 : 400);
  }
  const delivered = sends.filter(({ outcome }) => outcome === 'delivered').length;
  expect([delivered, b.errors.map(({ code }) => code)]).toEqual([64, ['limit-exceeded']]);
  const files = () => stream.drain().filter(({ type }) => type === 'File').length;
  expect(files()).toBe(64);
  await room.run(4000);
  expect([files(), outcomes(sends)]).toEqual([6, ['delivered']]);
});

test('state that is hidden from a link, or that its peer refuses, holds up no message', async () => {
  const Score = (type) => defineType({ name: 'Score', tag: 20000, fields: { points: type } });
  const room = new SimulatedRoom(8);
  const [a, b] = [
    room.create('a', { types: [Hit, Score('u8')] }),
    room.create('b', { types: [Hit, Score('f64')] }),
  ];
  const { links, streams } = room.connect(a, b);
  const atB = hitsAt(b);
  await room.run(1000);
  a.player.replica.setVisible(links[0], '1:77', false, a.now());
  a.publish(head(77, 0));
  void a.send(hit(0));
  await room.run(100);
  expect(atB).toEqual([0]);
  a.publish({ type: 'Score', id: 1, points: 1 });
  void a.send(hit(1));
  await room.run(1500);
  expect(atB).toEqual([0, 1]);

  const since = room.network.now + 1000;
  await room.run(11_000);
  expect(bitrateOf(streams[0], since, room.network.now), 'and then the link rests').toBeLessThan(
    2000,
  );
});

test('messages get through when state takes the whole link', async () => {
  const room = new SimulatedRoom(9, { types });
  const [a, b] = [room.create('a'), room.create('b')];
  room.connect(a, b, { maxBitrate: 200_000 });
  const listener = vi.fn();
  b.on('Hit', listener);
  await room.run(8000, 33, (step) => {
    a.publish(range(200).map((id) => thing(id, step)));
    if (step > 30 && step <= 150 && step % 10 === 0) void a.send(hit(step));
  });
  expect(listener).toHaveBeenCalledTimes(12);
});
