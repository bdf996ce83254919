import { expect, test } from 'vitest';
import { RtcpTiming } from './rtcp-timing.js';

/** RTCP has 200 bytes a second. A datagram of 72 bytes is 100 with UDP and IP. */
function timingOf(members, senders, lengths = [72]) {
  const timing = new RtcpTiming(32_000);
  for (const length of lengths) timing.observe(new Uint8Array(length));
  timing.recount({ members, senders });
  return timing;
}

test.each([
  ['at least 5 s', 2, 1, 5000],
  ['everyone’s share when many send', 40, 20, 20_000],
  ['the receivers’ share of three quarters when few send', 40, 4, 24_000],
])('the interval is %s', (_, members, senders, intervalMs) => {
  const { memberTimeoutMs, senderTimeoutMs } = timingOf(members, senders);
  expect(memberTimeoutMs).toBeCloseTo(5 * intervalMs);
  expect(senderTimeoutMs).toBeCloseTo(2 * intervalMs);
});

test('a datagram moves the average by a sixteenth, and counts as 1,500 bytes at most', () => {
  expect(timingOf(40, 20, [72, 232]).memberTimeoutMs).toBeCloseTo(110_000);
  expect(timingOf(40, 20, [72, 60_000]).memberTimeoutMs).toBeCloseTo(187_500);
});
