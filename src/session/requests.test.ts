import { describe, expect, test } from 'vitest';
import { defineMessage, defineType } from '../codec/catalog.js';
import { SimulatedServer } from '../server/testing/simulated-server.js';
import { SimulatedRoom, watch } from './testing/simulated-room.js';

const Buy = defineMessage({
  name: 'Buy',
  fields: { item: 'string' },
  reply: { coins: 'u32', note: { type: 'string', default: '' } },
});
const Pass = defineMessage({ name: 'Pass', fields: {}, reply: {} });
const Chat = defineMessage({ name: 'Chat', fields: {} });
const Purse = defineType({ name: 'Purse', fields: { coins: 'u32' } });
const types = [Buy, Pass, Chat, Purse];
const buy = (item = 'boost') => ({ type: 'Buy', item });
const never = () => new Promise(() => undefined);

async function start(kind, conditions = { delay: 40 }, seed = 1) {
  const room = new (kind === 'server' ? SimulatedServer : SimulatedRoom)(seed, {
    kind,
    types,
    conditions,
  });
  const [shop, buyer] =
    kind === 'server' ? [room.game, room.page('buyer')] : room.add('server', 'buyer');
  await room.run(1500);
  const ask = (message = buy(), options) =>
    watch(buyer.request(message, { to: 'server', ...options }));
  return { room, shop, buyer, ask, shopErrors: room.errors ?? shop.errors };
}

describe.each(['mesh', 'sfu', 'server'])('by %s', (kind) => {
  test.each([1, 2, 3])(
    'under loss, each handler runs once and each reply finds its request (seed %i)',
    async (seed) => {
      const { room, shop, buyer, ask } = await start(
        kind,
        { loss: 0.25, duplicates: 0.2, delay: 40, jitter: 40 },
        seed,
      );
      const handled = [];
      shop.handle('Buy', async ({ peer, message }) => {
        handled.push([peer.id, message]);
        // Later ones are answered first.
        await new Promise((resolve) => shop.schedule(resolve, 500 - 10 * message.item));
        return { coins: 2 * message.item };
      });
      const items = Array.from({ length: 40 }, (_, at) => `${at}`);
      const asked = items.map((item) => ask(buy(item)));
      await room.runSteps(5000, 20);
      expect(handled).toStrictEqual(items.map((item) => ['buyer', buy(item)]));
      expect(asked.map(({ outcome }) => outcome)).toStrictEqual(
        items.map((item) => ({ coins: 2 * item, note: '' })),
      );
      expect(buyer.errors).toEqual([]);
    },
  );

  test('a reply comes after the state that its handler has published', async () => {
    const { room, shop, buyer } = await start(kind, { loss: 0.3, delay: 40 });
    let coins = 100;
    shop.handle('Buy', () => (shop.publish({ type: 'Purse', id: 1, coins: --coins }), { coins }));
    const seen = [];
    void (async () => {
      while (seen.length < 8) {
        const reply = await buyer.request(buy(), { to: 'server' });
        seen.push(reply.coins - buyer.peers.get('server').get('Purse', 1).coins);
      }
    })();
    await room.runSteps(10_000, 10);
    expect(seen).toEqual(Array(8).fill(0));
  });

  test('each way to fail has its own code, and only a refusal has text from the handler', async () => {
    const { room, shop, buyer, ask, shopErrors } = await start(kind);
    const stop = new AbortController();
    shop.handle('Buy', ({ message: { item }, refuse }) => {
      if (item === 'dear') refuse('Not enough coins');
      if (item === 'bug') throw new Error('password=1234');
      if (item === 'late bug') return Promise.reject(new Error('password=1234'));
      return item === 'wrong' ? { coins: -1 } : never();
    });
    const asked = [
      ask({ type: 'Pass' }),
      ...['dear', 'bug', 'late bug', 'wrong'].map((item) => ask(buy(item))),
      ask(buy(), { timeoutMs: 500 }),
      ask(buy(), { signal: stop.signal }),
      ask(buy(), { signal: AbortSignal.abort() }),
      ask(buy(), { to: 'nobody' }),
      ask(buy(), { timeoutMs: Infinity }),
    ];
    await room.runSteps(2000, 50);
    stop.abort('why');
    buyer.requests.close(Object.assign(new Error(), { code: 'closed' }));
    await room.run(0);
    expect(asked.map(({ outcome }) => outcome)).toEqual([
      'no-handler',
      'request-refused',
      'handler-failed',
      'handler-failed',
      'handler-failed',
      'timeout',
      'aborted',
      'aborted',
      'peer-left',
      'closed',
    ]);
    expect([asked[1].error.message, asked[6].error.cause]).toEqual(['Not enough coins', 'why']);
    expect(asked.map(({ error }) => error.message).join()).not.toMatch(/password/);
    expect(shopErrors.map(({ code, message }) => `${code} ${message}`).sort()).toEqual([
      ...Array(2).fill("listener-failed The 'Buy' handler failed: Error: password=1234"),
      expect.stringMatching(/^listener-failed .*Buy.reply.coins must be/),
    ]);
  });
});

