/** The rooms that this page is in under its tab's secret. */
const inUse = new Set<string>();
/** Those of them that it is leaving. */
const leaving = new Map<string, Promise<void>>();

function keyOf(room: URL): string {
  return `gamestate-rtp ${room.host}${room.pathname}`;
}

/** Nothing, unless this page is in the middle of leaving that room. */
export function leaveUnderWay(room: URL): Promise<void> | undefined {
  return leaving.get(keyOf(room));
}

/** `crypto.randomUUID` is missing from a page served over plain HTTP. */
export function randomHex(byteCount: number): string {
  const bytes = crypto.getRandomValues(new Uint8Array(byteCount));
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join('');
}

/** The secret from which the server makes a player's id. It is kept for the tab, and so outlives a reload. */
export class Identity {
  secret = randomHex(16);
  /** The room that the same wish led to, if the page has reloaded since without leaving it. */
  readonly lastRoom?: string;
  /** Absent for a second player in the same page and room, whose secret is not kept. */
  readonly #key?: string;
  readonly #roomKey?: string;

  constructor(room: URL, wish: object | undefined) {
    const key = keyOf(room);
    if (inUse.has(key)) return;
    inUse.add((this.#key = key));
    const roomKey = (this.#roomKey = wish && `${key} ${JSON.stringify(wish)}`);
    this.lastRoom = (roomKey && withStorage((storage) => storage.getItem(roomKey))) || undefined;
    const kept = withStorage((storage) => storage.getItem(key));
    if (kept && /^[\da-f]{32}$/.test(kept)) this.secret = kept;
    else this.renew();
  }

  /** A duplicated tab starts with a copy of the first one's storage, and needs a secret of its own. */
  renew(): void {
    this.secret = randomHex(16);
    withStorage((storage) => this.#key && storage.setItem(this.#key, this.secret));
  }

  /** With no name, a reload is to find a room afresh. */
  noteRoom(name?: string): void {
    const key = this.#roomKey;
    if (key)
      withStorage((storage) => (name ? storage.setItem(key, name) : storage.removeItem(key)));
  }

  holdUntil(left: Promise<void>): Promise<void> {
    const key = this.#key;
    if (!key) return left;
    leaving.set(key, left);
    return left.finally(() => leaving.delete(key));
  }

  release(): void {
    if (this.#key) inUse.delete(this.#key);
  }
}

function withStorage<T>(use: (storage: Storage) => T): T | undefined {
  try {
    return use(sessionStorage);
  } catch {
    // Storage is blocked or full. The only loss is that a reload makes a new player.
    return undefined;
  }
}
