// What a server that runs the game reads from a page, besides packets and signals.

import assert from 'node:assert/strict';
import { MAX_PENDING, readRuns, writeRuns } from '../../src/prediction/exchange.js';
import { readSight } from '../../src/prediction/sight.js';
import { readOrRefuse } from '../../src/rtp/testing/checks.js';
import { OpusRtpWriter } from '../../src/embedding/opus-rtp.js';
import { readCarrier } from '../../src/server/webrtc/carrier.js';
import { readCredentials, writeDescription } from '../../src/server/webrtc/sdp.js';
import type { Target } from '../target.js';

const CREDENTIALS = {
  ufrag: 'abcd',
  password: 'p'.repeat(22),
  fingerprint: `sha-256 ${Array(32).fill('AB').join(':')}`,
  setup: 'active',
};

const CODES = ['malformed', 'truncated'];

/** Its sequence number, timestamp and SSRC are random, and a seed must not be. */
const rtp = new Uint8Array(
  new OpusRtpWriter(1, 111, () => 1).write(
    Uint8Array.of(0xc7, 0x47, 0x53, 0x8e, 1, 2, 3),
    Buffer.alloc,
  ),
).fill(7, 2, 12);

export default {
  seeds: [
    writeRuns([Uint8Array.of(1, 2), Uint8Array.of(1, 2), Uint8Array.of(3)]).runs,
    Uint8Array.of(0, 0, 9, 9, 50, 128, 1, 0, 0, 8, 8, 0, 0, 0, 3, 2, 5, 6),
    new TextEncoder().encode(writeDescription(CREDENTIALS, 1)),
    rtp,
  ],
  run(bytes) {
    assert((readOrRefuse(() => readRuns(bytes), CODES)?.length ?? 0) <= MAX_PENDING);
    assert((readCarrier(bytes)?.length ?? 0) <= bytes.length);

    const sight = readOrRefuse(() => readSight(bytes, 1000), CODES);
    for (const { from, to, part } of sight?.usual ? [sight.usual, ...sight.named.values()] : [])
      assert(Number.isFinite(from) && from <= to && part >= 0 && part <= 1);

    // Nothing that a page writes can add a line to what the library is given.
    const credentials = readOrRefuse(() => readCredentials(Buffer.from(bytes).toString()), CODES);
    const linesOf = (each: typeof CREDENTIALS): number =>
      writeDescription(each, 1).split(/[\r\n]/).length;
    if (credentials) assert.equal(linesOf(credentials), linesOf(CREDENTIALS));
  },
} satisfies Target;
