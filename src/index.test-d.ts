import { expectTypeOf, test } from 'vitest';
import {
  defineMessage,
  defineType,
  GameState,
  SharedWorld,
  TickCollector,
  type Head1,
  type ObjectOf,
  type Publishable,
} from './index.js';

const Ship = defineType({
  name: 'Ship',
  tag: 20000,
  fields: { hull: 'u8', note: { type: 'string', optional: true } },
});
type Ship = ObjectOf<typeof Ship>;
const game = new GameState({ types: [Ship] });
const pose = { position: { x: 0, y: 0, z: 0 }, rotation: { x: 0, y: 0, z: 0, w: 1 } };

test('event.type narrows the event', async () => {
  for await (const event of game.events()) {
    if (event.type === 'Head1') expectTypeOf(event.object).toEqualTypeOf<Head1>();
    if (event.type === 'Ship') expectTypeOf(event.object.hull).toBeNumber();
    if (event.type === 'leave') expectTypeOf(event.reason).toExtend<string>();
    if (event.type === 'error') expectTypeOf(event.error.code).toExtend<string>();
  }
});

test('listeners, peers and ticks know the game’s own types', () => {
  game.on('Ship', ({ peer, object }) => {
    expectTypeOf(object).toEqualTypeOf<Ship>();
    expectTypeOf(peer.sample('Ship', 1)).toEqualTypeOf<Ship | undefined>();
    expectTypeOf(peer.get('Head1', 1)).toEqualTypeOf<Head1 | undefined>();
  });
  const [tick] = new TickCollector(game, { rate: 30, only: ['Ship'] }).drain();
  expectTypeOf(tick!.local.get('Ship', 1)).toEqualTypeOf<Ship | undefined>();
  expectTypeOf<'Ship'>().not.toExtend<Parameters<GameState['on']>[0]>();
});

test('publish may leave out time and rates, and nothing else', () => {
  type Input = Publishable<typeof Ship>;
  game.publish([
    { type: 'Head1', id: 1, ...pose },
    { type: 'Ship', id: 1, hull: 3 },
  ]);
  expectTypeOf({ type: 'Head1' as const, id: 1, position: pose.position }).not.toExtend<Input>();
  expectTypeOf({ type: 'Ship' as const, id: 1, hull: '3' }).not.toExtend<Input>();
  expectTypeOf({ type: 'Ship' as const, id: 1, hull: 3 }).not.toExtend<Publishable>();
});

test('messages are typed from their definitions, and are no objects', async () => {
  const Hit = defineMessage({ name: 'Hit', tag: 20100, fields: { damage: 'u8' } });
  const arena = new GameState({ types: [Ship, Hit] });
  arena.on('Hit', ({ message }) => expectTypeOf(message.damage).toBeNumber());
  expectTypeOf((await arena.waitFor('Hit')).message.type).toEqualTypeOf<'Hit'>();
  for await (const event of arena.events())
    if (event.type === 'Hit') expectTypeOf(event.message.damage).toBeNumber();

  type Message = Parameters<typeof arena.send>[0];
  expectTypeOf({ type: 'Hit' as const, damage: 5 }).toExtend<Message>();
  expectTypeOf({ type: 'Hit' as const, damage: '5' }).not.toExtend<Message>();
  expectTypeOf({ type: 'Ship' as const, id: 1, hull: 3 }).not.toExtend<Message>();
  expectTypeOf({ type: 'Hit' as const, id: 1, damage: 5 }).not.toExtend<Publishable<typeof Hit>>();
});

test('a world knows its game’s types', () => {
  const world = new SharedWorld(game);
  expectTypeOf(world.sample('Ship', 1)).toEqualTypeOf<Ship | undefined>();
  world.on('add', ({ object }) => object.type === 'Ship' && expectTypeOf(object.hull).toBeNumber());
  for (const { id } of world.sampleAll().filter((object) => object.type === 'Ship'))
    void world.claim('Ship', id);
});
