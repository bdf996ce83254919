import { describe, expect, test } from 'vitest';
import { defineType } from '../../codec/catalog.js';
import { SimulatedRoom } from '../../session/testing/simulated-room.js';
import { SharedWorld } from '../../world/shared-world.js';
import { SimulatedServer } from '../testing/simulated-server.js';
import { nearby } from './nearby.js';

const Hand = defineType({
  name: 'Hand',
  fields: { cards: 'string', x: { type: 'f32', precision: 1, default: 0 } },
});
const hand = (cards) => ({ type: 'Hand', id: 1, cards });
const origin = () => ({ x: 0, y: 0 });

describe.each([
  ['no interest', undefined],
  ['an interest', () => true],
  ['nearby', nearby({ radius: 10, positionOf: origin, viewpointOf: origin })],
])('with %s', (_name, interest) => {
  test.each([1, 2, 3])(
    'a private object reaches its players alone, as they change (seed %i)',
    async (seed) => {
      const room = new SimulatedServer(seed, {
        types: [Hand],
        conditions: { loss: 0.2, delay: 30, jitter: 30 },
      });
      const { game } = room;
      game.setInterest(interest);
      const heard = {};
      const join = (name) => {
        heard[name] = [];
        const page = room.page(name);
        page.on('Hand', ({ object }) => heard[name].push(object.cards));
        page.on('remove', () => heard[name].push('gone'));
        return page;
      };
      const deal = (cards, to) => (game.publish(hand(cards), { to }), room.run(2500));
      const pages = [join('a'), join('b')];
      await deal('for a', 'a');
      pages.push(join('c'));
      await room.run(2000);
      await deal('for a', [game.peers.get('b'), 'a']);
      await deal('SECRET OF B', 'b');
      await deal('for all');
      await deal('SECRET OF NO ONE', []);
      pages.push(join('d'));
      await deal('for d', 'd');
      expect(heard).toEqual({
        a: [...heard.a.filter((each) => each === 'for a'), 'gone', 'for all', 'gone'],
        b: ['for a', 'SECRET OF B', 'for all', 'gone'],
        c: ['for all', 'gone'],
        d: ['for d'],
      });
      expect(heard.a[0]).toBe('for a');
      const overheard = pages.filter(({ packets }) =>
        packets.some((each) => Buffer.from(each).includes('SECRET')),
      );
      expect(overheard.filter(({ name }) => name !== 'b')).toEqual([]);
    },
  );
});

test('a publish that throws changes no one, and what cannot be private is refused', async () => {
  const room = new SimulatedServer(1, { types: [Hand] });
  room.game.publish(hand('for a'), { to: 'a' });
  expect(() => room.game.publish(hand('x'.repeat(600_000)), { to: 'b' })).toThrow(/limit/);
  expect(() => room.game.publish(hand(''), { to: [undefined] })).toThrow(/to must be a peer/);
  expect(() => new SharedWorld(room.game).publish(hand(''), { to: 'a' })).toThrow(/for everyone/);
  const pages = [room.page('a'), room.page('b')];
  await room.run(1000);
  expect(pages.map(({ peers }) => peers.get('server').get('Hand', 1)?.cards)).toEqual([
    'for a',
    undefined,
  ]);

  const [behindSfu] = new SimulatedRoom(1, { kind: 'sfu', types: [Hand] }).add('a');
  expect(() => behindSfu.publish(hand(''), { to: 'b' })).toThrow(/behind an SFU/);
});

test("a server's own events come through waitFor and events, and unread ticks are thinned", async () => {
  const room = new SimulatedServer(1, { tickRate: 100 });
  const { game } = room;
  const events = game.events();
  const [tick, close] = [game.waitFor('tick'), game.waitFor('close')];
  const page = room.page('a');
  await room.run(30_000);
  const drop = game.waitFor('drop');
  room.leave(page, { crash: true });
  await room.run(16_000);
  const all = events.drain().map(({ type }) => type);
  expect(all.filter((type) => type !== 'tick')).toEqual(['join', 'drop', 'leave', 'close']);
  expect(all.length).toBeLessThan(1100);
  expect([(await tick).tick, (await drop).peer.id, (await close).type]).toEqual([0, 'a', 'close']);
});
