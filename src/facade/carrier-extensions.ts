// A carrier has no use for these RTP header extensions. With the first two, Chromium counts it in its
// bandwidth estimate, and on a lossy link pads a game of 30 kbit/s up to over 1 Mbit/s to test that
// estimate. The third tells an SFU that the track is silent. Each also costs bytes in every packet.

import type { ExtensionControl } from './extension-ids.js';

const UNWANTED = /transport-wide-cc|abs-send-time|ssrc-audio-level/;

/** Leaves them out of the next offer or answer, or puts them back for the app's own track. Only Chromium can. */
export function setCarrierExtensions(
  transceiver: ExtensionControl,
  use: 'carrier' | 'media',
): void {
  const extensions = transceiver.getHeaderExtensionsToNegotiate?.() ?? [];
  for (const extension of extensions)
    if (UNWANTED.test(extension.uri))
      extension.direction = use === 'carrier' ? 'stopped' : 'sendrecv';
  transceiver.setHeaderExtensionsToNegotiate?.(extensions);
}
