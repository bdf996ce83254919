// SDPs as others write them, and negotiation with no sockets.

import { Negotiation } from '../negotiation.js';
import { PayloadTypes } from '../payload-types.js';

/** The example in the draft. */
export const DRAFT_MEDIA = ['m=application 49170 RTP/AVP 98', 'a=rtpmap:98 gamestate/90000'];

export const sdpOf = (lines, { id = 1, version = 1, time = ['t=0 0'] } = {}) =>
  ['v=0', `o=- ${id} ${version} IN IP4 127.0.0.9`, 's=-', 'c=IN IP4 127.0.0.2']
    .concat(time, lines, '')
    .join('\r\n');

export const linesOf = (sdp) => sdp.trimEnd().split('\r\n');
export const mediaOf = (sdp) => linesOf(sdp.slice(sdp.indexOf('m=')));

export function negotiator({ rtcpPort = 5004, payloadType = 96, dialect = 'gse' } = {}) {
  const destinations = new Set();
  const addDestination = (destination) => {
    destinations.add(destination);
    return () => void destinations.delete(destination);
  };
  const payloadTypes = new PayloadTypes(payloadType, dialect);
  const negotiation = new Negotiation({ port: 5004, rtcpPort, addDestination }, payloadTypes, 7);
  return {
    payloadTypes,
    destinations: () => [...destinations],
    sendTo: (remote) =>
      typeof remote === 'string'
        ? negotiation.sendToSdp(remote)
        : negotiation.sendToAddress(remote),
    describe: (address = '127.0.0.1') => negotiation.describe(address),
    answer: (offer, address = '127.0.0.1') => negotiation.answer(offer, address),
  };
}

/** Where an SDP makes us send. */
export function destinationIn(sdp, options) {
  const us = negotiator(options);
  us.sendTo(sdp);
  return us.destinations()[0];
}
