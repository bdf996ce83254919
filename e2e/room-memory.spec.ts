import { eventually, expect } from './support/fixtures.js';
import { expectQuiet, join, test } from './support/rooms.js';

test('300 joins and leaves leak nothing', async ({ a, b, server }) => {
  test.setTimeout(480_000);
  await join(a, server.room);
  const visit = (count) =>
    b.evaluate(
      async ([url, count]) => {
        // Three at a time, to keep the test short.
        const lanes = range(3).map(async () => {
          for (let visits = 0; visits < count / 3; visits++) {
            const { game, leave } = await joinRoom(url);
            await game.waitFor('join', { timeoutMs: 10_000 });
            await leave();
          }
        });
        await Promise.all(lanes);
      },
      [server.room, count],
    );
  const held = async (page) => {
    await eventually(a, () => room.players.size).toBe(0);
    await page.evaluate(() => void (log.length = 0));
    const session = await page.context().newCDPSession(page);
    const living = async () => {
      await session.send('HeapProfiler.collectGarbage');
      return page.evaluate(() => livingConnections().length + livingSockets().length);
    };
    // A leak would keep 300. Chromium itself keeps those that a busy page had to close in haste: up to a tenth.
    await expect.poll(living).toBeLessThan(75);
    return (await session.send('Runtime.getHeapUsage')).usedSize;
  };
  await visit(60);
  const before = [await held(a), await held(b)];
  await visit(240);
  const after = [await held(a), await held(b)];
  // One kept player would be over 10 kB. With none kept, the heap has grown by up to 1.6 kB a visit.
  for (const side of [0, 1]) expect((after[side] - before[side]) / 240).toBeLessThan(4000);
  await expect.poll(() => [a.workers().length, b.workers().length]).toEqual([1, 0]);
  expect(await server.health()).toEqual({ status: 'ok', rooms: 1, players: 1 });
  await expectQuiet([a]);
});
