import { expect, test } from 'vitest';
import { CLEAN, pucks, pucksMatch } from './testing/match.js';

const { push } = pucks();
const shotsIn = (objects, name) =>
  objects.filter(({ type, player }) => type === 'Shot' && player === name);

test.each([0, 1, 2, 3])(
  'two players fire through constant replays: each shot is one object and one sound (seed %i)',
  async (seed) => {
    const match = pucksMatch('server', seed);
    const heard = { host: [], ada: [], bo: [] };
    let isFiring = false;
    const players = ['ada', 'bo'].map((name, at) =>
      match.add(name, (number, player) => {
        const fire = Number(isFiring && number % (20 + at) === 0);
        if (fire) player.firedIn.push(player.frames.length);
        return push(Math.sin(number / 9), { fire });
      }),
    );
    for (const player of players) {
      player.firedIn = [];
      player.simulation.on('Bang', ({ message }) =>
        heard[player.name].push([message.player, player.frames.length]),
      );
    }
    match.simulation.on('Bang', ({ message }) => heard.host.push([message.player]));
    await match.run(3000);
    isFiring = true;
    await match.run(10_000);
    isFiring = false;
    await match.run(2000);

    for (const { name, frames, firedIn, simulation } of players) {
      const soundsOf = (listener, shooter) =>
        heard[listener].filter(([player]) => player === shooter);
      expect(simulation.corrections).toBeGreaterThan(100);
      expect(soundsOf('host', name)).toHaveLength(firedIn.length);
      // Our own sound comes in the frame of the press.
      expect(soundsOf(name, name).map(([, frame]) => frame)).toEqual(firedIn);
      const shown = new Map();
      frames.forEach((objects, frame) => {
        for (const { id } of shotsIn(objects, name))
          shown.set(id, [...(shown.get(id) ?? []), frame]);
      });
      expect([...shown.values()].map(([first]) => first)).toEqual(firedIn);
      for (const list of shown.values()) expect(list).toEqual(list.map((_, at) => list[0] + at));
    }
  },
);

test("another's effect that we did not predict is told once, when the host's comes", async () => {
  const game = pucks();
  const { step } = game.rules;
  // `fire` counts the presses, so that an input that is repeated fires nothing.
  game.rules.step = (world, inputs, ...rest) => {
    const edges = [...inputs].map(([player, input]) => {
      const puck = world.objects.find((each) => each.type === 'Puck' && each.player === player);
      const fire = Number(!!puck && input.fire > puck.presses);
      if (fire) puck.presses = input.fire;
      return [player, { ...input, fire }];
    });
    step(world, new Map(edges), ...rest);
  };
  const counting = pucks({ moreFields: { presses: 'u8' }, step: game.rules.step });
  counting.puck = (id, values) => game.puck(id, { presses: 0, ...values });
  const match = pucksMatch('server', 4, {
    game: counting,
    conditions: { loss: 0.1, delay: 72, jitter: 6 },
  });
  let presses = 0;
  const ada = match.add('ada', () => push(0));
  match.add('bo', () => push(0, { fire: presses }));
  const heard = [];
  ada.simulation.on('Bang', ({ message }) => heard.push(message.player));
  await match.run(3000);
  await match.room.run(6000, 150, () => presses++);
  await match.run(2000);
  expect(heard).toEqual(Array(40).fill('bo'));

  ada.isHidden = true;
  await match.room.run(1000, 150, () => presses++);
  await match.run(2000);
  ada.isHidden = false;
  await match.run(500);
  expect(heard).toHaveLength(40);
});

test('a projectile that the host does not make goes away', async () => {
  const match = pucksMatch('server', 5, { conditions: CLEAN });
  let fire = 0;
  const ada = match.add('ada', () => push(0, { fire: fire && fire-- }));
  await match.run(3000);
  ada.frames = [];
  match.puckOf('ada').x = -2000;
  fire = 1;
  await match.run(500);
  const counts = ada.frames.map((objects) => shotsIn(objects, 'ada').length);
  expect([
    Math.max(...counts.slice(0, 3)),
    counts.at(-1),
    shotsIn(match.world.objects, 'ada'),
  ]).toEqual([1, 0, []]);
});

test('too many effects are an error, and the host still hears them all', async () => {
  const step = (world, inputs, dt, { emit }) => {
    for (let count = 0; count < 30; count++) emit({ type: 'Bang', player: '', x: count });
  };
  const match = pucksMatch('server', 6, { game: pucks({ step }) });
  let count = 0;
  match.simulation.on('Bang', () => count++);
  await match.run(975);
  expect([count, match.errors.map(({ code }) => code)]).toEqual([30 * 60, ['limit-exceeded']]);
});