test.each([false, true])(
  'a request rejects when its peer leaves (crash: %s), and by default after 30 s',
  async (crash) => {
    const { room, shop, ask } = await start('mesh');
    shop.handle('Buy', never);
    const first = ask();
    await room.run(29_000);
    const second = ask();
    await room.run(1500);
    room.leave(shop, { crash });
    await room.run(6000);
    expect([first.outcome, second.outcome]).toEqual(['timeout', 'peer-left']);
  },
);

test('with a server, a request outlasts an outage, and ends with a reload', async () => {
  const { room, shop, buyer } = await start('server');
  let answer;
  shop.handle('Pass', () => new Promise((resolve) => (answer = resolve)));
  buyer.handle('Pass', never);
  const [up, down] = [
    watch(buyer.request({ type: 'Pass' })),
    watch(shop.request({ type: 'Pass' }, { to: 'buyer' })),
  ];
  await room.run(500);
  room.set({ loss: 1 });
  answer();
  await room.runSteps(9000, 500);
  room.set({ loss: 0 });
  await room.runSteps(4000, 500);
  expect([up.outcome, down.outcome]).toEqual([{}, 'pending']);
  room.leave(buyer, { crash: true });
  room.page('buyer');
  await room.run(1000);
  expect(down.outcome).toBe('peer-left');
});

test('only the peer who was asked can answer, and one peer can have 1,024 handlers running', async () => {
  const { room, shop, buyer, ask } = await start('mesh');
  const [other] = room.add('other');
  buyer.random32 = () => 0;
  shop.handle('Buy', never);
  const asked = Array.from({ length: 1025 }, () => ask());
  await room.run(1000);
  void other.sendChecked({ type: '$Buy.reply', 0: 1, coins: 1, note: '' }, { to: 'buyer' });
  await room.run(3000);
  expect(asked.map(({ outcome }) => outcome)).toEqual([
    ...Array(1024).fill('pending'),
    'limit-exceeded',
  ]);
});

test('a peer whose reply differs, or who has none, never runs its handler', async () => {
  const { room, buyer } = await start('mesh');
  const join = (name, reply) =>
    room.join(
      room.create(name, { types: [defineMessage({ name: 'Buy', fields: Buy.fields, reply })] }),
    );
  let count = 0;
  join('other', { coins: 'f32' }).handle('Buy', () => ({ coins: count++ }));
  join('plain');
  const asked = ['other', 'plain'].map((to) => watch(buyer.request(buy(), { to })));
  await room.run(2000);
  expect([asked.map(({ outcome }) => outcome), count]).toEqual([
    ['type-mismatch', 'peer-refused'],
    0,
  ]);
  expect(buyer.errors.map(({ path }) => path)).toEqual(['Buy.reply.coins']);
});

test('a mistake is told at the call', async () => {
  const { buyer, shop } = await start('mesh');
  await expect(buyer.request(buy())).rejects.toMatchObject({ path: 'to' });
  await expect(buyer.request(buy(5), { to: 'server' })).rejects.toMatchObject({ path: 'Buy.item' });
  await expect(buyer.request({ type: 'Chat' }, { to: 'server' })).rejects.toThrow(/has a reply/);
  const off = shop.handle('Buy', never);
  expect(() => shop.handle('Buy', never)).toThrow(/no handler yet/);
  off();
  shop.handle('Buy', never);
  off();
  expect(() => shop.handle('Buy', never)).toThrow(/no handler yet/);
  expect(() => defineType({ name: 'Thing', fields: {}, reply: {} })).toThrow(/defineMessage/);
});

test('a handler that throws what has no text is reported like any other', async () => {
  const { room, shop, ask, shopErrors } = await start('mesh');
  const cause = Object.create(null);
  shop.handle('Buy', () => {
    throw cause;
  });
  const asked = ask();
  await room.run(500);
  expect([asked.outcome, ...shopErrors.map(({ code }) => code)]).toEqual([
    'handler-failed',
    'listener-failed',
  ]);
  expect(shopErrors[0].cause).toBe(cause);
});
