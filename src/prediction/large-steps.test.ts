// Inputs that outgrow a packet, steps that jump, and messages that follow a step.

import { describe, expect, test } from 'vitest';
import { defineMessage } from '../codec/catalog.js';
import { Prediction } from './prediction.js';
import { LOSSY, openArena, push, rules, types } from './testing/arena.js';

const range = (count) => Array.from({ length: count }, (_, index) => index);
const stepsOf = (xs) => xs.slice(1).map((x, at) => Math.abs(x - xs[at]));
const withBytes = (length, random) => (number) => ({
  ...push(number),
  sight: Uint8Array.from({ length: length - 14 }, () => 256 * random()),
});

describe.each(['server', 'page'])('with a %s as the host', (kind) => {
  test.each([
    [72, 72, 0],
    [72, 72, 0.1],
    [200, 120, 0.1],
    [890, 60, 0.05],
  ])('inputs of %i bytes at %i Hz keep up at a loss of %d', async (bytes, rate, loss) => {
    const conditions = { ...LOSSY, loss };
    const arena = await openArena(kind, bytes, { conditions, rules: { ...rules, rate } });
    await arena.play(10_000, withBytes(bytes, arena.room.network.random), 14);
    expect(arena.sent / 10 / rate).toBeGreaterThan(0.94);
    expect((arena.sent - arena.applied.length) / rate).toBeLessThan(0.5);
    await arena.room.run(1500);
    expect(arena.applied.map(({ input }) => input.number)).toEqual(range(arena.sent));
    expect([arena.prediction.corrections, ...arena.errors, ...arena.page.errors]).toEqual([0]);
  });

  test('inputs that the link cannot carry are reported with the cause', async () => {
    const arena = await openArena(kind, 1, { rules: { ...rules, rate: 240 } });
    await arena.play(10_000, withBytes(890, arena.room.network.random));
    expect(arena.page.errors).toMatchObject([
      { code: 'limit-exceeded', message: expect.stringMatching(/^Push takes 8\d\d bytes.*kbit/) },
    ]);
  });

  test.each([
    ['that it marks', 0.5, true],
    ['that is obvious', 40, false],
  ])('a step is not blended across a jump %s', async (_, length, isMarked) => {
    const step = (runner, { number }, _dt, teleport) => {
      runner.x += 0.01;
      if (number !== 100) return runner;
      if (isMarked) teleport();
      return { ...runner, x: runner.x + length };
    };
    const arena = await openArena(kind, 2, { rules: { ...rules, step } });
    const other = arena.addPage('bo');
    const seen = [];
    await arena.play(4000, push, 5, () => {
      const runner = other.peers.get(kind === 'page' ? 'host' : 'server')?.sample('Runner', 1);
      if (runner) seen.push(runner.x);
    });
    for (const xs of [arena.drawn.map(({ x }) => x), seen])
      expect(stepsOf(xs).filter((each) => each > length / 12)).toEqual([expect.closeTo(length, 0)]);
    expect(arena.prediction.corrections).toBe(0);
  });

  test('fast motion is blended', async () => {
    const step = (runner) => ({ ...runner, x: runner.x + 30 });
    const arena = await openArena(kind, 3, { rules: { ...rules, step } });
    await arena.play(2000, push, 5);
    expect(Math.max(...stepsOf(arena.drawn.slice(-200).map(({ x }) => x)))).toBeLessThan(10);
  });

  test('a message arrives after the state that was set before it', async () => {
    const Moved = defineMessage({ name: 'Moved', tag: 20101, fields: { y: 'u16' } });
    const arena = await openArena(kind, 4, { types: [...types, Moved] });
    const { authority, host, page, prediction } = arena;
    const behind = [];
    page.on('Moved', ({ peer, message: { y } }) =>
      behind.push(peer.get('Runner', 1).y < y || prediction.state.y < y),
    );
    let y = 0;
    const move = () => {
      authority.set('ada', { ...authority.get('ada'), y: ++y });
      void host.send({ type: 'Moved', y });
    };
    authority.on('input', ({ input }) => input.number % 20 || move());
    let frame = 0;
    await arena.play(5000, push, 16, () => frame++ % 13 || move());
    await arena.room.run(2000);
    expect(behind).toEqual(Array(y).fill(false));
  });
});

test("a host's own large inputs keep up", async () => {
  const { room, host, authority, applied } = await openArena('page', 1);
  authority.set('self', { ...authority.get('ada'), id: 99 });
  const own = new Prediction(host, rules, { host: 'self' });
  const input = withBytes(890, room.network.random);
  let sent = 0;
  await room.run(3000, 16, () => own.update(() => input(sent++)));
  expect([sent > 160, sent - applied.length < 12]).toEqual([true, true]);
});

test('a message between two inputs of one tick corrects nothing', async () => {
  const { room, host, authority, page } = await openArena('page', 1);
  authority.set('self', { ...authority.get('ada'), id: 99 });
  const own = new Prediction(host, rules, { host: 'self' });
  const steps = [];
  page.on('Push', () => undefined);
  authority.on('input', ({ input }) => {
    void host.send(input);
    steps.push(own.state.steps);
  });
  let sent = 0;
  await room.run(3000, 16, () => own.update(() => push(sent++)));
  expect([steps.length > 150, own.corrections]).toEqual([true, 0]);
});
