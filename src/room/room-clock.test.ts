import { afterEach, expect, test, vi } from 'vitest';
import { seededRandom } from '../replication/testing/random.js';
import { RoomClock } from './room-clock.js';

afterEach(() => vi.useRealTimers());

/** A page whose own clock is an hour wrong, on a path of 80 ms each way, with jitter and retransmissions. */
function start(seed) {
  vi.useFakeTimers();
  const random = seededRandom(seed);
  const server = { offset: Date.now() - 3_600_000, now: () => performance.now() + server.offset };
  const travel = (arrive) => setTimeout(arrive, 80 + 20 * random() + (random() < 0.1 ? 300 : 0));
  const clock = new RoomClock((sentAt) =>
    travel(() => {
      const time = server.now();
      travel(() => clock.noteReading(sentAt, time));
    }),
  );
  const sentAt = performance.now();
  // The hook that admits it takes 700 ms.
  travel(() => {
    const times = [server.now(), server.now() + 700];
    setTimeout(() => travel(() => clock.noteWelcome(sentAt, times)), 700);
  });
  setInterval(() => clock.check(), 500);
  const read = (ms) =>
    Array.from(
      { length: ms / 100 },
      () => (vi.advanceTimersByTime(100), [clock.now(), server.now()]),
    );
  vi.advanceTimersByTime(3000);
  return { server, read };
}

const worstOf = (readings) =>
  Math.max(...readings.map(([ours, theirs]) => Math.abs(ours - theirs)));

test.each([1, 2, 3, 4, 5])(
  "it is within 10 ms of the server's, so within 20 of another page's (seed %i)",
  (seed) => {
    expect(worstOf(start(seed).read(120_000))).toBeLessThan(10);
  },
);

test.each([60_000, -4000])(
  "it follows a step of %i ms in the server's, and never runs backwards",
  (stepMs) => {
    const { server, read } = start(1);
    const readings = read(1000);
    server.offset += stepMs;
    readings.push(...read(40_000));
    expect(readings.filter(([time], at) => time <= readings[at - 1]?.[0])).toEqual([]);
    expect(worstOf(read(1000))).toBeLessThan(10);
  },
);
