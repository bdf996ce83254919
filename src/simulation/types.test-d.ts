import RAPIER from '@dimforge/rapier2d-compat';
import { expectTypeOf, test } from 'vitest';
import { BODY_2D, RapierWorld } from '../adapters/index.js';
import {
  defineMessage,
  defineSimulation,
  defineType,
  Simulation,
  type GameState,
} from '../index.js';

const Car = defineType({ name: 'Car', fields: { ...BODY_2D, player: 'string' } });
const Score = defineType({ name: 'Score', fields: { points: 'u8' } });
const Controls = defineMessage({ name: 'Controls', fields: { x: 'i8' } });
const Goal = defineMessage({ name: 'Goal', fields: { team: 'string' } });
declare const game: GameState<typeof Car | typeof Score | typeof Controls | typeof Goal>;

test("a simulation's functions get their types from its definition", () => {
  const rules = defineSimulation({
    types: [Car, Score],
    input: Controls,
    effects: [Goal],
    create: () =>
      new RapierWorld(new RAPIER.World({ x: 0, y: 0 }), [Car, Score], {
        Car: () => [RAPIER.RigidBodyDesc.dynamic()],
      }),
    step(world, inputs, _, { emit }) {
      expectTypeOf(inputs.get('ada')!.x).toEqualTypeOf<number>();
      expectTypeOf(world.get('Car', 0)!.body).toEqualTypeOf<RAPIER.RigidBody>();
      expectTypeOf(world.get('Car', 0)!).not.toHaveProperty('position');
      expectTypeOf(world.get('Score', 0)!).not.toHaveProperty('body');
      expectTypeOf(emit).parameter(0).toHaveProperty('type').toEqualTypeOf<'Goal'>();
    },
    read: (world) => world.read(),
    write: (world, objects) => world.write(objects),
  });
  const simulation = new Simulation(game, rules);
  const [drawn] = simulation.update(() => ({ type: 'Controls', x: 1 }));
  expectTypeOf(drawn!.type).toEqualTypeOf<'Car' | 'Score'>();
  simulation.on('Goal', ({ message }) => expectTypeOf(message.team).toEqualTypeOf<string>());
  simulation.on('input', ({ input }) => expectTypeOf(input.x).toEqualTypeOf<number>());
});
