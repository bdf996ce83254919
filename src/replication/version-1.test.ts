// Every release must read these recordings as this one does. If a test here fails, the change
// breaks peers that have shipped: mend the change, and leave the recordings and the objects alone.

import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { readBody } from '../codec/decode.js';
import { ByteReader, decode, defineType, type Dialect } from '../codec/index.js';
import { element, fromHex, join } from '../codec/testing/helpers.js';
import type { ReplicaEvent } from './events.js';
import { liveCatalogOf } from '../common/internal-types.js';
import { readHeader } from './wire/packet.js';
import { readFeedback } from './wire/feedback.js';
import { Replica } from './replica.js';

const HEADER_BYTES = 17;
/** Spelled out, so that renumbering the source does not renumber the test. */
const TAGS = {
  stamp: 0x1fff00,
  removal: 0x1fff01,
  refinement: 0x1fff02,
  teleport: 0x1fff03,
  goodbye: 0x1fff04,
  request: 0x1fff05,
  report: 0x1fff06,
  fragment: 0x1fff07,
  progress: 0x1fff08,
  capture: 0x1fff09,
  tickMark: 0x1fff80,
};
const read = (tag: number) => (reader: ByteReader) => ({
  ...readFeedback(tag, reader),
  kind: undefined,
});
const [readReport, readProgress] = [read(TAGS.report), read(TAGS.progress)];
/** The instance that the recorded feedback is addressed to. */
const RECEIVER = 0x0b0b0b0b;

const Banner = defineType({
  name: 'Banner',
  tag: 20000,
  fields: {
    team: { type: 'enum', values: ['red', 'blue'] },
    motto: 'string',
    scores: { type: 'array', of: 'varint' },
    holder: { type: 'u32', optional: true },
  },
});

const catalog = liveCatalogOf([Banner]);

const position = { x: 1, y: 2, z: -3 };
const rotation = { x: 0.5, y: -0.5, z: 0.5, w: 0.5 };
const turning = { rotation, rotationIn1s: { x: 0, y: 0, z: 0, w: 1 } };
const pose = { position, velocity: { x: 0.5, y: 0, z: -1 }, ...turning };
const scale = { x: 2, y: 2, z: 2 };
const growing = { scale, scaleRate: { x: 0, y: 0.25, z: 0 } };
const ramp = (length: number) => Float32Array.from({ length }, (_, index) => index / 4);

const head = { type: 'Head1', id: 1, time: 5, ...pose, ipd: 0.0625 };
const crate = {
  type: 'Object1',
  id: 2,
  time: 6,
  position,
  rotation,
  scale,
  active: true,
  parent: 1,
};
const hand = { type: 'Hand2', id: 3, time: 7, left: true, ...pose, joints: ramp(75) };
const others = [
  { type: 'Hand1', id: 4, time: 8, left: false, ...pose },
  { type: 'Object2', id: 5, time: 9, ...pose, ...growing, active: false, parent: 2 },
  { type: 'Mesh2', id: 6, ...pose, ...growing, url: 'tree.glb', texture: { payloadType: 96 } },
  { type: 'ThreeDOF1', id: 7, time: 10, left: true, ...turning },
  { type: 'SixDOF1', id: 2n ** 60n, time: 11, left: false, ...pose, pointer: position },
  { type: 'Banner', id: 8, team: 'blue', motto: 'Æ', scores: [-1, 300], holder: 70_000 },
  { type: 'Unknown', tag: 30000, data: Uint8Array.of(9, 0xaa, 0xbb) },
];
/** Without its refinement, this rotation would arrive with a `w` of 0. */
const nearHalfTurn = { x: 0, y: 0.99995, z: 0, w: 0.01 };
const jumped = { ...head, position: { x: 50, y: 2, z: -3 } };
const turned = { ...jumped, rotation: nearHalfTurn, rotationIn1s: nearHalfTurn };
const pad = (buttons: number) => ({
  type: 'GameControl1',
  id: 1,
  time: 12,
  buttons,
  buttonsTime: 13,
  leftStick: { x: 0.5, y: -1 },
  rightStick: { x: 0, y: 0.25 },
});
const tickMark = { type: '$tick', id: 0, elapsed: 333 };
const mesh = {
  type: 'Mesh1',
  id: 10,
  vertices: ramp(450),
  normals: ramp(0),
  uvs: ramp(0),
  triangles: Uint32Array.of(0, 1, 149),
};

const closeToHalfTurn = { x: 0, y: expect.closeTo(0.99995, 5), z: 0, w: expect.closeTo(0.01, 4) };
const refined = { ...turned, rotation: closeToHalfTurn, rotationIn1s: closeToHalfTurn };
const state = (time: number, object: object, marks = {}) => ({
  kind: 'state',
  time,
  object,
  teleported: false,
  logged: false,
  ...marks,
});

