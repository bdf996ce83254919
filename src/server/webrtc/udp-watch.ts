import { scopeOf } from './addresses.js';
import type { Address } from './sdp.js';

/** Once the port has worked, it takes this many in a row to blame it, and not their networks. */
const STRANDED_IN_A_ROW = 5;

/** Logs the likely cause, once, if players end up on the WebSocket and none reaches the UDP port. */
export class UdpWatch {
  #hasWorked = false;
  #strandedCount = 0;
  #hasLogged = false;

  constructor(readonly udp: { readonly port: number; readonly candidates: Address[] }) {}

  /** To be called again and again while a player is on UDP. */
  noteReached(): void {
    this.#hasWorked = true;
    this.#strandedCount = 0;
  }

  noteStranded(): void {
    if (++this.#strandedCount < (this.#hasWorked ? STRANDED_IN_A_ROW : 1) || this.#hasLogged)
      return;
    this.#hasLogged = true;
    const { port, candidates } = this.udp;
    const places = candidates.map((each) => `${each.address} port ${each.port}`).join(', ');
    const cause = candidates.some(({ address }) => scopeOf(address) === 'public')
      ? `Open UDP port ${port} in the firewall, and check that publicAddress is this machine's`
      : `No such address is public, so set publicAddress, and open UDP port ${port} in the firewall`;
    console.warn(
      `gamestate-rtp: all players are on the WebSocket, which is slower on a bad link, since none reaches ${places} by UDP. ${cause}. On a host with no UDP, pass udp: false`,
    );
  }
}
