import { expect, test } from 'vitest';
import { Overruns } from '../server/game/overruns.js';
import { Ticker } from './ticker.js';

/** Runs one ticker for each cost on one event loop for 10 s. A turn is when packets would be read and sent. */
function run(...costs) {
  const loop = { now: 0, timers: [] };
  const clock = {
    now: () => loop.now,
    schedule: (action, delayMs) => void loop.timers.push({ action, at: loop.now + delayMs }),
  };
  const rooms = costs.map((costOf) => {
    const [ticker, overruns] = [new Ticker(clock, 20), new Overruns(20)];
    const room = { ticks: [], turns: new Set(), errors: [] };
    ticker.phases.game.add(({ tick, time }) => {
      room.ticks.push({ tick, lateMs: loop.now - time });
      room.turns.add(loop.turn);
      loop.now += costOf(tick);
    });
    ticker.onSkip = (...skip) =>
      room.errors.push(...[overruns.noteSkip(...skip, loop.now) ?? []].flat());
    ticker.start();
    return room;
  });
  for (loop.turn = 0; loop.now < 10_000; loop.turn++) {
    const due = loop.timers.filter(({ at }) => at <= loop.now);
    loop.timers = loop.timers.filter((timer) => !due.includes(timer));
    for (const { action } of due) action();
    loop.now += 0.1;
  }
  return rooms;
}

test.each([
  [[55], 18],
  [[55, 1], 17.5],
  [[30, 30], 16],
  [[120], 8],
])('ticks that take %j ms give each room at least %d turns a second', (costs, least) => {
  const rooms = run(...costs.map((ms) => () => ms));
  for (const { turns, ticks } of rooms) {
    expect(turns.size / 10).toBeGreaterThanOrEqual(least);
    expect(Math.max(...ticks.slice(20).map(({ lateMs }) => lateMs))).toBeLessThan(150);
  }
  expect(rooms[0].errors).toMatchObject([{ code: 'tick-overrun', expected: 50, actual: costs[0] }]);
});

test('a slow tick now and then skips none, and is not reported', () => {
  const [{ ticks, errors }] = run((tick) => (tick % 40 ? 20 : 180));
  expect([ticks.every(({ tick }, at) => tick === at), errors]).toEqual([true, []]);
});
