import { expect, it } from 'vitest';
import { objectsOf } from '../debug/traffic.js';
import { BatchReader, BatchWriter } from '../protocol/batch.js';
import { readEvent, writeEvent } from '../protocol/messages.js';
import { seededRandom } from '../replication/testing/random.js';
import { Session } from '../session/session.js';
import { along, yaw } from './testing/scene.js';

const COUNT = 24;
const SEEDS = Array.from({ length: 10 }, (_, at) => 17 + at);

class Receiver extends Session {
  time = 1000;
  eventCount = 0;

  constructor({ viaBatch }) {
    super({});
    this.viaBatch = viaBatch;
    this.receive([{ kind: 'join', peer: 1, name: 'p', offset: 0, receivedAt: this.time }]);
    this.peer = this.peers.get('p');
  }

  now() {
    return this.time;
  }

  take(events) {
    if (this.viaBatch && events.length) {
      const writer = new BatchWriter(this.catalog);
      for (const event of events) writeEvent(writer, event);
      const reader = new BatchReader(this.catalog, writer.take());
      const sent = events.map(({ object }) => object);
      for (events = []; !reader.done;) events.push(readEvent(reader));
      expect(events.flatMap(objectsOf)).toEqual(sent);
    }
    this.eventCount += events.length;
    this.receive(events);
  }
}

/** Frames at 60 Hz, with the states that come in each. Objects rest, slow down, jump, grow and change parents. */
function* framesOf(seed) {
  const random = seededRandom(seed);
  const objects = Array.from({ length: COUNT }, (_, id) => ({ id, x: id, gap: 3, speed: 1 }));
  for (let frame = 0, outage = 0; frame < 600; frame++) {
    const receivedAt = 1000 + (frame * 1000) / 60;
    const when = { kind: 'state', peer: 1, time: receivedAt - 30 + random(), receivedAt };
    outage = random() < 0.01 ? 20 * random() : outage - 1;
    const states = objects.flatMap((each) => {
      const change = 2000 * random();
      if (change < 4) each.speed = each.speed ? 0 : 1;
      else if (change < 8) each.gap = [1, 3, 3, 9, 30][Math.floor(5 * random())];
      else if (change < 10) each.parent = each.id && each.parent === undefined ? 0 : undefined;
      each.x += each.speed / 60;
      if (frame % each.gap || outage > 0 || random() < 0.02) return [];
      const object = {
        type: 'Object1',
        id: each.id,
        time: frame,
        position: along(Math.sin(each.x)),
        rotation: yaw(each.x),
        scale: along(each.id % 5 ? 1 : Math.cos(each.x)),
        active: frame % 100 < 90,
        ...(each.parent !== undefined && { parent: each.parent }),
      };
      return { ...when, object, teleported: random() < 0.003 };
    });
    yield { receivedAt, states };
  }
}

const rounded = (objects) =>
  JSON.stringify(objects, (_, value) =>
    typeof value === 'number' ? Math.round(value * 1e7) : value,
  );

const timingOf = ({ peer }) =>
  JSON.stringify([
    peer.delayMs,
    peer.own.all.map(({ newest, movedAt, rateClass }) => [newest, movedAt, rateClass?.index]),
  ]);

it.each(SEEDS)('draws a crowd from a batch as it does one state at a time (seed %i)', (seed) => {
  const [page, node] = [true, false].map((viaBatch) => new Receiver({ viaBatch }));
  const [all, own] = [[], Array.from({ length: COUNT }, () => ({}))];
  for (const { receivedAt, states } of framesOf(seed)) {
    for (const each of [page, node]) {
      each.time = receivedAt;
      each.take(states);
    }
    // Only the page reuses its objects, and so takes the straight-line code.
    expect(rounded(page.peer.sampleAll({ into: all }))).toBe(rounded(node.peer.sampleAll()));
    const drawn = own.map((into, id) => page.peer.sample('Object1', id, { into }));
    expect(rounded(drawn)).toBe(rounded(own.map((_, id) => node.peer.sample('Object1', id))));
    expect(timingOf(page)).toBe(timingOf(node));
  }
  expect(all).toHaveLength(COUNT);
  expect(page.eventCount).toBeLessThan(node.eventCount / 4);
});

it('tells a listener of each state in a batch, with an object of its own', () => {
  const [page, node] = [true, false].map((viaBatch) => new Receiver({ viaBatch }));
  const [fromPage, fromNode] = [page, node].map((each) => {
    const heard = [];
    each.on('Object1', ({ object, time }) => heard.push({ object, time }));
    for (const { states } of framesOf(1)) each.take(states);
    return heard;
  });
  expect(fromPage.length).toBeGreaterThan(2000);
  expect(fromPage).toEqual(fromNode);
});

it.each(['Object1', '$Object1'])('keeps the same %s states while a monitor reads them', (type) => {
  const [page, node] = [true, false].map((viaBatch) => new Receiver({ viaBatch }));
  const keptBy = ({ peer }) => [...peer.own.all, ...peer.shared.all].map(({ object }) => object);
  for (const { states } of framesOf(1)) {
    for (const each of [page, node])
      each.take(states.map((state) => ({ ...state, object: { ...state.object, type } })));
    expect(keptBy(page)).toEqual(keptBy(node));
  }
  expect(keptBy(page).map((object) => object.type)).toEqual(Array(COUNT).fill('Object1'));
});
