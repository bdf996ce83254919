import { expect, test } from 'vitest';
import { failureOf } from '../codec/testing/helpers.js';
import { destinationIn, DRAFT_MEDIA as MEDIA, negotiator, sdpOf } from './testing/sdp.js';

const PLAIN = {
  address: '127.0.0.2',
  port: 49170,
  rtcpAddress: '127.0.0.2',
  rtcpPort: 49171,
  payloadType: 98,
  wantsRtp: true,
  wantsFir: false,
};

const read = (lines, options) => destinationIn(sdpOf(lines), options);

test('writes a description', () => {
  expect(negotiator().describe().split('\r\n')).toEqual([
    'v=0',
    'o=- 7 1 IN IP4 127.0.0.1',
    's=-',
    'c=IN IP4 127.0.0.1',
    't=0 0',
    'm=application 5004 RTP/AVPF 96',
    'a=rtpmap:96 gamestate/90000',
    'a=fmtp:96 dialect=gse;draft-pt=63',
    'a=rtcp-fb:96 ccm fir',
    'a=rtcp:5004',
    'a=rtcp-mux',
    'a=rtcp-rsize',
    'a=sendrecv',
    '',
  ]);
});

test.each([
  ['127.0.0.1', 5004],
  ['::1', 6000],
])('reads back %s with RTCP on %i', (address, rtcpPort) => {
  const sdp = negotiator({ rtcpPort }).describe(address);
  const expected = {
    address,
    port: 5004,
    rtcpAddress: address,
    rtcpPort,
    payloadType: 96,
    wantsRtp: true,
    wantsFir: true,
  };
  for (const ours of [5004, 5005]) expect(destinationIn(sdp, { rtcpPort: ours })).toEqual(expected);
});

test.each([
  [[], {}],
  [['c=IN IP6 ::1'], { address: '::1', rtcpAddress: '::1' }],
  [['a=rtcp:7000'], { rtcpPort: 7000 }],
  [['a=rtcp:7000 IN IP4 127.0.0.3'], { rtcpPort: 7000, rtcpAddress: '127.0.0.3' }],
  [['a=rtcp:7000', 'a=rtcp-mux'], { rtcpPort: 49170 }],
  [['a=rtcp-fb:98 ccm fir'], { wantsFir: true }],
  [['a=rtcp-fb:* ccm fir'], { wantsFir: true }],
  [['a=rtcp-fb:99 ccm fir', 'a=rtcp-fb:98 nack'], {}],
  [['a=fmtp:98 dialect=gse;draft-pt=63'], {}],
  [['a=fmtp:98 dialect=draft;gse-pt=63'], { payloadType: 63 }],
  [['a=fmtp:98 colour=red', 'a=fmtp:99 dialect=draft'], {}],
  [['a=recvonly'], {}],
  [['a=sendonly'], { wantsRtp: false }],
  [['a=inactive'], { wantsRtp: false }],
])('reads the draft’s two lines with %j', (more, changes) => {
  expect(read([...MEDIA, ...more])).toEqual({ ...PLAIN, ...changes });
});

test('shares a port only if both sides offer to', () => {
  expect(read([...MEDIA, 'a=rtcp-mux'], { rtcpPort: 6000 })).toEqual(PLAIN);
});

test('a section’s direction overrides the session’s', () => {
  expect(read(['a=sendonly', ...MEDIA]).wantsRtp).toBe(false);
  expect(read(['a=sendonly', ...MEDIA, 'a=sendrecv']).wantsRtp).toBe(true);
});

test('passes over other media, declined sections and other formats', () => {
  const lines = [
    ...['m=audio 4000 RTP/AVP 98', 'c=IN IP4 127.0.0.4', 'a=rtpmap:98 opus/48000/2', 'a=rtcp-mux'],
    ...['m=application 0 RTP/AVP 98', MEDIA[1]],
    ...['m=application 49170 RTP/AVP 97 98', 'a=rtpmap:97 other/90000'],
    ...['a=rtpmap:99 gamestate/90000', 'a=rtpmap:98 GameState/90000'],
    ...['m=video 4002 RTP/AVP 96', 'a=inactive'],
  ];
  expect(read(lines)).toEqual(PLAIN);
});

test('reads a section by itself, with bare line feeds', () => {
  expect(destinationIn([...MEDIA, 'c=IN IP4 127.0.0.2'].join('\n'))).toEqual(PLAIN);
});

