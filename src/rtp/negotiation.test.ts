import { describe, expect, test } from 'vitest';
import { failureOf } from '../codec/testing/helpers.js';
import { DRAFT_MEDIA, linesOf, mediaOf, negotiator, sdpOf } from './testing/sdp.js';

const RTPMAP = DRAFT_MEDIA[1];
const OFFER = mediaOf(negotiator().describe());
const at = (port, ...more) => [`m=application ${port} RTP/AVP 98`, RTPMAP, ...more];
const portsOf = (us) => us.destinations().map(({ port }) => port);

describe.each([
  ['answer', (us, offer) => us.answer(offer)],
  ['describe after sendTo', (us, offer) => (us.sendTo(offer), us.describe())],
])('%s', (_, answerOf) => {
  const answer = (lines, options) => mediaOf(answerOf(negotiator(options), sdpOf(lines)));

  test('answers the draft’s example in kind, and receives its payload type', () => {
    const us = negotiator();
    expect(mediaOf(answerOf(us, sdpOf(DRAFT_MEDIA)))).toEqual(
      at(5004, 'a=rtcp:5004', 'a=sendrecv'),
    );
    expect([96, 97, 98].map((type) => us.payloadTypes.dialectOf(type))).toEqual([
      'gse',
      undefined,
      'gse',
    ]);
  });

  test.each([
    [['a=rtcp-mux'], 5004, ['a=rtcp-mux']],
    [['a=rtcp-mux'], 6000, ['a=rtcp:6000']],
    [[], 5005, []],
    [['a=rtcp-rsize', 'a=ptime:20'], 5005, ['a=rtcp-rsize']],
    [['a=rtcp-fb:* ccm fir', 'a=rtcp-fb:98 nack'], 5005, ['a=rtcp-fb:98 ccm fir']],
    [['a=fmtp:98 dialect=draft;gse-pt=63'], 5005, ['a=fmtp:98 dialect=gse;draft-pt=63']],
  ])('to %j, with our RTCP on %i, is %j', (offered, rtcpPort, agreed) => {
    const lines = ['m=application 49170 RTP/AVPF 97 98', RTPMAP, ...offered];
    expect(answer(lines, { rtcpPort })).toEqual([
      'm=application 5004 RTP/AVPF 98',
      RTPMAP,
      ...agreed,
      'a=sendrecv',
    ]);
  });

  test.each([
    ['a=sendonly', 'a=recvonly'],
    ['a=recvonly', 'a=sendonly'],
    ['a=inactive', 'a=inactive'],
  ])('mirrors %s, of the section or the session', (offered, mirrored) => {
    expect(answer([...DRAFT_MEDIA, offered]).at(-1)).toBe(mirrored);
    expect(answer([offered, ...DRAFT_MEDIA]).at(-1)).toBe(mirrored);
  });

  test('rejects every other section, in order', () => {
    const lines = [
      'm=audio 4000/2 RTP/AVP 0 8',
      'a=mid:A',
      ...at(0),
      ...at(4004, 'a=mid:g'),
      ...at(4006),
    ];
    expect(answer([...lines, 'm=application 9 UDP/DTLS/SCTP webrtc-datachannel'])).toEqual([
      ...['m=audio 0 RTP/AVP 0 8', 'a=mid:A', 'm=application 0 RTP/AVP 98'],
      ...at(5004, 'a=rtcp:5004', 'a=sendrecv', 'a=mid:g'),
      ...['m=application 0 RTP/AVP 98', 'm=application 0 UDP/DTLS/SCTP webrtc-datachannel'],
    ]);
  });

  test('has the offer’s times', () => {
    const time = ['t=3034423619 3042462419', 'r=7d 1h 0 25h', 't=3042462419 0'];
    expect(linesOf(answerOf(negotiator(), sdpOf(DRAFT_MEDIA, { time }))).slice(4, 7)).toEqual(time);
  });

  test.each([63, 72])('gives our own number for payload type %i, which we cannot take', (type) => {
    const lines = DRAFT_MEDIA.map((line) => line.replace('98', type));
    expect(answer(lines)[0]).toBe('m=application 5004 RTP/AVP 96');
  });

  test('writes back nothing unsound', () => {
    const lines = [...at(4000, 'a=mid:x\va=inactive'), 'm=a=b 9 c=d\fe=f', 'm='];
    const sdp = answerOf(negotiator(), sdpOf(lines, { time: ['t=1 2\va=inactive'] }));
    expect(linesOf(sdp).slice(4)).toEqual([
      't=0 0',
      ...at(5004, 'a=rtcp:5004', 'a=sendrecv'),
      ...Array(2).fill('m=application 0 RTP/AVP 0'),
    ]);
  });

  test('takes the next version when a party’s answer changes, whoever came between', () => {
    const us = negotiator();
    const origins = [[], [], ['a=sendonly'], []].map((more, version) => {
      const [, origin] = linesOf(answerOf(us, sdpOf(at(4000, ...more), { version })));
      answerOf(us, sdpOf(at(4002, 'a=inactive'), { id: 10 + version }));
      return origin;
    });
    expect(origins).toEqual([1, 1, 2, 3].map((version) => `o=- 7 ${version} IN IP4 127.0.0.1`));
  });
});

