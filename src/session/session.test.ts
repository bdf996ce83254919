import { describe, expect, test, vi } from 'vitest';
import { failureOf } from '../codec/testing/helpers.js';
import { MAX_OBJECTS } from '../common/limits.js';
import { head, IDENTITY, Network, thing } from '../replication/testing/network.js';
import { closedError } from './event-hub.js';
import { SimulatedSession } from './testing/simulated-session.js';

function pair() {
  const network = new Network(1);
  const [a, b] = [new SimulatedSession(network), new SimulatedSession(network, { skew: 1e6 })];
  const link = network.connect(a.player, b.player, {}, { maxBitrate: 5e7 });
  const send = (...objects) => objects.forEach((object) => (a.publish(object), network.run(30)));
  return { network, a, b, send, ...link };
}

const brief = ({ type, object }) => (object ? object.position.x : type);

describe('the event stream', () => {
  test('is the same by listener, for await, ReadableStream and drain', async () => {
    const { a, b, network, send, linkA } = pair();
    const heard = [];
    for (const type of ['join', 'Head1', 'remove', 'leave'])
      b.on(type, (event) => heard.push(event));
    const [iterated, drained, readable] = [b.events(), b.events(), b.events().toReadableStream()];
    const collect = async (source) => {
      const events = [];
      for await (const event of source) events.push(event);
      return events;
    };
    const reading = Promise.all([collect(iterated), collect(readable)]);
    send(head(1, 1), head(1, 2));
    a.remove('Head1', 1);
    network.run(30);
    a.player.replica.closeLink(linkA, true);
    a.player.wake();
    network.run(30);
    b.end(closedError());

    expect(heard.map(brief)).toEqual(['join', 1, 2, 'remove', 'leave']);
    expect([...(await reading), drained.drain()]).toEqual([heard, heard, heard]);
    expect(heard[2]).toMatchObject({
      peer: heard[0].peer,
      receivedAt: 1e6 + 50,
      time: expect.closeTo(1e6 + 40, -1.4),
    });
  });

  test('coalesces states for a slow reader, and keeps every join, remove and leave', () => {
    const { a, b, network } = pair();
    const stream = b.events();
    network.run(5000, 5, (step) => {
      for (let id = 0; id < 20; id++) a.publish(thing(id, step));
      if (step % 100 === 0) a.remove('Object1', 0);
      if (step % 100 === 0) network.run(30);
    });
    network.run(100);
    const events = stream.drain();
    expect(events.length).toBeLessThan(1100);
    expect(events.filter(({ object }) => !object).map(brief)).toEqual([
      'join',
      ...Array(9).fill('remove'),
    ]);
    expect(events.slice(-20).map(brief)).toEqual(Array(20).fill(999));
    expect(stream.drain()).toEqual([]);
  });

  test('waitFor takes a filter, a timeout and a signal, and close ends it', async () => {
    const { b, send } = pair();
    const abort = new AbortController();
    const waits = [
      b.waitFor('Head1', { filter: ({ object }) => object.position.x > 1 }).then(brief),
      b.waitFor('leave', { timeoutMs: 1 }),
      b.waitFor('leave', { signal: abort.signal }),
      b.waitFor('leave'),
    ].map((wait) => wait.catch((reason) => reason.code ?? reason));
    const aborted = b.events({ signal: abort.signal });
    send(head(1, 1), head(1, 2));
    abort.abort('enough');
    await waits[1];
    b.end(closedError());
    expect(await Promise.all(waits)).toEqual([2, 'timeout', 'enough', 'closed']);
    expect(await aborted.next()).toEqual({ done: true, value: undefined });
    await expect(b.waitFor('join')).rejects.toMatchObject({ code: 'closed' });
  });

  test('a listener that throws harms no other and is reported', () => {
    const { b, send } = pair();
    const logged = vi.spyOn(console, 'error').mockImplementation(() => undefined);
    const heard = [];
    const cause = new Error('oops');
    const fail = () => {
      throw cause;
    };
    const off = b.on('Head1', fail);
    b.on('Head1', (event) => heard.push(brief(event)));
    b.on('error', fail);
    b.on('error', ({ error }) => heard.push([error.code, error.cause]));
    send(head(1, 1));
    off();
    send(head(1, 2));
    expect(heard).toEqual([1, ['listener-failed', cause], 2]);
    expect(logged).toHaveBeenCalledOnce();
    logged.mockRestore();
  });

  test('a misspelt event type is an error, and not a listener that never fires', () => {
    expect(failureOf(() => pair().b.on('head1', () => undefined))).toMatchObject({
      code: 'invalid-value',
      actual: '"head1"',
    });
  });
});

