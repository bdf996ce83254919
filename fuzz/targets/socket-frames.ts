import assert from 'node:assert/strict';
import { SocketPath } from '../../src/replication/socket-path.js';
import { readRelayCandidate } from '../../src/server/webrtc/sdp.js';
import { mendIceCheck } from '../../src/server/webrtc/stun.js';
import type { Target } from '../target.js';

/** What a page can send by way of the room's socket and a TURN bridge. None of it may throw. */
export default {
  seeds: [
    Uint8Array.of(3, 0, 1, 0, 2, 0xc7, 0x47),
    Buffer.from(
      `0001002c2112a442${'ab'.repeat(12)}80290008${'00'.repeat(8)}00080014${'cd'.repeat(20)}`,
      'hex',
    ),
    Buffer.from('candidate:1 1 udp 25108223 203.0.113.20 50000 typ relay raddr 0.0.0.0 rport 0'),
  ],
  run(bytes) {
    const socket = new SocketPath({ graceMs: 0 }, () => undefined, 0);
    socket.setOpen(true);
    socket.poll(0);
    for (let count = 0; count < 3; count++) socket.send(new Uint8Array(1000), 0);
    const packet = socket.receive(bytes, 10);
    socket.poll(10);
    assert((packet?.length ?? 0) === Math.max(0, bytes.length - 5));
    assert(!Number.isNaN(socket.readyAt(10)));

    assert.equal(mendIceCheck(Buffer.from(bytes), 'a password that it lacks'), undefined);
    assert((readRelayCandidate(Buffer.from(bytes).toString())?.port ?? 1024) >= 1024);
  },
} satisfies Target;
