import { describe, expect, test } from 'vitest';
import { ByteWriter } from '../codec/byte-writer.js';
import { INPUTS } from '../common/internal-types.js';
import { publishedBy } from '../session/outgoing-state.js';
import { Authority } from './authority.js';
import { writeRuns } from './exchange.js';
import { CATCH_UP_MS } from './input-queue.js';
import { Prediction } from './prediction.js';
import { Stepper } from './rules.js';
import { LOSSY, openArena, push, rules, runner } from './testing/arena.js';

const range = (count) => Array.from({ length: count }, (_, index) => index);
const numbersOf = (applied) => applied.map(({ input }) => input.number);
const stepsOf = (states) => states.slice(1).map(({ x }, at) => Math.abs(x - states[at].x));
const still = (number) => ({ ...push(number), force: 0 });

describe.each(['server', 'page'])('with a %s as the host', (kind) => {
  test.each([1, 2, 3])(
    'at a loss of one in ten and a round trip of 150 ms, each input counts once and nothing is corrected (seed %i)',
    async (seed) => {
      const arena = await openArena(kind, seed, { conditions: { ...LOSSY, duplicates: 0.05 } });
      await arena.play(12_000, push, [16, 7, 33][seed - 1]);
      await arena.room.run(1500);
      expect(arena.sent).toBeGreaterThan(700);
      expect(numbersOf(arena.applied)).toEqual(range(arena.sent));
      expect(arena.prediction.corrections).toBe(0);
      expect(arena.authority.get('ada')).toEqual(arena.prediction.state);
      expect([...arena.errors, ...arena.page.errors]).toEqual([]);
    },
  );

  test('an input shows in the frame that reads it', async () => {
    const arena = await openArena(kind, 4);
    await arena.play(500, still, 20);
    expect(arena.drawn.at(-1).x).toBe(0);
    await arena.play(20, (number) => ({ ...push(number), force: 1 }), 20);
    expect(arena.drawn.at(-1).x).toBeGreaterThan(0);
  });

  test('a push from the host is eased in, and a teleport is not', async () => {
    const arena = await openArena(kind, 5);
    const { authority, prediction } = arena;
    await arena.play(1000, still);
    authority.set('ada', { ...authority.get('ada'), x: 1 });
    await arena.play(1500, still);
    expect([arena.drawn.at(-1).x, prediction.corrections]).toEqual([1, 1]);
    expect(Math.max(...stepsOf(arena.drawn))).toBeLessThan(0.1);

    authority.set('ada', { ...authority.get('ada'), x: 50 }, { teleport: true });
    await arena.play(1500, still);
    expect(stepsOf(arena.drawn).filter((step) => step > 0.1)).toEqual([49]);
    expect(prediction.corrections).toBe(1);
  });

  test('after an outage no input is lost, and the delay comes down again', async () => {
    const arena = await openArena(kind, 6, { conditions: { delay: 50 } });
    const lead = () => arena.sent - arena.applied.length;
    await arena.play(3000);
    const before = lead();
    arena.room.set({ down: true });
    await arena.play(3000);
    expect(lead()).toBeGreaterThan(100);
    arena.room.set({ down: false });
    await arena.play(9000);
    expect(lead()).toBeLessThan(before + 4);
    expect(numbersOf(arena.applied)).toEqual(range(arena.applied.length));
    expect(arena.prediction.corrections).toBe(0);
  });

  test('a page that sends inputs faster than time passes gains nothing', async () => {
    const { room, page, applied, prediction } = await openArena(kind, 7, { conditions: {} });
    prediction.close();
    const input = new Stepper(page.catalog, rules).inputs.pack(push(40));
    const runs = new ByteWriter().varuint(1e9).blob(input).toBytes();
    const startedAt = room.network.now;
    // It also starts afresh under a new token, in case that earns more.
    await room.run(3000, 10, (turn) =>
      page.publishInternal([
        { type: INPUTS.name, id: 20000, token: turn >> 4, first: 200 * turn, runs },
      ]),
    );
    expect(applied.length).toBeGreaterThan(150);
    applied.forEach(({ at }, index) =>
      expect(index).toBeLessThanOrEqual((60 * (at - startedAt + 50 + CATCH_UP_MS)) / 1000),
    );
  });

  test('others see a player on a lossy link move evenly', async () => {
    const arena = await openArena(kind, 8);
    const watcher = arena.addPage('bob');
    arena.room.set({ loss: 0 }, (from, to) => from === watcher || to === watcher);
    const seen = [];
    watcher.on('Runner', ({ object }) => object.id === 1 && seen.push(object.steps));
    await arena.play(20_000);
    const perTick = seen.slice(60).map((steps, at) => steps - seen[at + 59]);
    expect(perTick.filter((count) => count === 3).length / perTick.length).toBeGreaterThan(0.9);
  });
});

test("a player is not sent another's exact state or inputs", async () => {
  const arena = await openArena('server', 9);
  const other = arena.addPage('bob');
  const typesOf = (page) =>
    [...page.peers.get('server').internal.values()].map((each) => each.object.type);
  await arena.play(2000);
  expect([typesOf(arena.page), typesOf(other)]).toEqual([['$confirmation'], []]);
});

