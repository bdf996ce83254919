// Our own SDP: an offer, or the answer to one (RFC 3264).
// Of a peer's text, only what matches a pattern here is written back.

import { isIP } from 'node:net';
import type { PayloadTypes } from './payload-types.js';
import type { RemoteStream } from './sdp.js';
import type { Description, Section } from './sdp-text.js';

const TOKEN = /^[\w!#$%&'*+\-./^`{|}~]+$/;
const TIME_LINE = /^(t=\d+ \d+|[rz]=-?\d+[dhms]?( -?\d+[dhms]?)+)$/;

export interface LocalStream {
  port: number;
  rtcpPort: number;
  payloadTypes: PayloadTypes;
}

export interface LocalOrigin {
  sessionId: number;
  version: number;
  address: string;
}

/** What an answer settles about the one stream that it accepts. */
export interface Acceptance {
  stream: RemoteStream;
  payloadType: number;
  namesDialect: boolean;
}

/** `body` is the lines from `c=` on. */
export function writeSdp({ sessionId, version, address }: LocalOrigin, body: string[]): string {
  const origin = `o=- ${sessionId} ${version} ${networkAddress(address)}`;
  return ['v=0', origin, 's=-', ...body, ''].join('\r\n');
}

export function offerBody(
  address: string,
  { port, rtcpPort, payloadTypes }: LocalStream,
): string[] {
  const payloadType = payloadTypes.main;
  return [
    `c=${networkAddress(address)}`,
    't=0 0',
    `m=application ${port} RTP/AVPF ${payloadType}`,
    `a=rtpmap:${payloadType} gamestate/90000`,
    dialectLine(payloadType, payloadTypes),
    `a=rtcp-fb:${payloadType} ccm fir`,
    `a=rtcp:${rtcpPort}`,
    ...(rtcpPort === port ? ['a=rtcp-mux'] : []),
    'a=rtcp-rsize',
    'a=sendrecv',
  ];
}

export function answerBody(
  address: string,
  local: LocalStream,
  offer: Description,
  accepted?: Acceptance,
): string[] {
  return [
    `c=${networkAddress(address)}`,
    ...timeLines(offer.session),
    ...offer.media.flatMap((section) => [
      ...(section === accepted?.stream.section ? accept(accepted, local) : [reject(section)]),
      ...midLines(section),
    ]),
  ];
}

function accept(
  { stream, payloadType, namesDialect }: Acceptance,
  { port, rtcpPort, payloadTypes }: LocalStream,
): string[] {
  const { section, profile, sends, receives, wantsFir } = stream;
  const isMuxed = rtcpPort === port && section.has('rtcp-mux');
  const whenReceiving = sends ? 'sendrecv' : 'sendonly';
  const whenNotReceiving = sends ? 'recvonly' : 'inactive';
  return [
    `m=application ${port} ${profile} ${payloadType}`,
    `a=rtpmap:${payloadType} gamestate/90000`,
    namesDialect && dialectLine(payloadType, payloadTypes),
    wantsFir && `a=rtcp-fb:${payloadType} ccm fir`,
    // With neither RTCP line, the offerer sends its reports to the next port up.
    (section.has('rtcp') || (!isMuxed && rtcpPort !== port + 1)) && `a=rtcp:${rtcpPort}`,
    isMuxed && 'a=rtcp-mux',
    section.has('rtcp-rsize') && 'a=rtcp-rsize',
    `a=${receives ? whenReceiving : whenNotReceiving}`,
  ].filter((line) => line !== false);
}

function reject(section: Section): string {
  const [media = '', , profile = '', ...formats] = section.field('m')!.split(' ');
  const soundFormats = formats.filter((format) => TOKEN.test(format));
  return [
    `m=${TOKEN.test(media) ? media : 'application'} 0`,
    TOKEN.test(profile) ? profile : 'RTP/AVP',
    soundFormats.join(' ') || '0',
  ].join(' ');
}

function midLines(section: Section): string[] {
  const [mid = ''] = section.attributes('mid');
  return TOKEN.test(mid) ? [`a=mid:${mid}`] : [];
}

function timeLines({ lines }: Section): string[] {
  const times = lines
    .map(({ type, value }) => `${type}=${value}`)
    .filter((line) => TIME_LINE.test(line));
  return times[0]?.startsWith('t=') ? times : ['t=0 0'];
}

function dialectLine(payloadType: number, { dialect, other }: PayloadTypes): string {
  return `a=fmtp:${payloadType} dialect=${dialect};${other.dialect}-pt=${other.payloadType}`;
}

function networkAddress(address: string): string {
  return `IN IP${isIP(address)} ${address}`;
}
