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
    remediesOf(new CallHealth(timeoutMs, 0), { hasWorked }).find((each) => /redial/.test(each));
  expect([firstRedial(5000, true), firstRedial(30_000, true), firstRedial(30_000, false)]).toEqual([
    '16 redial',
    '31 redial',
    '16 redial',
  ]);
});

test("the other side's ICE restart puts ours off", () => {
  const health = new CallHealth(5000, 0);
  health.noteRestart(2500);
  expect(remediesOf(health, { hasWorked: true })[0]).toBe('8 restartIce');
});