test('bad inputs cost their player those steps, and no one else anything', async () => {
  const fussy = {
    ...rules,
    step(state, input, dt) {
      if (input.number === 2) throw new Error('no');
      return input.number === 3 ? { ...state, x: NaN } : rules.step(state, input, dt);
    },
  };
  const arena = await openArena('server', 10, { conditions: {}, rules: fussy });
  const cheat = arena.addPage('eve');
  const { inputs } = new Stepper(cheat.catalog, rules);
  const notANumber = inputs.pack(push(1)).fill(0xff, 0, 4);
  const sent = [Uint8Array.of(1), notANumber, ...[2, 3, 4].map((each) => inputs.pack(push(each)))];
  const { runs } = writeRuns(sent);
  cheat.publishInternal([{ type: INPUTS.name, id: 20000, token: 1, first: 0, runs }]);
  await arena.play(1000, (number) => push(number + 10));

  expect(arena.authority.get('eve').steps).toBe(1);
  expect(arena.authority.get('ada').steps).toBeGreaterThan(40);
  expect(arena.errors.map(({ code }) => code)).toEqual([
    'truncated',
    'invalid-value',
    'listener-failed',
  ]);
});

test('a player keeps its object through a reload, and loses it when it leaves', async () => {
  const arena = await openArena('server', 11, { seatMs: 1000 });
  await arena.play(1000);
  await arena.room.run(1000);
  const { steps } = arena.authority.get('ada');
  arena.room.leave(arena.page);
  const page = arena.addPage('ada');
  arena.prediction = new Prediction(page, rules);
  await arena.play(2500);
  expect(arena.authority.get('ada').steps).toBeGreaterThan(steps + 60);
  expect(arena.prediction.corrections).toBe(0);

  let last;
  arena.host.on('leave', ({ peer }) => (last = arena.authority.get(peer)));
  arena.addPage('bob');
  arena.room.leave(page, { crash: true });
  await arena.room.run(7000);
  expect([last.id, arena.authority.get('ada')]).toEqual([1, undefined]);
  expect([...publishedBy(arena.host).values()].map(({ id }) => id)).toEqual([2]);
});

test('a player who is removed has no state until it is given another', async () => {
  const arena = await openArena('server', 12);
  await arena.play(500);
  arena.authority.remove('ada');
  await arena.play(1000);
  expect(arena.prediction.state).toBeUndefined();
  arena.authority.set('ada', runner(7, { x: 3 }));
  await arena.play(1000, still);
  expect(arena.drawn.at(-1)).toMatchObject({ id: 7, x: 3 });
});

test('no input counts twice with the next authority', async () => {
  const arena = await openArena('server', 16);
  const { room, host, applied } = arena;
  await arena.play(1000);
  arena.authority.close();
  const next = new Authority(host, rules);
  next.on('input', (event) => applied.push(event));
  next.set('ada', runner(1));
  await arena.play(1500);
  expect(applied.length).toBeGreaterThan(100);
  expect(numbersOf(applied)).toEqual(range(applied.length));

  // Again, with the last confirmations lost.
  room.set({ down: true }, (_, to) => to === arena.page);
  await arena.play(500);
  const before = applied.length;
  next.close();
  const third = new Authority(host, rules);
  third.on('input', (event) => applied.push(event));
  third.set('ada', runner(1));
  room.set({ down: false });
  await arena.play(2000);
  expect(applied.length).toBeGreaterThan(before + 50);
  expect(numbersOf(applied)).toEqual(range(applied.length));
});

test('the page that is the host plays too', async () => {
  const { room, host, authority } = await openArena('page', 13);
  const own = new Prediction(host, rules, { host: 'self' });
  authority.set('self', runner(9));
  let count = 0;
  await room.run(2000, 16, () => own.update(() => push(count++)));
  await room.run(300);
  expect(count).toBeGreaterThan(100);
  expect([authority.get('self'), own.corrections]).toEqual([own.state, 0]);
});

test('a step that is not deterministic is counted, and the host wins', async () => {
  let calls = 0;
  const noisy = { ...rules, step: (state) => ({ ...state, x: state.x + (calls++ % 7) }) };
  const arena = await openArena('server', 14, { rules: noisy });
  await arena.play(1000);
  await arena.room.run(1000);
  arena.prediction.update(() => push(0), { time: 0 });
  expect(arena.prediction.corrections).toBeGreaterThan(5);
  expect(arena.prediction.state).toEqual(arena.authority.get('ada'));
});

test('mistakes are named', async () => {
  const { host, page, authority, addPage, room } = await openArena('page', 15);
  const other = addPage('bob');
  await room.run(1000);
  expect(() => new Prediction(other, rules)).toThrow(/host must be a peer's id/);
  expect(() => new Prediction(page, rules, { host: 'host' })).toThrow(/Close the other/);
  expect(() => new Authority(host, rules)).toThrow(/Close the other/);
  expect(() => new Authority(other, { ...rules, input: rules.state })).toThrow(/defineMessage/);
  expect(() => authority.set('nobody', runner(5))).toThrow(/a peer who is here/);
  expect(() => authority.set('bob', runner(1))).toThrow(/no other player's object/);
  expect(() => authority.set('bob', runner(2, { x: NaN }))).toThrow(/Runner.x/);
});
