import { expect, test } from 'vitest';
import { Simulation } from './simulation.js';
import { CLEAN, Match, pucks, pucksMatch } from './testing/match.js';

const { push, puck, rules } = pucks();

test.each([
  [
    'a random field',
    (world) => (world.objects[1].speed += Math.random()),
    'Puck.speed',
    /Puck 2's speed was [\d.]+ and then/,
  ],
  [
    'an id from outside the world',
    (world, count) => world.objects.push(puck(100 + count)),
    'Puck',
    /Puck \d+ was there and then absent/,
  ],
])('the checking mode names %s', async (_, spoil, path, message) => {
  let count = 0;
  const step = (world, inputs, dt, context) => {
    rules.step(world, inputs, dt, context);
    if (context.step === 30) spoil(world, count++);
  };
  const one = rules.create();
  for (const create of [rules.create, () => one]) {
    const match = new Match('server', 1, pucks({ step, create }), { simulation: { check: true } });
    match.world.objects.push(puck(1, { speed: 1 }), puck(2, { speed: 1 }));
    await match.run(425);
    expect([match.errors, match.world.objects[0].age]).toEqual([[], 27]);
    await match.run(3000);
    expect(match.errors).toMatchObject([
      { code: 'not-deterministic', path, message: expect.stringMatching(message) },
    ]);
  }
});

test('the checking mode repeats no effect and takes no id', async () => {
  const results = [];
  for (const check of [false, true]) {
    const match = pucksMatch('server', 2, { simulation: { check } });
    let count = 0;
    match.simulation.on('Bang', () => count++);
    match.add('ada', (number) => push(1, { fire: Number(number % 20 === 0) }));
    await match.run(3000);
    results.push([count, match.world.objects, match.errors]);
  }
  expect(results[1]).toEqual(results[0]);
  expect(results[0][0]).toBeGreaterThan(5);
});

test('a step that throws, and an object with a wrong value, cost nothing else', async () => {
  const step = (world, inputs, dt, context) => {
    if (context.step === 100) throw new Error('oops');
    rules.step(world, inputs, dt, context);
  };
  const match = pucksMatch('server', 3, { game: pucks({ step }), conditions: CLEAN });
  match.world.objects.push(puck(100, { x: 4 }));
  const ada = match.add('ada', () => push(1));
  await match.run(3000);
  match.world.objects[0].x = NaN;
  await match.run(900);
  expect(match.errors).toMatchObject([
    { code: 'listener-failed', message: expect.stringMatching(/step function threw.*oops/) },
    { code: 'invalid-value', path: 'Puck.x' },
  ]);
  expect(ada.drawn.map(({ x }) => x === 4 || x > match.puckOf('ada').x)).toEqual([true, true]);
});

test('wrong rules and calls are errors that name the cause', async () => {
  const match = pucksMatch('server', 4, { conditions: CLEAN });
  const page = match.room.page('ada');
  const refuses = (call, path) =>
    expect(call).toThrow(expect.objectContaining({ code: 'invalid-value', path }));
  for (const [path, value] of Object.entries({
    types: [rules.input],
    input: rules.types[0],
    effects: 1,
    rate: 0,
    step: undefined,
    write: 1,
  }))
    refuses(() => new Simulation(page, { ...rules, [path]: value }), path);
  refuses(() => new Simulation(page, undefined), 'types');
  const simulation = new Simulation(page, rules);
  expect(() => new Simulation(page, rules)).toThrow(/other Simulation/);
  refuses(() => simulation.on('Puck', () => undefined), 'type');
  refuses(() => simulation.update(push(1)), 'readInput');
  refuses(() => simulation.update(push, { time: NaN }), 'time');
  await match.run(1000);
  refuses(() => simulation.update(() => push('far')), 'Push.force');
  await match.run(20);
  expect(simulation.update(push)).toHaveLength(1);
  simulation.close();
  expect(simulation.update(push)).toEqual([]);

  const next = new Simulation(page, rules);
  await match.room.run(2000, 16, () => next.update(() => push(1)));
  expect(match.puckOf('ada').speed).toBeGreaterThan(4);
});

test('a host can close its simulation from a listener', async () => {
  const match = pucksMatch('server', 5, { conditions: CLEAN });
  match.simulation.on('Bang', () => match.simulation.close());
  const ada = match.add('ada', (number) => push(1, { fire: Number(number === 100) }));
  await match.run(4000);
  expect([ada.drawn, match.errors, match.host.outgoing.slots]).toEqual([[], [], []]);
});
