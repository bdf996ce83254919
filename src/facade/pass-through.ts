// In Chromium, media stops when its transform is taken off, and when that transform's worker ends.
// A closed game ends its worker, but its transforms stay on lines that the app may use later.

import type { TransformOptions } from '../protocol/messages.js';
import { isEnded, isReplaced, placedTransforms, type Endpoint, type Tap } from './taps.js';
import { CHECK_MS } from './worker-client.js';
import { loadWorker } from './worker-loader.js';

let count = 0;

/** The app's media is about to pass here. If the transform is one of ours, sees that it lets it. */
export function keepMediaFlowing(endpoint: Endpoint, connection: RTCPeerConnection): void {
  const placed = endpoint.transform && placedTransforms.get(endpoint.transform);
  if (!placed) return;
  const { owner } = placed;
  // A game that closes keeps its worker for as long as such a tap needs it.
  if (owner.isOpen || placed.tap.carriesMedia) return void (placed.tap.carriesMedia = true);

  const loading = new AbortController();
  const { worker } = loadWorker(owner.workerSource, loading.signal);
  const token = `pass-through:${count++}`;
  const options: TransformOptions = { gameStateRtp: token };
  const transform = (endpoint.transform = new RTCRtpScriptTransform(worker, options));
  const tap: Tap = { token, endpoint, transform, connection, carriesMedia: true };
  placedTransforms.set(transform, { tap, owner });
  whenUnneeded([tap], () => {
    loading.abort();
    if (worker !== owner.workerSource) worker.terminate();
  });
}

export function isNeededByMedia(tap: Tap): boolean {
  return tap.carriesMedia && !!tap.transform && !isEnded(tap) && !isReplaced(tap);
}

/** Calls `then` as soon as none of the app's media passes through these taps. */
export function whenUnneeded(taps: Tap[], then: () => void): void {
  if (taps.some(isNeededByMedia)) setTimeout(() => whenUnneeded(taps, then), CHECK_MS);
  else then();
}