describe('publish', () => {
  const mesh = { type: 'Mesh1', id: 1, vertices: Array(9).fill(0), triangles: [0, 1, 2] };

  test.each([
    ['normals', Array(9).fill(65519.9999)],
    ['uvs', Array(6).fill(2 ** 53 - 1)],
  ])('refuses %s that pass their limit once they are float32', (name, values) => {
    const { a } = pair();
    expect(failureOf(() => a.publish({ ...mesh, [name]: values })).path).toBe(`Mesh1.${name}[0]`);
  });

  test('takes a texture whose url is a getter', () => {
    const { b, send } = pair();
    const texture = Object.create({
      get url() {
        return 'skin.png';
      },
    });
    const { position, rotation, scale } = thing(1, 1);
    send({ type: 'Mesh2', id: 1, position, rotation, scale, url: 'ship.glb', texture });
    expect([...b.peers.values()][0].get('Mesh2', 1).texture).toEqual({ url: 'skin.png' });
  });

  test('fills in time and rates, reads getters, and copies', () => {
    const { a, b, network } = pair();
    let x = 3;
    const position = Object.create({
      get x() {
        return x;
      },
      y: 0,
      z: 0,
    });
    a.publish({ type: 'Head1', id: 1n, position, rotation: IDENTITY });
    x = 4;
    network.run(30);
    expect([...b.peers.values()][0].get('Head1', 1)).toEqual({
      ...head(1, 3),
      time: expect.any(Number),
    });
  });

  test('keeps buttonsTime while the buttons are held', () => {
    const { b, send } = pair();
    const sticks = {
      type: 'GameControl1',
      id: 1,
      leftStick: { x: 0, y: 0 },
      rightStick: { x: 0, y: 0 },
    };
    send({ ...sticks, buttons: 1, buttonsTime: 77 }, { ...sticks, buttons: 1, time: 5 });
    expect([...b.peers.values()][0].get('GameControl1', 1)).toMatchObject({
      time: 5,
      buttonsTime: 77,
    });
  });

  test.each([
    [{ ...head(1, 0), position: undefined }, {}, 'Head1.position'],
    [head(1.5, 0), {}, 'Head1.id'],
    [head(1, Infinity), {}, 'Head1.position.x'],
    [{ ...head(1, 0), velocity: { x: 7e4, y: 0, z: 0 } }, {}, 'Head1.velocity.x'],
    [head(1, 0, { x: 0, y: 0, z: 0, w: 0 }), {}, 'Head1.rotation'],
    [
      { type: 'Mesh1', id: 1, vertices: Array(9).fill(0), triangles: [0, 1, 3] },
      {},
      'Mesh1.triangles[2]',
    ],
    [
      { type: 'Mesh1', id: 1, vertices: Array(9).fill(0), uvs: Array(6).fill(0.5), triangles: [] },
      {},
      'Mesh1.uvs[0]',
    ],
    [{ type: 'Unknown', tag: 0x1fff01, data: new Uint8Array() }, {}, 'Unknown.tag'],
    [{ type: 'Ship', id: 1 }, {}, 'type'],
    [{ type: '$tick', id: 0, elapsed: 1 }, {}, 'type'],
    [null, {}, 'type'],
    [head(1, 0), { priority: 0 }, 'priority'],
    [head(1, 0), { time: 1.7e12 }, 'time'],
  ])('refuses a wrong value by its path (%#)', (object, options, path) => {
    expect(failureOf(() => pair().a.publish(object, options))).toMatchObject({
      code: 'invalid-value',
      path,
    });
  });

  test('refuses more objects than a peer would take, and anything after close', () => {
    const a = new SimulatedSession(new Network(1));
    a.publish(Array.from({ length: MAX_OBJECTS }, (_, id) => thing(id, 0)));
    a.publish(thing(0, 1));
    expect(failureOf(() => a.publish(head(1, 0))).code).toBe('limit-exceeded');
    a.end(closedError());
    expect(failureOf(() => a.publish(thing(0, 2))).code).toBe('closed');
  });
});
