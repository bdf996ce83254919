// What the fuzz targets share.

import assert from 'node:assert/strict';
import { checkObject } from '../../codec/check.js';
import { GameStateError } from '../../codec/index.js';
import { PeerState } from '../../session/peer.js';
import { SampleClock } from '../../session/sample-clock.js';
import { catalog } from './host.js';

/** What `read` gives, or nothing if it refuses with one of these codes. */
export function readOrRefuse(read, codes) {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof GameStateError && codes.includes(error.code))) throw error;
  }
}

/** Every event is about a peer that is here, and every state is sound and can be sampled. */
export function assertSoundEvents({ events, now }) {
  const peers = new Map();
  for (const event of events) {
    if (event.kind === 'error') {
      assert(event.error instanceof GameStateError);
      continue;
    }
    assert.equal(peers.has(event.peer), event.kind !== 'join');
    if (event.kind === 'join')
      peers.set(event.peer, new PeerState('', event.peer, catalog, new SampleClock(() => now), 0));
    if (event.kind === 'leave') peers.delete(event.peer);
    if (event.kind === 'clock') assert(Number.isFinite(event.offset));
    if (event.kind !== 'state') continue;
    checkObject(catalog.layoutOf(event.object), event.object, true);
    assert(Number.isFinite(event.time));
    peers.get(event.peer).apply(event);
  }
  for (const peer of peers.values())
    for (const mode of ['delayed', 'predicted']) peer.sampleAll({ mode });
}
