import { expectTypeOf, test } from 'vitest';
import {
  defineMessage,
  defineType,
  SharedWorld,
  type GameState,
  type Integer,
  type Json,
  type ObjectOf,
  type Peer,
  type ReplyOf,
  type TypeDefinition,
} from '../index.js';
import type { ServerGame } from '../server/index.js';

const Table = defineType({
  name: 'Table',
  fields: {
    round: { type: 'u8', default: 1 },
    scores: { type: 'map', of: 'i32' },
    hands: {
      type: 'array',
      of: {
        type: 'struct',
        fields: { who: 'string', cards: { type: 'array', of: 'u8', default: [] } },
      },
    },
    notes: 'json',
  },
});
const Old = defineType({ name: 'Old', tag: 20000, fields: {} });
const Tagged = defineType({ name: 'Tagged', tag: 20001, id: 'number', fields: {} });
const Buy = defineMessage({ name: 'Buy', fields: { item: 'string' }, reply: { coins: 'u32' } });
const Pass = defineMessage({
  name: 'Pass',
  fields: { turns: { type: 'u8', default: 1 } },
  reply: {},
});
const Chat = defineMessage({ name: 'Chat', fields: {} });
export const types = [Table, Old, Buy, Pass, Chat];
type Types = (typeof types)[number];
type Table = ObjectOf<typeof Table>;

declare const game: GameState<Types>;
declare const server: ServerGame<Types>;
declare const peer: Peer<Types>;

test('nested fields are inferred, and a default may be left out only where a value is given', () => {
  expectTypeOf(Table).toExtend<TypeDefinition>();
  expectTypeOf<Table['round']>().toEqualTypeOf<number>();
  expectTypeOf<Table['scores']>().toEqualTypeOf<Record<string, number>>();
  expectTypeOf<Table['hands'][0]['cards']>().toEqualTypeOf<number[]>();
  expectTypeOf<Table['notes']>().toEqualTypeOf<Json>();
  game.publish(
    { type: 'Table', id: 1, scores: {}, hands: [{ who: 'ada' }], notes: { a: [null] } },
    { to: [peer, 'b'] },
  );
  expectTypeOf({ type: 'Table' as const, id: 1 }).not.toExtend<
    Parameters<typeof game.publish>[0]
  >();
});

test('ids are numbers, but for a type with a tag that does not say so', () => {
  expectTypeOf<Table['id']>().toEqualTypeOf<number>();
  expectTypeOf<ObjectOf<typeof Tagged>['id']>().toEqualTypeOf<number>();
  expectTypeOf<ObjectOf<typeof Old>['id']>().toEqualTypeOf<Integer>();
  expectTypeOf(Tagged.tag).toEqualTypeOf<20001>();
  game.on(
    'remove',
    ({ objectType, id }) => objectType === 'Table' && expectTypeOf(id).toEqualTypeOf<number>(),
  );
  new SharedWorld(game).on('change', ({ objectType, id, object }) => {
    if (objectType !== 'Table') return;
    expectTypeOf(id).toEqualTypeOf<number>();
    expectTypeOf(object).toEqualTypeOf<Table>();
  });
});

test('a request has the type of its reply, and a handler must give that', () => {
  expectTypeOf(game.request({ type: 'Buy', item: 'boost' })).resolves.toEqualTypeOf<
    ReplyOf<typeof Buy>
  >();
  void game.request({ type: 'Pass' }, { to: peer });
  server.handle('Buy', async ({ message, refuse }) =>
    message.item ? { coins: 90 } : refuse('No'),
  );
  server.handle('Pass', () => {});
  expectTypeOf<'Chat'>().not.toExtend<Parameters<typeof game.handle>[0]>();
  expectTypeOf<() => void>().not.toExtend<Parameters<typeof game.handle<'Buy'>>[1]>();
  expectTypeOf<{ type: 'Buy' }>().not.toExtend<Parameters<typeof game.request<'Buy'>>[0]>();
});

test('one type can be asked for', () => {
  const world = new SharedWorld(server);
  expectTypeOf(peer.sampleAll('Table')).toEqualTypeOf<Table[]>();
  expectTypeOf(world.sampleAll('Table', { into: [] })).toEqualTypeOf<Table[]>();
  expectTypeOf(world.all('Table')).toEqualTypeOf<Table[]>();
  expectTypeOf(
    world.update('Table', 1, (table) => ({ ...table, round: table.round + 1 })),
  ).resolves.toEqualTypeOf<Table>();
  game.createView('Table', {
    create: (table, from) => `${from.id} ${table.round}`,
    update: (node, table) =>
      expectTypeOf([node, table] as const).toEqualTypeOf<readonly [string, Table]>(),
    destroy: () => {},
  });
});

test("a server's waits and streams have its own events, with the fields of all others", async () => {
  expectTypeOf((await server.waitFor('tick')).dt).toEqualTypeOf<number>();
  expectTypeOf((await server.waitFor('drop')).peer.id).toEqualTypeOf<string>();
  for await (const { peer, receivedAt } of server.events())
    expectTypeOf([peer?.id, receivedAt] as const).toEqualTypeOf<
      readonly [string | undefined, number]
    >();
});
