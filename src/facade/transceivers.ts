/** All of a connection's transceivers, in the order of their lines in the SDP. */
export function transceiversOf(pc: RTCPeerConnection): RTCRtpTransceiver[] {
  return RTCPeerConnection.prototype.getTransceivers.call(pc);
}
