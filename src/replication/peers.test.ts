import { describe, expect, test } from 'vitest';
import { ByteWriter, encode } from '../codec/index.js';
import { MAX_INSTANCES_PER_10_S, MAX_OBJECTS } from '../common/limits.js';
import { writeFeedback } from './wire/feedback.js';
import { writeHeader } from './wire/packet.js';
import { encodeRemoval, RecordTag, writeRecord, writeStamp } from './wire/records.js';
import { bitrateOf, head, Network, thing } from './testing/network.js';

const range = (count) => Array.from({ length: count }, (_, index) => index);
const story = (player) =>
  player.events
    .filter(({ kind }) => kind === 'join' || kind === 'leave')
    .map(({ kind, reason }) => reason ?? kind);

function pair(seed, conditions, options) {
  const network = new Network(seed);
  const [a, b] = [network.player(), network.player()];
  return { network, a, b, ...network.connect(a, b, conditions, options) };
}

describe('joining and leaving', () => {
  test('a goodbye is one leave, and the packets that it overtook raise no ghost', () => {
    for (let seed = 0; seed < 300; seed++) {
      const { network, a, b, linkA } = pair(seed, { jitter: 300, duplicates: 0.3 });
      network.run(1000, 20, (step) => a.publish(head(1, step)));
      a.replica.closeLink(linkA, 'sender');
      a.wake();
      network.run(7000);
      expect(story(b)).toEqual(['join', 'goodbye']);
      expect(b.of('leave')[0].at).toBeLessThan(1330);
    }
  });

  test('silence is a leave within 5 s, a straggler is no return, and a real return is', () => {
    const { network, a, b, there, stream } = pair(1);
    a.publish(head(1, 1));
    network.run(3000);
    there.down = true;
    network.run(5100);
    expect(story(b)).toEqual(['join', 'timeout']);
    there.deliver(stream.sent.find(({ at }) => at > 3000).packet);
    expect(story(b)).toEqual(['join', 'timeout']);
    there.down = false;
    network.run(1000);
    expect(story(b)).toEqual(['join', 'timeout', 'join']);
    expect(b.view.size).toBe(1);
  });

  test('what changed during an outage short of the timeout comes back', () => {
    const { network, a, b, there } = pair(1);
    a.publish([thing(1, 1), thing(2, 1)]);
    network.run(20_000);
    there.down = true;
    a.publish(thing(1, 2));
    a.remove(3, 2);
    network.run(3800);
    there.down = false;
    network.run(900);
    expect([...b.view.values()]).toEqual([thing(1, 2)]);
    expect(story(b)).toEqual(['join']);
    expect(b.of('remove')).toHaveLength(1);
  });

  test.each(['a new connection with the same name', 'the same stream'])(
    'a reload on %s is one leave and one join',
    (how) => {
      const source =
        how === 'the same stream' ? { scope: 'stream' } : { scope: 'ada', name: 'ada' };
      const { network, a, b, there, linkB } = pair(1, { jitter: 400 }, { source });
      network.run(1000, 20, (step) => a.publish(head(1, step)));
      there.down = true;
      const reloaded = network.player();
      const path = network.path(
        network.stream(reloaded, network.link(reloaded)),
        b,
        linkB,
        {},
        source,
      );
      if (how === 'the same stream') path.track = there.track;
      reloaded.publish(head(2, 0));
      network.run(8000);
      expect(story(b)).toEqual(['join', 'replaced', 'join']);
      expect([...b.view.keys()]).toEqual(['1:2']);
    },
  );

  test('closing one of two links is no leave, and closing both is', () => {
    const network = new Network(1);
    const [a, b] = [network.player(), network.player()];
    const links = range(2).map(
      () => network.broadcast(a, b, {}, { source: { scope: 'x' } }).stream.link,
    );
    for (const [index, link] of links.entries()) {
      network.run(1000);
      a.replica.closeLink(link, 'stream');
      network.run(1000);
      expect(story(b)).toEqual(index ? ['join', 'goodbye'] : ['join']);
    }
  });

  test('clocks an hour apart, drifting and stepped on either side are followed', () => {
    const network = new Network(1);
    const [a, b] = [network.player({ skew: 3.6e6, drift: 2e-4 }), network.player()];
    network.connect(a, b, { delay: 30, jitter: 10, loss: 0.05 });
    for (const step of [
      () => 0,
      () => (a.skew += 3.6e6),
      () => (b.skew += 3.6e6),
      () => (b.skew += 300),
    ]) {
      step();
      network.run(30_000, 50, () => a.publish(head(1, network.now)));
      expect(Math.abs(b.of('clock').at(-1).offset - (b.now - a.now))).toBeLessThan(6);
    }
    expect([story(a), story(b)]).toEqual([['join'], ['join']]);
    expect(b.of('state').length).toBeGreaterThan(0.9 * 2400);
  });
});

