/** Negotiates two connections of this page. Their packets still go through SRTP and UDP. */
export async function negotiateInPage(a: RTCPeerConnection, b: RTCPeerConnection): Promise<void> {
  for (const [from, to] of [
    [a, b],
    [b, a],
  ] as const) {
    from.onicecandidate = ({ candidate }) =>
      candidate && to.addIceCandidate(candidate).catch(console.warn);
    await from.setLocalDescription();
    await to.setRemoteDescription(from.localDescription!);
  }
}

/** The likely reason why a connection of this page has not reached its other end, if it has not. */
export function whyNotConnected(pc: RTCPeerConnection): string | undefined {
  if (pc.connectionState === 'connected') return undefined;
  return pc.localDescription?.sdp.includes('a=candidate:')
    ? 'WebRTC finds no path from this machine to itself. A firewall or a VPN may be blocking UDP.'
    : 'The browser gives WebRTC no network address. Connect to a network, or turn off the VPN, extension or policy that blocks it.';
}
