import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { setTimer } from '../common/alarm.js';
import { Loop } from './loop.js';

beforeEach(() => vi.useFakeTimers({ now: 0 }));
afterEach(() => vi.useRealTimers());

function open({ pump = () => Infinity, ...steps } = {}) {
  const story = [];
  const loop = new Loop(
    { now: () => vi.getMockedSystemTime().getTime(), schedule: setTimer },
    {
      advance: (now) => story.push(`advance ${now}`),
      pump: (now) => (story.push(`pump ${now}`), pump(now)),
      ...steps,
    },
  );
  return { loop, story };
}

it('advances every 100 ms, and between those pumps only when something is due', () => {
  const { loop, story } = open({ pump: (now) => (now < 30 ? 30 : Infinity) });
  loop.turn();
  vi.advanceTimersByTime(150);
  expect(story).toEqual(['advance 0', 'pump 0', 'pump 30', 'advance 100', 'pump 100']);
});

it('advances with a turn that comes near its time, and else a little late', () => {
  const { loop, story } = open({ earlyMs: () => 20, lateMs: () => 5 });
  loop.turn();
  loop.wakeAt(85);
  vi.advanceTimersByTime(200);
  expect(story.filter((line) => line.startsWith('advance'))).toEqual([
    'advance 0',
    'advance 85',
    'advance 190',
  ]);
});

it('goes on after a step has thrown', () => {
  const { loop, story } = open({ pump: (now) => (now ? Infinity : JSON.parse('')) });
  expect(() => loop.turn()).toThrow();
  vi.advanceTimersByTime(100);
  expect(story.at(-1)).toBe('pump 100');
});

it('leaves no timer when it is idle, or was stopped from inside a turn', () => {
  open({ lateMs: () => Infinity }).loop.turn();
  const { loop } = open({ pump: () => (loop.stop(), 10) });
  loop.turn();
  loop.wakeAt();
  expect(vi.getTimerCount()).toBe(0);
});
