import { expectTypeOf, test } from 'vitest';
import { reactive, readonly, ref } from 'vue';
import { defineType, GameState, TickCollector, type ObjectOf, type Peer } from '../index.js';

const Ship = defineType({ name: 'Ship', tag: 20000, fields: { hull: 'u8', cargo: 'blob' } });
type Ship = ObjectOf<typeof Ship>;

test('a game in a ref keeps its own types', () => {
  const game = ref(new GameState(reactive({ types: [Ship] })));
  game.value.publish(reactive<Ship>({ type: 'Ship', id: 1, hull: 3, cargo: new Uint8Array() }));
  expectTypeOf(game.value.peers.get('a')!.get('Ship', 1)).toEqualTypeOf<Ship | undefined>();

  const ticks = ref(new TickCollector(game.value, { rate: 30, only: ['Ship'] }));
  expectTypeOf(ticks.value.drain()[0]!.local.get('Ship', 1)).toEqualTypeOf<Ship | undefined>();
  ticks.value.setAwaited(ref<Peer<typeof Ship>[]>([]).value[0]!, false);
});

test('so does a game with no types of its own', () => {
  const { game } = readonly(reactive({ game: new GameState() }));
  expectTypeOf(new TickCollector(game, { rate: 30 })).toEqualTypeOf<TickCollector>();
});