/** Times are in milliseconds since the sender began. */
const STORY = [
  { kind: 'join' },
  ...[head, crate, hand, ...others].map((object) => state(0, object)),
  // The state that was published as a teleport, at 100, was lost.
  state(110, refined, { teleported: true }),
  // So were the first two of these, which came as the history of the third.
  state(200, pad(4), { logged: true }),
  state(210, pad(0), { logged: true }),
  state(220, pad(8), { logged: true }),
  state(300, tickMark),
  // Its first fragment was lost, and came again after the last.
  state(400, mesh),
  // Hand2 is removed by its draft tag in both dialects.
  { kind: 'remove', time: 900, tag: 129, id: 3 },
  { kind: 'leave', reason: 'goodbye' },
];

interface Recorded {
  at: number;
  packet: Uint8Array;
}

function load(dialect: Dialect): Recorded[] {
  return readFileSync(new URL(`fixtures/version-1-${dialect}.txt`, import.meta.url), 'utf8')
    .split('\n')
    .filter((line) => line && !line.startsWith('#'))
    .map((line) => {
      const [at, ...hex] = line.split(' ');
      return { at: Number(at), packet: fromHex(hex.join('')) };
    });
}

function play(recording: Recorded[]) {
  const events: ReplicaEvent[] = [];
  const replica = new Replica(
    { instance: RECEIVER, catalog, dialect: 'gse', timeoutMs: 5000 },
    // How often the clock is estimated is no part of the format.
    (event) => event.kind !== 'clock' && events.push(event),
  );
  const link = replica.openLink({ id: 1, twoWay: true, maxBitrate: 1e6 });
  replica.openStream(link, 'carrier', 0);
  const track = replica.openTrack(link);
  const captures = recording.flatMap(
    ({ at, packet }) => replica.receive(track, { scope: 'peer' }, packet, at)?.time ?? [],
  );
  return { events, captures, link, peers: replica.peers.byNumber };
}

/** Leaves out what depends on the receiver. */
function storyOf(events: ReplicaEvent[], start: number): object[] {
  return events.map((event) => {
    const { kind } = event;
    if (kind === 'leave') return { kind, reason: event.reason };
    if (kind === 'join') return { kind };
    if (kind === 'error') return { kind, error: event.error };
    const time = Math.round(10 * (event.time - start)) / 10;
    if (kind === 'remove') return { kind, time, tag: event.tag, id: event.id };
    if (kind === 'clock') return { kind, time };
    return state(time, event.object, { teleported: event.teleported, logged: event.logged });
  });
}

/** Each object and record of a packet, as it is on the wire. */
function elementsOf(packet: Uint8Array): { tag: number; body: Uint8Array }[] {
  const reader = new ByteReader(packet.subarray(HEADER_BYTES));
  const elements = [];
  while (reader.remaining) elements.push({ tag: Number(reader.varuint()), body: reader.blob() });
  return elements;
}

