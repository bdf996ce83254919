// Chromium reads an audio encoding's `maxBitrate` in two ways. It sizes bandwidth probes by it, and
// stalls large frames during probes that are sized for speech. And it sets that much aside, used
// or not, before video gets any.

import { transceiversOf } from './transceivers.js';

/** With no video there is no one to take it from, and it keeps the probes short. */
const WITHOUT_VIDEO = 500_000;
/**
 * The least that Opus takes. Probes are then sized for the video, and the browser's estimate makes
 * room for the state as it would for any other traffic.
 */
const BESIDE_VIDEO = 6000;

/** Keeps a carrier's encoding switched on, with the bitrate that suits the connection. */
export function tuneCarrier(pc: RTCPeerConnection, sender: RTCRtpSender): void {
  const maxBitrate = sendsVideo(pc) ? BESIDE_VIDEO : WITHOUT_VIDEO;
  const parameters = sender.getParameters();
  const [encoding] = parameters.encodings;
  if (!encoding || (encoding.active !== false && encoding.maxBitrate === maxBitrate)) return;
  Object.assign(encoding, { active: true, maxBitrate });
  // It is refused while another negotiation is under way, and is tried again at the next check.
  sender.setParameters(parameters).catch(() => undefined);
}

function sendsVideo(pc: RTCPeerConnection): boolean {
  return transceiversOf(pc).some(
    ({ sender, currentDirection }) =>
      sender.track?.kind === 'video' &&
      sender.track.readyState === 'live' &&
      currentDirection?.startsWith('send'),
  );
}
