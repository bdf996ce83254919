import type { Sighting } from '../replication/index.js';

/** A link that has brought no one by now is not waited for. */
export const CONNECT_MS = 30_000;
/** Behind an SFU, those who were in the room before us are all heard within this of the first. */
const ROOM_MS = 1000;

/** What a session knows of a link that it has just opened. */
export interface LinkOpening {
  id: number;
  twoWay: boolean;
  /** Its peer's id, if the app gave one. */
  name?: string;
  /** False if it only sends. */
  receives: boolean;
  /** How long its peer is waited for, if that is known to be there already. */
  waitMs?: number;
}

/** Someone who is about to be a peer: the one with a name, the one on a two-way link, or else a room's players. */
export interface Expectation {
  name?: string;
  link?: number;
  /** Only a message that names it is for it. */
  isPrivate?: boolean;
  hasLeft?: boolean;
  /** It is a server that keeps our seat, whatever becomes of a link. */
  isServer?: boolean;
  until: number;
}

export function isRoom({ name, link }: Expectation): boolean {
  return name === undefined && link === undefined;
}

/** Who a session's new links are about to bring, so that a message sent straight after `connect` can wait for them. */
export class ExpectedPeers {
  readonly all = new Set<Expectation>();
  readonly #links = new Map<number, LinkOpening>();

  constructor(readonly timeoutMs: number) {}

  get server(): Expectation | undefined {
    return [...this.all].find(({ isServer }) => isServer);
  }

  /** We send to someone, and nothing can come back. */
  get isDeaf(): boolean {
    return this.#links.size > 0 && ![...this.#links.values()].some(({ receives }) => receives);
  }

  /** Whether a link is to bring someone who is known by name, such as a player who was in the room before us. */
  hasNamed(now: number): boolean {
    return [...this.all].some(({ name, isPrivate, until }) => name && !isPrivate && until > now);
  }

  /** The same of anyone at all. */
  hasAny(now: number): boolean {
    return [...this.all].some(({ isPrivate, until }) => !isPrivate && until > now);
  }

  noteOpened(link: LinkOpening, peers: ReadonlyMap<string, unknown>, now: number): void {
    const { id, twoWay, name, waitMs = CONNECT_MS } = link;
    this.#links.set(id, link);
    if (name !== undefined && (peers.has(name) || name === this.server?.name)) return;
    if (name !== undefined || twoWay) this.all.add({ name, link: id, until: now + waitMs });
    else if (!peers.size) this.all.add({ until: now + this.timeoutMs });
  }

  /** Its expectation is over at once. */
  noteClosed(id: number): void {
    this.#links.delete(id);
    for (const each of this.all)
      if (!each.isServer && (each.link === id || !this.#links.size)) each.until = -Infinity;
  }

  /** Waits for our server until then at least. */
  awaitServer(name: string, until: number): Expectation {
    const server = this.server ?? { name, isServer: true, until };
    server.until = Math.max(server.until, until);
    this.all.add(server);
    return server;
  }

  /** The one with this name is not coming after all. */
  noteGone(name: string, link: number): void {
    for (const each of this.all) {
      if (each.name === name && each.link === link)
        Object.assign(each, { hasLeft: true, until: -Infinity });
    }
  }

  /** The expectations that a peer meets. A room's goes on a little, for its other players. */
  meet(id: string, { link, scope }: Sighting, now: number): Expectation[] {
    const met = [...this.all].filter((each) =>
      each.name !== undefined
        ? each.name === id
        : each.link === undefined || each.link === link || scope === `link ${each.link}`,
    );
    for (const each of met) {
      if (isRoom(each)) each.until = Math.min(each.until, now + ROOM_MS);
      else this.all.delete(each);
    }
    return met;
  }

  /** For a peer who is not here: the wait for it, if a new link may be bringing it. */
  find(name: string, now: number): Expectation | undefined {
    const known = [...this.all].find((each) => each.name === name);
    if (known) return known;
    const until = Math.max(
      ...[...this.all].map((each) => (each.name === undefined ? each.until : -Infinity)),
    );
    if (until <= now) return undefined;
    const expectation = { name, isPrivate: true, until };
    this.all.add(expectation);
    return expectation;
  }

  /** Takes out those that have run out. */
  expire(now: number): Expectation[] {
    const expired = [...this.all].filter(({ until }) => until <= now);
    for (const each of expired) this.all.delete(each);
    return expired;
  }
}