test('answer rejects an offer with no game state, and refuses what is no SDP', () => {
  const us = negotiator();
  expect(mediaOf(us.answer(sdpOf(['m=audio 4000 RTP/AVP 0'])))).toEqual(['m=audio 0 RTP/AVP 0']);
  expect(['hello', {}].map((text) => failureOf(() => us.answer(text)).code)).toEqual([
    'malformed',
    'invalid-value',
  ]);
});

describe('describe is an offer', () => {
  test.each([
    ['several SDPs', (us) => [4000, 4002].map((port) => us.sendTo(sdpOf(at(port, 'a=recvonly'))))],
    ['an address and an SDP', (us) => [{ port: 4000 }, sdpOf(at(4002))].map(us.sendTo)],
    ['an answer of ours', (us) => [us.sendTo(sdpOf(at(4000))), us.describe()]],
    ['a refused SDP', (us) => failureOf(() => us.sendTo(sdpOf(at(65_536))))],
    ['an answer to us', (us) => [us.describe(), us.sendTo(sdpOf(OFFER.slice(0, 2)))]],
    ['a listener’s reply', (us) => [us.describe(), us.sendTo(sdpOf(at(4000, 'a=recvonly')))]],
  ])('after %s', (_, act) => {
    const us = negotiator();
    act(us);
    expect(mediaOf(us.describe())).toEqual(OFFER);
  });

  test('that stays the same', () => {
    const us = negotiator();
    expect(us.describe()).toBe(us.describe());
  });

  test('that an SDP of another profile does not answer', () => {
    const us = negotiator();
    us.describe();
    us.sendTo(sdpOf(DRAFT_MEDIA));
    expect(mediaOf(us.describe())[0]).toBe('m=application 5004 RTP/AVP 98');
  });
});

describe('a later offer', () => {
  test('takes the earlier one’s place, and only its own stop ends it', () => {
    const us = negotiator();
    const stopFirst = us.sendTo(sdpOf(at(4000)));
    us.sendTo(sdpOf(at(4002), { version: 2 }));
    const stop = us.sendTo(sdpOf(at(4002), { version: 2 }));
    expect(portsOf(us)).toEqual([4002]);
    stopFirst();
    expect(portsOf(us)).toEqual([4002]);
    stop();
    expect(portsOf(us)).toEqual([]);
  });

  test.each([
    ['port 0', at(0), 0],
    ['the address 0.0.0.0', at(4000, 'c=IN IP4 0.0.0.0'), 5004],
  ])('with %s stops the sending until the next', (_, lines, answeredPort) => {
    const us = negotiator();
    us.sendTo(sdpOf(at(4000)));
    us.describe();
    us.sendTo(sdpOf(lines, { version: 2 }));
    expect([portsOf(us), mediaOf(us.describe())[0]]).toEqual([[], at(answeredPort)[0]]);
    us.sendTo(sdpOf(at(4000), { version: 3 }));
    expect(portsOf(us)).toEqual([4000]);
  });

  test.each([
    ['a host name', at(4002, 'c=IN IP4 host'), 'malformed'],
    ['no section', [], 'unsupported-codec'],
  ])('with %s is refused, and changes nothing', (_, lines, expected) => {
    const us = negotiator();
    us.sendTo(sdpOf(at(4000)));
    const { code } = failureOf(() => us.sendTo(sdpOf(lines, { version: 2 })));
    expect([code, portsOf(us)]).toEqual([expected, [4000]]);
  });

  test('is another party’s if it only shares the o= line', () => {
    const us = negotiator();
    for (const port of [4000, 4002]) us.sendTo(sdpOf(at(port)));
    expect(portsOf(us)).toEqual([4000, 4002]);
  });
});
