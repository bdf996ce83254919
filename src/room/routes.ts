// A game server's ICE library cannot weigh a direct path against a relayed one: it keeps whichever
// outranks the other by chance, even one that the browser cannot use. So a page offers it one kind
// of path in each call, best first, while the game plays on the socket.

export interface Route {
  iceServers: RTCIceServer[];
  iceTransportPolicy: RTCIceTransportPolicy;
  isOverTcp: boolean;
}

const TURN = /^turns?:/i;
const OVER_TCP = /^turns:|\?transport=tcp$/i;

/** Straight to the server, which needs no STUN; then TURN over UDP; then TURN over TCP or TLS. */
export function routesOf({
  iceServers = [],
  iceTransportPolicy = 'all',
}: RTCConfiguration): Route[] {
  const relayed = [false, true].flatMap((isOverTcp): Route | [] => {
    const servers = iceServers.flatMap((server) => {
      const isWanted = (url: string): boolean => TURN.test(url) && OVER_TCP.test(url) === isOverTcp;
      const urls = [server.urls].flat().filter(isWanted);
      return urls.length ? { ...server, urls } : [];
    });
    return servers.length ? { iceServers: servers, iceTransportPolicy: 'relay', isOverTcp } : [];
  });
  if (iceTransportPolicy === 'relay' && relayed.length) return relayed;
  return [{ iceServers: [], iceTransportPolicy, isOverTcp: false }, ...relayed];
}

/** Which route the next call to a game server takes. */
export class RouteSearch {
  #index = 0;
  /** The one that worked last. */
  #proven = Infinity;

  /** The room keeps the newest TURN credentials in `configuration`. */
  constructor(readonly configuration: RTCConfiguration) {}

  get isAtFirst(): boolean {
    return this.#index === 0;
  }

  get route(): Route {
    const routes = routesOf(this.configuration);
    return routes[this.#index] ?? routes[0]!;
  }

  noteFailed(): void {
    this.#index = (this.#index + 1) % routesOf(this.configuration).length;
  }

  /**
   * An outage ends at whichever route has its turn. If a better one worked before, this goes back
   * to that, once, and returns true.
   */
  noteWorking(): boolean {
    const [index, proven] = [this.#index, this.#proven];
    this.#proven = index;
    this.#index = Math.min(index, proven);
    return index > proven;
  }
}
