// What another party's SDP says about its stream of application/gamestate.

import { isIP } from 'node:net';
import { GameStateError } from '../codec/error.js';
import type { Dialect } from '../codec/types.js';
import { clashesWithRtcp } from './rtp-packet.js';
import type { Description, Section } from './sdp-text.js';

const DIRECTIONS = ['sendrecv', 'sendonly', 'recvonly', 'inactive'];

/** Where a stream is to be sent. */
export interface Destination {
  address: string;
  port: number;
  rtcpPort: number;
  rtcpAddress: string;
  payloadType: number;
  /** False for one who only sends, and so gets RTCP alone. */
  wantsRtp: boolean;
  wantsFir: boolean;
}

/** 0.0.0.0 and :: name no host, and what is sent to them reaches our own. */
export function isHostAddress(address: string): boolean {
  return isIP(address) !== 0 && /[^0.:]/.test(address);
}

/** A party's stream, from its own point of view. */
export interface RemoteStream {
  section: Section;
  profile: string;
  port: number;
  /** As typed, and so perhaps no address at all. */
  address?: string;
  /** The number in its `m=` line. */
  format: number;
  /** The number that it receives our dialect as. */
  payloadType: number;
  namesDialect: boolean;
  sends: boolean;
  receives: boolean;
  wantsFir: boolean;
}

/** The first open stream that can take our dialect, or why there is none. */
export function findStream(
  { session, media }: Description,
  dialect: Dialect,
): RemoteStream | GameStateError {
  let refusal = 'The SDP has no open m=application section of plain RTP with gamestate/90000';
  for (const section of media) {
    const [, port, profile, formats] =
      /^application (\d+)(?:\/\d+)? (RTP\/AVPF?) (.*)/i.exec(section.field('m')!) ?? [];
    // Port 0 declines a stream.
    if (!profile || !Number(port)) continue;
    const rtpmaps = byFormat(section, 'rtpmap');
    const fmtps = byFormat(section, 'fmtp');
    for (const format of new Set(formats!.match(/\b\d+\b/g)?.map(Number))) {
      if (!/^gamestate\/90000(\/1)?$/.test(rtpmaps.get(format) ?? '')) continue;
      const named = parameter(fmtps.get(format), 'dialect');
      const payloadType =
        !named || named === dialect ? format : parameter(fmtps.get(format), `${dialect}-pt`);
      if (payloadType === undefined) {
        refusal = `The SDP takes only the dialect ${quote(named!)}, and this endpoint was opened with "${dialect}"`;
        continue;
      }
      const direction = directionOf(section) ?? directionOf(session) ?? 'sendrecv';
      const connection = section.field('c') ?? session.field('c');
      return {
        section,
        profile: profile.toUpperCase(),
        port: checkNumber('port', port, 1, 65_535),
        address: connection?.replace(/^IN IP[46] ([^ /]+).*/i, '$1'),
        format: checkNumber('payload type', format, 0, 127),
        payloadType: checkNumber('payload type', payloadType, 0, 127),
        namesDialect: !!named,
        sends: direction.includes('send'),
        receives: direction.includes('recv'),
        wantsFir: section.attributes('rtcp-fb').some((value) => {
          const type = /^(\d+|\*) ccm fir$/i.exec(value)?.[1];
          return type === '*' || Number(type) === format;
        }),
      };
    }
  }
  return new GameStateError('unsupported-codec', refusal);
}

/** `muxes` says that we take RTCP on our RTP port. */
export function destinationOf(stream: RemoteStream, muxes: boolean): Destination {
  const { section, port, payloadType, receives, wantsFir } = stream;
  if (stream.address === undefined)
    throw new GameStateError('malformed', 'The SDP needs a line such as "c=IN IP4 127.0.0.1"');
  const address = checkAddress(stream.address);
  const isMuxed = muxes && section.has('rtcp-mux');
  if (isMuxed && clashesWithRtcp(payloadType))
    throw new GameStateError('malformed', `Payload type ${payloadType} cannot go with a=rtcp-mux`);
  const [rtcpLine = ''] = isMuxed ? [] : section.attributes('rtcp');
  const rtcp = /^(\d+)(?: IN IP[46] (\S+))?/i.exec(rtcpLine);
  return {
    address,
    port,
    rtcpPort: isMuxed ? port : checkNumber('RTCP port', rtcp?.[1] ?? port + 1, 1, 65_535),
    rtcpAddress: checkAddress(rtcp?.[2] ?? address),
    payloadType,
    wantsRtp: receives,
    wantsFir,
  };
}

/** Who wrote a description, and which of theirs it is. Nothing without a sound `o=` line. */
export function originOf({ session }: Description): { id: string; version: bigint } | undefined {
  const match = /^(\S+ \S+) (\d{1,30}) (.+)/.exec(session.field('o') ?? '');
  return match ? { id: `${match[1]} ${match[3]}`, version: BigInt(match[2]!) } : undefined;
}

/** The values, in lower case, of an attribute that starts with a payload type. */
function byFormat(section: Section, name: string): Map<number, string> {
  const values = new Map<number, string>();
  for (const value of section.attributes(name)) {
    const match = /^(\d+) (.*)/.exec(value);
    if (match) values.set(Number(match[1]), match[2]!.toLowerCase());
  }
  return values;
}

function parameter(fmtp: string | undefined, name: string): string | undefined {
  return fmtp && new RegExp(`(?:^|[; ])${name} ?= ?"?([^;" ]+)`).exec(fmtp)?.[1];
}

function directionOf(section: Section): string | undefined {
  return DIRECTIONS.find((direction) => section.has(direction));
}

function quote(text: string): string {
  return JSON.stringify(text.slice(0, 60));
}

function checkAddress(address: string): string {
  if (isHostAddress(address)) return address;
  throw new GameStateError('malformed', `The SDP needs a host's IP address, not ${quote(address)}`);
}

function checkNumber(what: string, text: unknown, least: number, most: number): number {
  const value = Number(text);
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  throw new GameStateError(
    'malformed',
    `The SDP's ${what} must be from ${least} to ${most}, not ${value}`,
  );
}
