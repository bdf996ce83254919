import assert from 'node:assert/strict';
import { readSignal, SignalStream } from '../../src/room/signal-stream.js';
import { readOrRefuse } from '../../src/rtp/testing/checks.js';
import { originCheckOf } from '../../src/server/origins.js';
import { isName, readMessage, readRoomName } from '../../src/server/reader.js';
import type { Target } from '../target.js';

const SIGNAL = {
  visit: 'v',
  call: 1,
  received: 0,
  sent: 0,
  steps: [{ type: 'offer', sdp: 'v=0' }],
};
const JOIN = { type: 'join', version: 1, secret: '0a'.repeat(16), visit: '1b'.repeat(8) };
const isAllowedOrigin = originCheckOf(['https://game.example']);

/** The only way to fail is a coded error, which the server sends as a refusal. */
const CODES = ['malformed', 'invalid-value', 'unsupported-version'];

export default {
  seeds: [
    JSON.stringify({ ...JOIN, data: { name: 'Zoë', scores: [1, { a: null }] }, token: 'abc' }),
    JSON.stringify({ type: 'signal', to: 'ann', signal: JSON.stringify(SIGNAL) }),
    JSON.stringify({ type: 'ping' }),
    JSON.stringify(SIGNAL),
    'eu/Caf%C3%A9%20%F0%9F%8E%AE/',
    'https://game.example',
  ].map((text) => new TextEncoder().encode(text)),
  run(bytes) {
    const text = Buffer.from(bytes).toString();
    const message = readOrRefuse(() => readMessage(text), CODES);
    const written = JSON.stringify(message);
    if (message) assert.equal(JSON.stringify(readMessage(written)), written);

    const name = readOrRefuse(() => readRoomName(text), CODES);
    if (name !== undefined) assert(isName(name) && readRoomName(encodeURIComponent(name)) === name);

    if (isAllowedOrigin({ origin: text }))
      assert.equal(new URL(text).origin, 'https://game.example');

    const signal = readSignal(text);
    if (signal) assert(new SignalStream(() => {}).receive(signal).length <= signal.steps.length);
  },
} satisfies Target;
