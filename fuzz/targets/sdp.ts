import assert from 'node:assert/strict';
import { isIP } from 'node:net';
import { parseSdp } from '../../src/rtp/sdp-text.js';
import { readOrRefuse } from '../../src/rtp/testing/checks.js';
import {
  destinationIn,
  DRAFT_MEDIA,
  linesOf,
  negotiator,
  sdpOf,
} from '../../src/rtp/testing/sdp.js';
import type { Target } from '../target.js';

const CODES = ['malformed', 'unsupported-codec'];
/** Every line that an answer may have. */
const ANSWER_LINE =
  /^(v=0|s=-|o=- 7 \d+ IN IP4 127\.0\.0\.1|c=IN IP4 127\.0\.0\.1|[trz]=[-\ddhms ]+|m=[!-<>-~]+ (0|5004)( [!-<>-~]+){2,}|a=(rtpmap:\d+ gamestate\/90000|fmtp:\d+ dialect=\w+;\w+-pt=63|rtcp-fb:\d+ ccm fir|rtcp:\d+|rtcp-mux|rtcp-rsize|mid:[!-<>-~]+|sendrecv|sendonly|recvonly|inactive))$/;
const EARLIER = sdpOf(DRAFT_MEDIA);

const SEEDS = [
  negotiator().describe(),
  negotiator({ rtcpPort: 1, payloadType: 127, dialect: 'draft' }).describe('::1'),
  sdpOf([...DRAFT_MEDIA, 'a=mid:0'], { version: 2, time: ['t=1 2', 'r=7d 1h 0'] }),
  sdpOf([...DRAFT_MEDIA, 'c=IN IP4 0.0.0.0'], { version: 2 }),
  `\ufeff${EARLIER.replaceAll(' ', '\u00a0 ').replaceAll('\r\n', '\t\r  ').toUpperCase()}`,
  [
    'a=sendonly',
    'm=audio 4000 RTP/AVP 0',
    'm=application 0 RTP/AVP 98',
    'm=application 49170/2 RTP/AVP 97 98',
    'c=IN IP4 127.0.0.2/1',
    'a=rtpmap:98 gamestate/90000',
    'a=rtcp:7000 IN IP4 127.0.0.3',
    'a=rtcp-fb:* ccm fir',
  ].join('\n'),
];

function checkDestination({ address, rtcpAddress, port, rtcpPort, payloadType }) {
  assert(isIP(address) && isIP(rtcpAddress));
  for (const each of [port, rtcpPort]) assert(each > 0 && each === (each & 0xffff));
  assert.equal(payloadType, payloadType & 0x7f);
}

/** An answer holds only our own lines, matches the offer's sections, and leads back to us. */
function checkAnswer(answer, offer, us, rtcpPort) {
  for (const line of linesOf(answer)) assert.match(line, ANSWER_LINE);
  assert.equal(parseSdp(answer).media.length, parseSdp(offer).media.length);
  if (!answer.includes('a=rtpmap')) return;
  const back = destinationIn(answer, { dialect: us.payloadTypes.dialect });
  assert.deepEqual([back.port, back.rtcpPort], [5004, rtcpPort]);
  assert.equal(us.payloadTypes.dialectOf(back.payloadType), us.payloadTypes.dialect);
}

export default {
  seeds: SEEDS.map((text) => new TextEncoder().encode(text)),
  run(bytes) {
    const text = new TextDecoder('utf-8', { ignoreBOM: true }).decode(bytes);
    for (const [rtcpPort, dialect] of [
      [5004, 'gse'],
      [5005, 'draft'],
    ]) {
      const us = negotiator({ rtcpPort, dialect });
      us.sendTo(EARLIER);
      us.describe();
      const before = us.destinations();
      if (readOrRefuse(() => us.sendTo(text), CODES))
        checkAnswer(us.describe(), text, us, rtcpPort);
      else assert.deepEqual(us.destinations(), before);
      us.destinations().forEach(checkDestination);
      const answer = readOrRefuse(() => us.answer(text), CODES);
      if (answer) checkAnswer(answer, text, us, rtcpPort);
    }
  },
} satisfies Target;
