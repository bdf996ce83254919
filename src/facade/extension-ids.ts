// Chromium keeps the ids that it gave to RTP header extensions in an offer that is rolled back. If
// the other side's offer has since used them otherwise, every later offer throws. That takes glare
// between an offer that starts with audio and one that starts with video, which our lines can cause
// in an app that has only video.

interface HeaderExtension {
  uri: string;
  direction: RTCRtpTransceiverDirection;
}

/** Chromium's alone. */
export interface ExtensionControl extends RTCRtpTransceiver {
  getHeaderExtensionsToNegotiate?(): HeaderExtension[];
  setHeaderExtensionsToNegotiate?(extensions: HeaderExtension[]): void;
}

const collisions = new WeakMap<RTCRtpTransceiver, string[]>();

/** Whether an extension has been left out of a line, and must stay out. */
export function collidesOn(transceiver: RTCRtpTransceiver, uri: string): boolean {
  return !!collisions.get(transceiver)?.includes(uri);
}

/** By URI. */
function idsIn(description: RTCSessionDescription | null): Map<string, string> {
  const lines = description?.sdp.matchAll(/^a=extmap:(\d+)\S* (\S+)/gm) ?? [];
  return new Map([...lines].map(([, id, uri]) => [uri!, id!]));
}

/** Leaves the extensions whose ids would collide out of a connection's later offers. */
export function avoidExtensionIdCollisions(pc: RTCPeerConnection): void {
  if (!('setHeaderExtensionsToNegotiate' in RTCRtpTransceiver.prototype)) return;
  let offered = idsIn(pc.pendingLocalDescription);
  pc.addEventListener('signalingstatechange', () => {
    if (pc.signalingState === 'have-local-offer') offered = idsIn(pc.localDescription);
    if (pc.signalingState !== 'stable') return;
    const agreed = idsIn(pc.localDescription);
    const taken = new Set(agreed.values());
    const collides = (uri: string): boolean => !agreed.has(uri) && taken.has(offered.get(uri)!);
    for (const transceiver of pc.getTransceivers() as ExtensionControl[]) {
      if (transceiver.mid !== null || transceiver.direction === 'stopped') continue;
      const extensions = transceiver.getHeaderExtensionsToNegotiate!();
      const colliding = extensions.filter(({ uri }) => collides(uri));
      for (const extension of colliding) extension.direction = 'stopped';
      if (!colliding.length) continue;
      transceiver.setHeaderExtensionsToNegotiate!(extensions);
      const earlier = collisions.get(transceiver) ?? [];
      collisions.set(transceiver, [...earlier, ...colliding.map(({ uri }) => uri)]);
    }
  });
}
