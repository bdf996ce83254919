/** What is known about a connection that does not work. */
export interface Evidence {
  iceServers: RTCIceServer[];
  /** The SDP of each side, with its candidates so far. Absent if that side has made none. */
  local?: string;
  remote?: string;
  connectionState: RTCPeerConnectionState;
  /** Whether state has ever arrived from this player. */
  hasWorked: boolean;
  /** The other side is a game server. */
  isServer?: boolean;
  /** The STUN error codes of `icecandidateerror` events. */
  iceErrors: ReadonlySet<number>;
}

const UNAUTHORIZED = 401;

/** The likeliest reason why two ends cannot reach each other, and what would help. */
export function likelyCause(evidence: Evidence): string {
  const { iceServers, local, remote, connectionState, hasWorked, iceErrors } = evidence;
  const urls = iceServers.flatMap((server) => server.urls);
  const hasTurn = urls.some((url) => /^turns?:/i.test(url));
  if (evidence.isServer && (!local || !remote || connectionState === 'connected'))
    return 'its game sends nothing. It may still be starting, or be overloaded';
  if (!local || !remote) return 'its page does not answer, and may be frozen or asleep';
  if (connectionState === 'connected')
    return 'the connection is up, but its game sends nothing. Its page may be frozen or asleep';
  if (hasTurn && !local.includes(' typ relay')) {
    return iceErrors.has(UNAUTHORIZED)
      ? 'the TURN server refused our credentials. Check its secret, and both clocks'
      : 'the TURN server gave us no relay. Check its address and secret, and offer it over TCP or TLS for networks that block UDP';
  }
  if (hasWorked) return 'the path between us worked, and has stopped. One of us may be offline';
  if (evidence.isServer) return closedPort(candidatesIn(remote));
  if (hasTurn) {
    return remote.includes(' typ relay')
      ? "both of us have a relay, but nothing passes. Check the TURN server's relay ports and public address"
      : 'the TURN server gave that player no relay. Offer it over TCP or TLS for networks that block UDP';
  }
  if (![local, remote].every((sdp) => sdp.includes('a=candidate:')))
    return 'a browser offers no address. A VPN, an extension or a policy may block WebRTC. Add a TURN server';
  if (isHiddenByMdns(candidatesIn(local), candidatesIn(remote)))
    return 'both browsers hide their addresses behind mDNS names, which only players on one network can resolve, and only if it passes multicast. Add a TURN server';
  if (!urls.length)
    return 'no STUN or TURN server is set, so only players on one network can meet. Add a TURN server';
  return [local, remote].every((sdp) => sdp.includes(' typ srflx'))
    ? 'a NAT or firewall between us allows no direct path. Add a TURN server'
    : 'the STUN server did not answer one of us, so UDP may be blocked. Add a TURN server that takes TCP or TLS';
}

interface Candidate {
  address: string;
  port: string;
  type: string;
}

/** RFC 8839, section 5.1. Only what can be an address is taken, since it ends up in a message. */
function candidatesIn(sdp: string): Candidate[] {
  const lines = sdp.matchAll(/^a=candidate:\S+ \d+ udp \d+ ([\w.:-]{1,64}) (\d{1,5}) typ (\w+)/gim);
  return Array.from(lines, ([, address, port, type]) => ({ address, port, type }) as Candidate);
}

/** It is the cause unless STUN has shown that the two are on different networks. */
function isHiddenByMdns(...sides: [Candidate[], Candidate[]]): boolean {
  const addressesOf = (kind: string): string[][] =>
    sides.map((side) => side.flatMap(({ type, address }) => (type === kind ? address : [])));
  const hosts = addressesOf('host').flat();
  const [ours = [], theirs = []] = addressesOf('srflx');
  const mayShareNetwork =
    !(ours.length + theirs.length) || ours.some((each) => theirs.includes(each));
  return mayShareNetwork && hosts.length > 0 && hosts.every((host) => host.endsWith('.local'));
}

function closedPort(candidates: Candidate[]): string {
  const places = candidates.map(({ address, port }) => `${address} port ${port}`);
  const where = [...new Set(places)].slice(0, 4).join(', ') || 'any address';
  return `nothing answers by UDP at ${where}. Open the server's UDP port in its firewall, and set publicAddress if players cannot reach that address. If others can, this network blocks UDP`;
}
