import { createHmac } from 'node:crypto';
import { expect, test } from 'vitest';
import { mendIceCheck } from './stun.js';

/** A binding request with a username, ICE-CONTROLLED and MESSAGE-INTEGRITY. */
function check(tiebreaker, password) {
  const head = `0001002c2112a442${'ab'.repeat(12)}00060003613a620080290008${tiebreaker}`;
  const signed = Buffer.from(head, 'hex');
  const integrity = createHmac('sha1', password).update(signed).digest();
  return Buffer.concat([signed, Buffer.from('00080014', 'hex'), integrity]);
}

test('a check with a tiebreaker of 0 gets another, and is signed anew', () => {
  const withFingerprint = Buffer.concat([
    check('00'.repeat(8), 'secret'),
    Buffer.from('8028000401020304', 'hex'),
  ]);
  withFingerprint[3] += 8;
  expect(mendIceCheck(withFingerprint, 'secret')).toEqual(check(`${'00'.repeat(7)}01`, 'secret'));
});

test("no one else's check is signed, and none that is cut short", () => {
  const whole = check('00'.repeat(8), 'secret');
  expect(mendIceCheck(whole, 'another')).toBeUndefined();
  for (let length = 0; length < whole.length; length++)
    expect(mendIceCheck(whole.subarray(0, length), 'secret')).toBeUndefined();
});
