// A server's connections all have one shape: a carrier, the fallback channel and perhaps voice, on one transport.
// So the server writes both descriptions itself, and takes from a page's answer only its credentials.
// None of a page's own SDP reaches native code, and none of its candidates is looked up.

import { isIP } from 'node:net';
import { GameStateError } from '../../codec/error.js';
import { MICROPHONE_MID } from '../../room/protocol.js';

export const OPUS_PAYLOAD_TYPE = 111;
/** Opus too. Another number is what tells a page's voice from its carrier. */
export const VOICE_PAYLOAD_TYPE = 109;
export const LEVEL_EXTENSION_ID = 1;
export const CARRIER_MID = '0';
/** Over any packet of ours. It bounds what a page can make the server put together. */
export const MAX_CHANNEL_MESSAGE_BYTES = 2048;
/** A page knows a carrier by the last digits of its streams' ids. */
const CARRIER_STREAMS = ['carrier-7', 'carrier-5', 'carrier-e'];

export interface Credentials {
  ufrag: string;
  password: string;
  /** The hash's name, a space, and its bytes in hex. */
  fingerprint: string;
  setup: string;
}

export interface Address {
  address: string;
  port: number;
}

/** The lengths are those of RFC 8839, section 5.4. */
const PATTERNS: Record<keyof Credentials, RegExp> = {
  ufrag: /^a=ice-ufrag:([\w+/-]{4,256})\r?$/m,
  password: /^a=ice-pwd:([\w+/-]{22,256})\r?$/m,
  fingerprint: /^a=fingerprint:(sha-256 [\dA-F]{2}(?::[\dA-F]{2}){31})\r?$/im,
  setup: /^a=setup:(active|passive|actpass)\r?$/m,
};

/** Throws `malformed`. */
export function readCredentials(sdp: unknown): Credentials {
  const read = (name: keyof Credentials): string => {
    const value = typeof sdp === 'string' ? PATTERNS[name].exec(sdp)?.[1] : undefined;
    if (value) return value;
    throw new GameStateError('malformed', `The server expected a description with a sound ${name}`);
  };
  return {
    ufrag: read('ufrag'),
    password: read('password'),
    fingerprint: read('fingerprint'),
    setup: read('setup'),
  };
}

/**
 * Only the microphone has a header extension, which costs bytes in every packet. The lines for voice are
 * in the page's description alone: the library sends any SSRC, and gives its one track all that comes.
 */
export function writeDescription(
  { ufrag, password, fingerprint, setup }: Credentials,
  ssrc: number,
  voiceSsrcs?: number[],
): string {
  const transport = [
    'c=IN IP4 0.0.0.0',
    `a=ice-ufrag:${ufrag}`,
    `a=ice-pwd:${password}`,
    `a=fingerprint:${fingerprint}`,
    `a=setup:${setup}`,
  ];
  const microphone = [
    'a=recvonly',
    `a=extmap:${LEVEL_EXTENSION_ID} urn:ietf:params:rtp-hdrext:ssrc-audio-level`,
  ];
  const speakers = voiceSsrcs?.map((each) => [
    'a=sendonly',
    `a=msid:voice-${each} voice-${each}`,
    `a=ssrc:${each} cname:voice-${each}`,
  ]);
  const voices = speakers ? [microphone, ...speakers] : [];
  const voiceMids = voices.map((_, at) => MICROPHONE_MID + at);
  return [
    'v=0',
    `o=- ${ssrc} 0 IN IP4 0.0.0.0`,
    's=-',
    't=0 0',
    ['a=group:BUNDLE', CARRIER_MID, 1, ...voiceMids].join(' '),
    'a=msid-semantic:WMS *',
    `m=audio 9 UDP/TLS/RTP/SAVPF ${OPUS_PAYLOAD_TYPE}`,
    ...transport,
    `a=mid:${CARRIER_MID}`,
    'a=sendrecv',
    'a=rtcp-mux',
    `a=rtpmap:${OPUS_PAYLOAD_TYPE} opus/48000/2`,
    ...CARRIER_STREAMS.map((stream) => `a=msid:${stream} carrier`),
    `a=ssrc:${ssrc} cname:gamestate-rtp`,
    'm=application 9 UDP/DTLS/SCTP webrtc-datachannel',
    ...transport,
    'a=mid:1',
    'a=sctp-port:5000',
    `a=max-message-size:${MAX_CHANNEL_MESSAGE_BYTES}`,
    ...voices.flatMap((own, at) => [
      `m=audio 9 UDP/TLS/RTP/SAVPF ${VOICE_PAYLOAD_TYPE}`,
      ...transport,
      `a=mid:${voiceMids[at]}`,
      'a=rtcp-mux',
      `a=rtpmap:${VOICE_PAYLOAD_TYPE} opus/48000/2`,
      `a=fmtp:${VOICE_PAYLOAD_TYPE} usedtx=1;useinbandfec=1;maxaveragebitrate=32000`,
      ...own,
    ]),
    '',
  ].join('\r\n');
}

/** `index` is its place among the server's addresses, of which the first is preferred. */
export function writeCandidate({ address, port }: Address, index: number): RTCIceCandidateInit {
  const priority = 2_130_706_431 - 256 * index;
  const candidate = `candidate:${index} 1 udp ${priority} ${address} ${port} typ host`;
  return { candidate, sdpMid: CARRIER_MID, sdpMLineIndex: 0 };
}

/** Nothing, unless it is a TURN relay with an IP address. RFC 8839, section 5.1. */
export function readRelayCandidate(candidate: unknown): Address | undefined {
  const pattern = /^candidate:\S{1,32} 1 udp \d{1,10} ([\da-f.:]{2,45}) (\d{1,5}) typ relay\b/i;
  const [, address = '', digits] = (typeof candidate === 'string' && pattern.exec(candidate)) || [];
  const port = Number(digits);
  return isIP(address) && port >= 1024 && port <= 65_535 ? { address, port } : undefined;
}