describe('a bad peer', () => {
  /** A room in which `send` forges packets from a third player. */
  function room() {
    const link = pair(1);
    const { network, a, b } = link;
    const mallory = network.player();
    const { there, stream } = network.connect(mallory, b);
    there.down = true;
    a.publish(head(1, 1));
    network.run(100);
    let sequence = 0;
    const send = (write, header = {}) => {
      const writer = new ByteWriter();
      const timestamp = network.now * 10;
      writeHeader(writer, {
        dialect: 'gse',
        stream: 0,
        instance: 7,
        sequence: ++sequence & 0xffff,
        timestamp,
        ...header,
      });
      writeStamp(writer, { revision: 1e6 + sequence, time: network.now }, network.now);
      if (typeof write === 'function') write(writer);
      else writer.bytes(encode(write));
      there.deliver(writer.toBytes());
    };
    const errors = () => b.of('error').map(({ peer, error }) => [peer, error.code, error.path]);
    return {
      ...link,
      send,
      errors,
      forged: () => b.seen.get(2),
      forgedPath: there,
      forgedStream: stream,
    };
  }

  const mesh = (triangles) => ({
    type: 'Mesh1',
    id: 1,
    vertices: new Float32Array(9),
    normals: [],
    uvs: [],
    triangles,
  });

  test.each([
    [head(1, NaN), 'Head1.position.x'],
    [head(1, 0, { x: 9, y: 0, z: 0, w: 0 }), 'Head1.rotation'],
    [mesh([0, 1, 3]), 'Mesh1.triangles[2]'],
    [mesh([0, 1]), 'Mesh1.triangles'],
    [thing(5, 0, { parent: 5 }), 'Object1.parent'],
  ])('loses a bad object and nothing else (%#)', (bad, path) => {
    const { send, errors, forged } = room();
    send([thing(1, 1), bad, thing(2, 1)]);
    expect([...forged().keys()]).toEqual(['3:1', '3:2']);
    expect(errors()).toEqual([[2, 'invalid-value', path]]);
  });

  test('loses a body that does not parse and nothing else', () => {
    const { send, errors, forged } = room();
    send((writer) => writer.bytes(Uint8Array.of(1, 2, 0, 0)).bytes(encode(thing(2, 1))));
    expect([...forged().keys()]).toEqual(['3:2']);
    expect(errors()).toEqual([[2, 'truncated', undefined]]);
  });

  test('cannot close a cycle of parents, nor build a tower of them', () => {
    const { send, errors, forged } = room();
    send([thing(1, 0, { parent: 2 }), thing(2, 0, { parent: 3 }), thing(3, 0, { parent: 1 })]);
    expect(forged().size).toBe(2);
    send(range(40).map((id) => thing(100 + id, 0, { parent: 99 + id })));
    expect(errors().map(([, code]) => code)).toEqual(['invalid-value', 'limit-exceeded']);
  });

  test('meets a limit on objects, with one error a second', () => {
    const { network, send, errors, forged } = room();
    for (const second of range(3)) {
      for (const batch of range(1000))
        send(range(20).map((id) => thing(second * 1e5 + batch * 20 + id, 0)));
      network.run(1000);
    }
    expect(forged().size).toBe(MAX_OBJECTS);
    expect(errors()).toEqual(range(3).map(() => [2, 'limit-exceeded', undefined]));
  });

  test.each([400, 400_000, 2 ** 40])('meets a limit on fragments of %i bytes', (total) => {
    const { send, errors, forgedPath } = room();
    for (const transfer of range(500)) {
      send((writer) =>
        writeRecord(writer, RecordTag.fragment, () =>
          writer.varuint(transfer).varuint(total).u8(0).bytes(new Uint8Array(256)),
        ),
      );
    }
    expect(errors()).toEqual([[2, 'limit-exceeded', undefined]]);
    expect(forgedPath.track.link.counters.dropped.overLimit).toBeGreaterThan(430);
  });

  test('meets a limit on instances', () => {
    const { b, send, errors } = room();
    for (const instance of range(1000)) send(head(1, 0), { instance: instance + 1 });
    expect(b.of('join')).toHaveLength(1 + MAX_INSTANCES_PER_10_S);
    expect(b.seen.size).toBe(2);
    expect(errors()).toEqual([[1 + MAX_INSTANCES_PER_10_S, 'limit-exceeded', undefined]]);
  });

  test("cannot move, remove, dismiss or throttle another by claiming that one's instance", () => {
    const { network, a, b, send, backStream } = room();
    const asA = { instance: a.instance };
    send(head(1, 666), asA);
    send((writer) => writer.bytes(encodeRemoval(1, 1)), asA);
    const before = backStream.sender.congestion.bitrate;
    for (const heldMs of [5000, 0]) {
      const report = {
        instance: b.instance,
        stream: backStream.sender.number,
        echoTimestamp: -50_000 >>> 0,
        heldMs,
        queueMs: 5000,
        jitterMs: 0,
        bitrate: 0,
        loss: 1,
      };
      send((writer) => writeFeedback(writer, { kind: 'report', ...report }), asA);
    }
    expect(backStream.sender.congestion.bitrate).toBe(before);
    const goodbye = new ByteWriter();
    writeHeader(goodbye, { stream: 0, sequence: 99, timestamp: 1e6, ...asA });
    writeRecord(goodbye, RecordTag.goodbye, () => goodbye.boolean(true));
    network.players.at(-1).streams[0].paths[0].deliver(goodbye.toBytes());
    expect(b.of('leave').map(({ peer }) => peer)).toEqual([2]);
    expect([...b.seen.get(1).values()]).toEqual([head(1, 1)]);
  });

  test('gets full state at most once a second, however often it asks', () => {
    const { network, b, send } = room();
    b.publish(range(20).map((id) => thing(id, 0)));
    network.run(10_000, 5, () =>
      send((writer) => writeRecord(writer, RecordTag.request, () => writer.u32(0))),
    );
    expect(bitrateOf(b.streams[1], 0, network.now)).toBeLessThan(100_000);
  });

  test('of a later version gives one clear error', () => {
    const { network, b, forgedPath, forgedStream } = room();
    network.run(5000, 100, () => forgedPath.deliver(forgedStream.sent[0].packet.with(4, 2)));
    expect(b.of('error').map(({ error }) => error)).toMatchObject([
      { code: 'unsupported-version', expected: 1, actual: 2 },
    ]);
  });

  test.each([
    ['the carriers of one peer', true, 1],
    ['the streams of an SFU', false, 3],
  ])('of a later version on three of %s', (_, twoWay, errors) => {
    const { network, b, forgedStream } = room();
    const link = b.replica.openLink({ id: 9, twoWay, maxBitrate: 1e6 });
    for (const scope of 'xyz') {
      const packet = forgedStream.sent[0].packet.with(4, 2);
      b.replica.receive(b.replica.openTrack(link), { scope }, packet, network.now);
    }
    expect(b.of('error')).toHaveLength(errors);
  });
});
