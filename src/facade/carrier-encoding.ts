// Chromium reads an audio encoding's `maxBitrate` in two ways. It sizes bandwidth probes by it, and
// stalls large frames during probes that are sized for speech. And it sets that much aside, used
// or not, before video gets any.

import { transceiversOf } from './audio-lines.js';

/** With no video there is no one to take it from, and it keeps the probes short. */
const WITHOUT_VIDEO = 500_000;
/** The least that Opus takes. */
const LEAST = 6000;
/** What Chromium sets aside on top, for the headers of 50 packets a second. */
const HEADERS = 20_000;
/** A smaller change is not worth a new allocation. */
const TOLERANCE = 0.1;

/** Keeps carriers' encodings switched on, and has the browser set aside what the state takes. */
export async function tuneCarriers(
  pc: RTCPeerConnection,
  senders: RTCRtpSender[],
  measureBitrate: () => Promise<number>,
): Promise<void> {
  // Beside video the probes are sized for that, and so are short anyway.
  const wanted = sendsVideo(pc)
    ? Math.max(LEAST, Math.round((await measureBitrate()) / senders.length) - HEADERS)
    : WITHOUT_VIDEO;
  for (const sender of senders) {
    const parameters = sender.getParameters();
    const [encoding] = parameters.encodings;
    if (!encoding) continue;
    const { active = true, maxBitrate = 0 } = encoding;
    if (active && Math.abs(maxBitrate - wanted) <= TOLERANCE * wanted) continue;
    Object.assign(encoding, { active: true, maxBitrate: wanted });
    await sender.setParameters(parameters);
  }
}

function sendsVideo(pc: RTCPeerConnection): boolean {
  return transceiversOf(pc).some(
    ({ sender, currentDirection }) =>
      sender.track?.kind === 'video' &&
      sender.track.readyState === 'live' &&
      currentDirection?.startsWith('send'),
  );
}
