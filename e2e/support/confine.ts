/** Runs in a page: no connection there learns of a candidate that is not on the test address. */
export function confineCandidates(address) {
  if (!window.RTCPeerConnection) return;
  const isAllowed = (line) => line.includes(` ${address} `) && / udp /i.test(line);
  const { prototype } = RTCPeerConnection;
  const { addIceCandidate, setRemoteDescription } = prototype;
  prototype.addIceCandidate = async function (candidate) {
    if (isAllowed(candidate?.candidate ?? '')) await addIceCandidate.call(this, candidate);
  };
  prototype.setRemoteDescription = function ({ type, sdp = '' }) {
    const kept = sdp.replace(/^a=candidate:.*\r\n/gm, (line) => (isAllowed(line) ? line : ''));
    return setRemoteDescription.call(this, { type, sdp: kept });
  };
}