describe.each([
  { dialect: 'gse', start: 1000, handTag: 32769 },
  // The sender's 32-bit time wraps 329.6 ms into this one.
  { dialect: 'draft', start: 429_496_400, handTag: 129 },
] as const)('the version 1 recording in $dialect', ({ dialect, start, handTag }) => {
  const recording = load(dialect);
  const elements = recording.flatMap(({ packet }) => elementsOf(packet));
  const bodiesOf = (wanted: number) =>
    elements.filter(({ tag }) => tag === wanted).map(({ body }) => new ByteReader(body));
  const storyWith = (change: (packet: Uint8Array) => Uint8Array) =>
    storyOf(
      play(recording.map(({ at, packet }) => ({ at, packet: change(packet) }))).events,
      start,
    );
  const rewritten = (packet: Uint8Array, each: (tag: number, body: Uint8Array) => Uint8Array) =>
    join(
      packet.subarray(0, HEADER_BYTES),
      ...elementsOf(packet).map(({ tag, body }) => each(tag, body)),
    );

  test("holds every record, a game's own type, and the objects of its dialect", () => {
    expect(elements.map(({ tag }) => tag)).toEqual(
      expect.arrayContaining([...Object.values(TAGS), Banner.tag, handTag]),
    );
    expect(bodiesOf(TAGS.fragment).length).toBeGreaterThan(1);
    for (const { packet } of recording) {
      const header = readHeader(new ByteReader(packet));
      expect(header).toMatchObject({ dialect, carrier: true, stream: 0, instance: 0x0a0a0a0a });
    }
  });

  test('gives the events that it gave then', () => {
    expect(storyOf(play(recording).events, start)).toEqual(STORY);
  });

  test('leaves the state that it left then, and no peer after the goodbye', () => {
    const { events, peers } = play(recording);
    const held = new Map<string, object>();
    for (const event of events) {
      if (event.kind === 'state') held.set(`${event.object.type} ${event.object.id}`, event.object);
      if (event.kind === 'remove') held.delete(`${catalog.byTag.get(event.tag)?.name} ${event.id}`);
    }
    expect([...held.values()]).toEqual([refined, crate, ...others, pad(8), tickMark, mesh]);
    expect(peers.size).toBe(0);
  });

  test('dates its frame, and gives the feedback that it gave then', () => {
    const { captures, link } = play(recording);
    expect(captures).toEqual([start + 990]);
    expect(link.counters.roundTripMs).toBeCloseTo(40);
    expect(bodiesOf(TAGS.request)[0]!.u32()).toBe(RECEIVER);
    const about = { instance: RECEIVER, stream: 0 };
    expect(readReport(bodiesOf(TAGS.report).at(-1)!)).toMatchObject({
      ...about,
      echoTimestamp: 10_600,
      bitrate: 21_000,
      loss: 18 / 255,
    });
    expect(bodiesOf(TAGS.progress).map(readProgress)).toEqual([
      { ...about, transfer: 0, received: Uint8Array.of(0xf0) },
      { ...about, transfer: 0, received: Uint8Array.of() },
    ]);
  });

  test('is a plain payload to a decoder that knows none of our records', () => {
    const objects = recording.flatMap(({ packet }) =>
      decode(packet.subarray(HEADER_BYTES), { dialect }),
    );
    expect(objects).toEqual(expect.arrayContaining([head, crate, hand]));
  });

  test('reads the same with every reserved flag set', () => {
    expect(storyWith((packet) => packet.with(5, packet[5]! | 0x37))).toEqual(STORY);
  });

  test('reads the same with records from a later release', () => {
    const withRecords = (packet: Uint8Array) =>
      join(
        rewritten(packet, (tag, body) =>
          join(tag === TAGS.stamp ? element(0x1fff0a, 'aabb') : '', element(tag, body)),
        ),
        element(0x1fff7f),
      );
    expect(storyWith(withRecords)).toEqual(STORY);
  });

  test('reads the same with fields from a later release', () => {
    const { stamp, removal, teleport, goodbye, request, report, capture, tickMark } = TAGS;
    const open = [stamp, removal, teleport, goodbye, request, report, capture, tickMark];
    // The zeros stand for `logged` in a stamp, and the optional fields of a mark, that have none.
    const withFields = (packet: Uint8Array) =>
      rewritten(packet, (tag, body) => element(tag, body, open.includes(tag) ? '0000 ffff' : ''));
    expect(storyWith(withFields)).toEqual(STORY);
  });

  test('as a later version, gives one clear error and nothing else', () => {
    const later = recording.map(({ packet }, index) => ({
      at: 1000 * index,
      // Nothing after the version need be as it is now, or be there at all.
      packet: packet.with(4, 2).subarray(0, index % 2 ? undefined : 5),
    }));
    const message = expect.stringMatching(/version 2.* reads 1/);
    expect(play(later).events).toMatchObject([
      { kind: 'error', error: { code: 'unsupported-version', expected: 1, actual: 2, message } },
    ]);
  });
});

// The recorded link was steady, so its reports have zeros for all three times.
test('the fields of a version 1 report are in this order', () => {
  expect(readReport(new ByteReader(fromHex('0b0b0b0b 02 00002968 0a 14 1e 80c8 ff')))).toEqual({
    instance: RECEIVER,
    stream: 2,
    echoTimestamp: 10_600,
    heldMs: 1,
    queueMs: 2,
    jitterMs: 3,
    bitrate: 200_000,
    loss: 1,
  });
});

test('the packet in src/replication/wire/README.md reads as that page says', () => {
  const page = readFileSync(new URL('wire/README.md', import.meta.url), 'utf8');
  const listing = /```text\n(c747538e[^`]*)/.exec(page)![1]!;
  const packet = fromHex(listing.replace(/ {2}.*/g, ''));
  expect(storyOf(play([{ at: 0, packet }]).events, 0)).toEqual([
    { kind: 'join' },
    state(1000, { type: 'Head1', id: 7, time: 5, ...pose }),
  ]);
});

test('the optional fields of a version 1 tick mark are in this order', () => {
  const reader = new ByteReader(fromHex('00 21 01 03 8085 01 07 01 02 09 0a'));
  expect(readBody(reader, TAGS.tickMark, liveCatalogOf([]), 'gse')).toEqual({
    ...tickMark,
    elapsed: 33,
    inputs: [133, 1, 7],
    correction: [9, 10],
  });
});
