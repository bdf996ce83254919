export function hasWebRtc(): boolean {
  return typeof RTCPeerConnection === 'function';
}

/** For the few differences that no feature reveals. */
export function isFirefox(): boolean {
  return 'getAutoplayPolicy' in (globalThis.navigator ?? {});
}
