import { expect, test } from 'vitest';
import { likelyCause } from './diagnosis.js';

const sdpWith = (...types) =>
  `v=0\r\n${types.map((type) => `a=candidate:1 1 udp 1 192.0.2.1 9 typ ${type}\r\n`).join('')}`;
const [host, reflexive, relayed] = [sdpWith('host'), sdpWith('host', 'srflx'), sdpWith('relay')];
const hidden = host.replace('192.0.2.1', '7c1f.local');
const hiddenBehind = (router) => hidden + sdpWith('srflx').replace('192.0.2.1', router);
const stun = [{ urls: 'stun:example' }];
const turn = [...stun, { urls: ['turns:example'] }];

test.each([
  [{ remote: undefined }, /does not answer/],
  [{ connectionState: 'connected' }, /sends nothing/],
  [{ hasWorked: true }, /worked, and has stopped/],
  [{ remote: sdpWith() }, /offers no address/],
  [{}, /no STUN or TURN server is set/],
  [{ iceServers: stun, local: reflexive }, /UDP may be blocked/],
  [{ iceServers: stun, local: reflexive, remote: reflexive }, /NAT or firewall/],
  [{ iceServers: turn, iceErrors: new Set([401]) }, /refused our credentials/],
  [{ iceServers: turn, iceErrors: new Set([701]) }, /gave us no relay/],
  [{ iceServers: turn, local: relayed }, /gave that player no relay/],
  [{ iceServers: turn, local: relayed, remote: relayed }, /relay ports/],
  [{ local: hidden, remote: hidden }, /mDNS/],
  [{ local: hidden }, /no STUN or TURN server is set/],
  [{ iceServers: stun, local: hiddenBehind('1.1'), remote: hiddenBehind('1.1') }, /mDNS/],
  [
    { iceServers: stun, local: hiddenBehind('1.1'), remote: hiddenBehind('2.2') },
    /NAT or firewall/,
  ],
  [{ isServer: true, local: hidden }, /^(?!.*STUN).*192\.0\.2\.1 port 9.*UDP port.*publicAddress/],
  [{ isServer: true, remote: undefined }, /may still be starting/],
])('case %#: %j', (evidence, cause) => {
  const usual = {
    iceServers: [],
    local: host,
    remote: host,
    connectionState: 'failed',
    hasWorked: false,
    iceErrors: new Set(),
  };
  expect(likelyCause({ ...usual, ...evidence })).toMatch(cause);
});
