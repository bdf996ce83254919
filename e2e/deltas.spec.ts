// Deltas and precision, over real connections.

import { both, eventually, expect, joinPair, test } from './support/fixtures.js';

test('deltas are exact from one engine to another on a lossy link, and small @mixed', async ({
  a,
  b,
  relay,
}) => {
  const Unit = { name: 'Unit', tag: 20_000, fields: { step: 'u16', x: 'f32', name: 'string' } };
  const Ready = { name: 'Ready', tag: 20_001, fields: {}, isMessage: true };
  relay.set({ delayMs: 25 });
  await joinPair(a, b, {
    relay,
    game: { types: [Unit, Ready], precision: { distance: 0.002, angle: 0.006 } },
  });
  await both([a, b], () => {
    game.on('Ready', () => undefined);
    // Engines differ in their sines, so both use plain arithmetic.
    window.unitAt = (id, step) => ({
      type: 'Unit',
      id,
      step,
      x: Math.fround(id + (step * step) / 700),
      name: `unit ${id}`,
    });
    window.cubeAt = (id, step) => {
      const parts = [step / 20 - 1, id / 40, 0.3, 1 - step / 30];
      const [x, y, z, w] = parts.map((part) => part / Math.hypot(...parts));
      return { ...thing(id, step / 7), time: step, rotation: { x, y, z, w } };
    };
    window.playSteps = async (from, to) => {
      for (let step = from; step < to; step++)
        await sleep(
          50,
          game.publish(range(40).flatMap((id) => [unitAt(id, step), cubeAt(id, step)])),
        );
    };
  });
  // States go whole until acks have come, which on a busy machine can take seconds. A message is
  // confirmed only once the state before it has arrived.
  await both([a, b], () => playSteps(0, 10));
  await both([a, b], () => game.send({ type: 'Ready' }));
  relay.set({ loss: 0.1, jitterMs: 10 });
  await both([a, b], () => playSteps(10, 20));
  const before = relay.there.bytes;
  await both([a, b], () => playSteps(20, 60));
  // Whole, the 80 objects take 2,500 bytes.
  expect((relay.there.bytes - before) / 40).toBeLessThan(1000);

  for (const page of [a, b]) {
    await eventually(page, () => [...game.peers.values()][0].get('Unit', 39).step).toBe(59);
    const { count, wrong } = await page.evaluate(() => {
      const objects = log.flatMap(({ object }) => object ?? []);
      const isRight = (object) => {
        if (object.type === 'Unit')
          return JSON.stringify(object) === JSON.stringify(unitAt(object.id, object.step));
        const { position, rotation } = cubeAt(object.id, object.time);
        const dot = [...'xyzw'].reduce(
          (sum, axis) => sum + rotation[axis] * object.rotation[axis],
          0,
        );
        return (
          Math.abs(position.x - object.position.x) <= 0.002 && Math.abs(dot) >= Math.cos(0.003)
        );
      };
      return { count: objects.length, wrong: objects.filter((object) => !isRight(object)) };
    });
    expect(wrong).toEqual([]);
    expect(count).toBeGreaterThan(2400);
  }
  expect(await both([a, b], () => errors())).toEqual([[], []]);
});

test('an interest is asked again about an object that a precision holds still', async ({
  a,
  b,
}) => {
  await joinPair(a, b, { game: { precision: { distance: 0.01 } } });
  await a.evaluate(() => {
    window.isWanted = false;
    link.setInterest(({ id }) => id === 2 || isWanted);
    setInterval(() => game.publish([thing(1, 1 + Math.random() / 500), thing(2, 2)]), 20);
  });
  const seen = () => [1, 2].flatMap((id) => seenX('Object1', id));
  for (const isWanted of [false, true, false]) {
    await a.evaluate((value) => void (window.isWanted = value), isWanted);
    await eventually(b, seen).toEqual([isWanted ? 1 : undefined, 2]);
  }
  expect(await b.evaluate(() => log.filter(({ object }) => object).length)).toBe(2);
});