test.each([
  ['no media', [], 'unsupported-codec'],
  ['another clock', [MEDIA[0], 'a=rtpmap:98 gamestate/48000'], 'unsupported-codec'],
  ['SRTP', ['m=application 49170 RTP/SAVPF 98', MEDIA[1]], 'unsupported-codec'],
  ['only another dialect', [...MEDIA, 'a=fmtp:98 dialect=draft'], 'unsupported-codec'],
  [
    'a dialect’s type that is no number',
    [...MEDIA, 'a=fmtp:98 dialect=draft;gse-pt=x'],
    'malformed',
  ],
  ['a host name', [...MEDIA, 'c=IN IP4 localhost'], 'malformed'],
  ['an address of no host', [...MEDIA, 'c=IN IP4 0.0.0.0'], 'malformed'],
  ['an RTCP address of no host', [...MEDIA, 'a=rtcp:9 IN IP6 ::'], 'malformed'],
  ['a port out of range', ['m=application 65536 RTP/AVP 98', MEDIA[1]], 'malformed'],
  ['no port left for RTCP', ['m=application 65535 RTP/AVP 98', MEDIA[1]], 'malformed'],
  [
    'a payload type out of range',
    ['m=application 49170 RTP/AVP 128', 'a=rtpmap:128 gamestate/90000'],
    'malformed',
  ],
  [
    'a payload type that looks like RTCP on a shared port',
    ['m=application 49170 RTP/AVP 72', 'a=rtpmap:72 gamestate/90000', 'a=rtcp-mux'],
    'malformed',
  ],
  ['a very long text', [...MEDIA, 'a'.repeat(65_536)], 'too-large'],
])('refuses %s', (_, lines, code) => {
  expect(failureOf(() => read(lines)).code).toBe(code);
});

test('says which line is missing when there is no address', () => {
  expect(failureOf(() => destinationIn(MEDIA.join('\n')))).toMatchObject({
    code: 'malformed',
    message: expect.stringContaining('c=IN IP4'),
  });
});

test('takes the first format in the m= line that can carry our dialect', () => {
  const formats = [97, 98, 99].map((type) => `a=rtpmap:${type} gamestate/90000`);
  const lines = ['m=application 49170 RTP/AVP 99 98 97', ...formats, 'a=fmtp:99 dialect=draft'];
  expect(read(lines).payloadType).toBe(98);
  expect(read(lines, { dialect: 'draft' }).payloadType).toBe(99);
});

const eachLine = (change) => (sdp) => sdp.replace(/[^\r\n]+/g, change);

test.each(
  Object.entries({
    'an indent': eachLine((line) => `    ${line}`),
    'a tab at each end': eachLine((line) => `\t${line}\t`),
    'doubled spaces': (sdp) => sdp.replaceAll(' ', '  '),
    'tabs for spaces': (sdp) => sdp.replaceAll(' ', '\t'),
    'non-breaking spaces': eachLine((line) => `\u00a0${line.replaceAll(' ', '\u202f')}\u00a0`),
    'zero-width characters': (sdp) => sdp.replaceAll('=', '\u200b=\u200e'),
    'spaces around signs': (sdp) => sdp.replace(/[=:/;]/g, ' $& '),
    'blank lines and comments': (sdp) => sdp.replaceAll('\r\n', '\r\n \r\n# m=audio\r\n'),
    'bare carriage returns': (sdp) => sdp.replaceAll('\n', ''),
    'doubled carriage returns': (sdp) => sdp.replaceAll('\r', '\r\r'),
    'Unicode line breaks': (sdp) => sdp.replace('\r\n', '\u0085').replaceAll('\r\n', '\u2028'),
    'a byte order mark': (sdp) => `\ufeff${sdp}`,
    'a byte order mark read as Latin-1': (sdp) => Buffer.from(`\ufeff${sdp}`).toString('latin1'),
    'UTF-16 read as UTF-8': (sdp) => Buffer.from(`\ufeff${sdp}`, 'utf16le').toString(),
    'an end-of-file mark': (sdp) => `${sdp.trimEnd()}\x1a`,
    'upper case': (sdp) => sdp.toUpperCase(),
    'lower case': (sdp) => sdp.toLowerCase(),
  }),
)('reads and answers an SDP with %s as the clean one', (_, retype) => {
  const clean = ['c=IN IP4 127.0.0.2', 't=1 2', ...MEDIA, 'a=fmtp:98 dialect=draft;gse-pt=63']
    .concat('a=rtcp:7000 IN IP4 127.0.0.3', 'a=rtcp-fb:98 ccm fir', 'a=sendonly', '')
    .join('\r\n');
  expect(destinationIn(retype(clean))).toEqual({
    ...PLAIN,
    rtcpPort: 7000,
    rtcpAddress: '127.0.0.3',
    payloadType: 63,
    wantsRtp: false,
    wantsFir: true,
  });
  expect(negotiator().answer(retype(clean))).toBe(negotiator().answer(clean));
});
