import { expect, test } from 'vitest';
import { CallHealth } from './call-health.js';

/** The remedies of the first 35 s of silence, each with its second. */
function remediesOf(health, condition) {
  const seconds = Array.from({ length: 35 }, (_, index) => index + 1);
  return seconds.flatMap((second) => {
    const remedy = health.poll({ isBroken: false, ...condition }, 1000 * second);
    return remedy ? `${second} ${remedy}` : [];
  });
}

test("a call is not replaced before the game's time-out, unless it never worked", () => {
  const firstRedial = (timeoutMs, hasWorked) =>
    remediesOf(new CallHealth({ keepMs: timeoutMs }, 0), { hasWorked }).find((each) =>
      /redial/.test(each),
    );
  expect([firstRedial(5000, true), firstRedial(30_000, true), firstRedial(30_000, false)]).toEqual([
    '15 redial',
    '30 redial',
    '15 redial',
  ]);
});

test("the other side's ICE restart puts ours off", () => {
  const health = new CallHealth({ keepMs: 5000 }, 0);
  health.noteRestart(2500);
  expect(remediesOf(health, { hasWorked: true })[0]).toBe('8 restartIce');
});

test('a broken call is replaced at once, and then after ever longer waits', () => {
  const health = new CallHealth({ keepMs: 5000 }, 0);
  expect(health.poll({ hasWorked: false, isBroken: true }, 0)).toBe('redial');
  expect(remediesOf(health, { isBroken: true }).map((each) => parseInt(each))).toEqual([
    1, 3, 7, 15, 31,
  ]);
});

test('a game server is called again soon, less often as the silence lasts, and not in a handshake', () => {
  const secondsOf = (condition) =>
    remediesOf(new CallHealth({ keepMs: 0, redialsSoon: true }, 0), condition).map((each) =>
      parseInt(each),
    );
  expect(secondsOf({ hasWorked: true })).toEqual([3, 6, 9, 12, 16, 22, 30]);
  expect(secondsOf({ isShakingHands: true })[0]).toBe(8);
});
