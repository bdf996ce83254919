import { expect, test } from 'vitest';
import { catalogOf } from '../src/codec/catalog.js';
import { BatchReader } from '../src/protocol/batch.js';
import { readEvent } from '../src/protocol/messages.js';
import { thing } from '../src/replication/testing/network.js';
import { Outbox } from './outbox.js';

const catalog = catalogOf(undefined);
const state = (id, x, more) => ({
  kind: 'state',
  peer: 1,
  object: thing(id, x),
  time: 0,
  receivedAt: 0,
  ...more,
});
const removal = (id) => ({ kind: 'remove', peer: 1, tag: 3, id });

/** What the page hears when it wakes, having been blocked through `events`. */
function afterBlock(events) {
  const outbox = new Outbox(catalog);
  do outbox.push({ kind: 'clock', peer: 1 });
  while (outbox.take());
  let largest = 0;
  for (const event of events) {
    outbox.push(event);
    largest = Math.max(largest, outbox.size);
  }
  outbox.acknowledge();
  const heard = [];
  for (const reader = new BatchReader(catalog, outbox.take()); !reader.done;)
    heard.push(readEvent(reader));
  return {
    largest,
    heard: heard
      .slice(1)
      .map(({ kind, object, teleported }) =>
        object ? [object.id, object.position.x, teleported] : kind,
      ),
  };
}

test('a million states and short-lived objects wait in bounded memory', () => {
  function* flood() {
    for (let step = 1; step <= 333_333; step++)
      yield* [state(0, step), state(step, 0, { created: true }), removal(step)];
  }
  const { largest, heard } = afterBlock(flood());
  expect(heard).toEqual([[0, 333_333, false]]);
  expect(largest).toBeLessThanOrEqual(4096);
});

test('a teleport, a logged state, a removal and a leave all survive coalescing', () => {
  const { heard } = afterBlock([
    state(1, 1, { teleported: true }),
    state(2, 1, { logged: true }),
    state(3, 1),
    state(1, 2),
    state(2, 2, { logged: true }),
    removal(3),
    state(3, 2, { created: true }),
    { kind: 'leave', peer: 1 },
  ]);
  expect(heard).toEqual([
    [2, 1, false],
    [1, 2, true],
    [2, 2, false],
    'remove',
    [3, 2, false],
    'leave',
  ]);
});

test('a page that is blocked for more inputs than are kept is told that it lacks some', () => {
  const inputs = (count) =>
    Array.from({ length: count }, (_, step) => state(1, step, { logged: true, revision: step }));
  expect(afterBlock(inputs(4000)).heard).toHaveLength(4000);
  expect(afterBlock(inputs(5000)).heard).toContain('inputsDropped');
});
