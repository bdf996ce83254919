// Which RTP header extensions a carrier is negotiated with. Only Chromium lets a page choose.

import { collidesOn, type ExtensionControl } from './extension-ids.js';
import { transceiversOf } from './transceivers.js';

/** It tells an SFU that the track is silent, and costs bytes in every packet. */
const AUDIO_LEVEL = /ssrc-audio-level/;
/**
 * With these, Chromium counts a carrier in its bandwidth estimate. Video then shares a tight link
 * better. But with no video, it pads a game of 30 kbit/s on a lossy link up to over 1 Mbit/s.
 */
const ESTIMATION = /transport-wide-cc|abs-send-time/;
const MID = /sdes:mid$/;

/** For the next offer or answer. */
export function useCarrierExtensions(pc: RTCPeerConnection, transceiver: ExtensionControl): void {
  const hasVideo = transceiversOf(pc).some(
    ({ receiver, direction }) => receiver.track.kind === 'video' && direction !== 'stopped',
  );
  negotiate(transceiver, AUDIO_LEVEL, false);
  negotiate(transceiver, ESTIMATION, hasVideo);
}

/** For a line that passes to the app's own track. */
export function useMediaExtensions(transceiver: ExtensionControl): void {
  for (const uris of [AUDIO_LEVEL, ESTIMATION]) negotiate(transceiver, uris, true);
}

function negotiate(transceiver: ExtensionControl, uris: RegExp, isWanted: boolean): void {
  const extensions = transceiver.getHeaderExtensionsToNegotiate?.() ?? [];
  // After an offer without it, Chromium lists this one as stopped, and refuses a list that says so.
  for (const extension of extensions) if (MID.test(extension.uri)) extension.direction = 'sendrecv';
  for (const extension of extensions.filter(({ uri }) => uris.test(uri)))
    extension.direction =
      isWanted && !collidesOn(transceiver, extension.uri) ? 'sendrecv' : 'stopped';
  transceiver.setHeaderExtensionsToNegotiate?.(extensions);
}
