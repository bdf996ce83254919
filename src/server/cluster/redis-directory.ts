// No name has two games that both take players, because:
//
// - A process takes players only while its lease lasts, counted from before it asked for that.
// - Its names are freed only once that lease has run out.
// - After Redis has been emptied or away, no one may claim a name for the length of a lease. By then each
//   process has entered its rooms again, or takes no players until it has, and ends those that it has lost.

import { randomBytes } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { GameStateError } from '../../codec/error.js';
import type { Labels, RoomInfo, RoomQuery } from '../../room/listing.js';
import type { Directory, Place, ProcessAddress, Search } from '../finding/directory.js';
import type { OwnRooms } from '../finding/own-rooms.js';
import type { RoomEntry } from '../finding/room-entry.js';
import type { RedisConnection } from './redis-connection.js';
import { SCRIPT } from './script.js';

const RENEWALS_IN_A_LEASE = 8;
/** Redis does nothing else while it writes these. */
const ROOMS_IN_A_WRITE = 100;
/** For pages, which are not to learn where Redis is. */
const UNAVAILABLE = 'The server cannot reach its directory of rooms. Try again soon';

/** The empty one, which every room has, and one text for each label. */
function keysOf(labels: Labels): string[] {
  return ['', ...Object.entries(labels).map((label) => JSON.stringify(label))];
}

/** Until someone is let into a room, it is found only by just these labels. Any others may be why `admit` will refuse. */
function exactKeyOf(labels: Labels): string {
  return `=${keysOf(labels).sort()}`;
}

function matchOf(labels: Labels): object {
  return { labels: keysOf(labels), exact: exactKeyOf(labels) };
}

function recordOf(entry: RoomEntry): object {
  const { name, labels, maxPlayers, exists, isOpen, takenPlaces, spec } = entry;
  return {
    name,
    info: exists ? JSON.stringify(entry.info) : '',
    code: spec.code ?? '',
    labels: exists ? keysOf(labels) : [exactKeyOf(labels)],
    maxPlayers,
    taken: takenPlaces,
    isOpen,
    isListed: exists && entry.isListed,
  };
}

function readPlace(reply: string[] | null): Place | 'unsure' {
  if (!reply) return 'unsure';
  const [name, url, secret] = reply;
  return { name: name || undefined, process: url ? { url, secret: secret! } : undefined };
}

/** The directory that processes share. It holds nothing that they cannot enter again. */
export class RedisDirectory implements Directory {
  readonly #id = randomBytes(8).toString('hex');
  readonly #script: ReturnType<RedisConnection['prepare']>;
  readonly #timer: ReturnType<typeof setInterval>;
  /** By name, the rooms that we hold. */
  readonly #held = new Map<string, RoomEntry>();
  /** The names whose changes have yet to be written. */
  readonly #changed = new Set<string>();
  #writing?: Promise<void>;
  #renewing?: Promise<void>;
  #leaseEndsAt = -Infinity;
  /** Counts the times that Redis may have lost something of ours, and the last that we have made good. */
  readonly #losses = { seen: 1, mended: 0 };
  #isDown = false;
  #isClosed = false;

  constructor(
    readonly connection: RedisConnection,
    readonly prefix: string,
    readonly address: ProcessAddress,
    readonly rooms: OwnRooms,
  ) {
    this.#script = connection.prepare(SCRIPT);
    connection.onLoss = () => this.#noteLoss();
    const { leaseMs } = rooms.settings.limits;
    this.#timer = setInterval(() => void this.renew(), leaseMs / RENEWALS_IN_A_LEASE);
  }

  async find({ name, code, match }: Search): Promise<Place | 'unsure'> {
    const search = { name, code, match: match && matchOf(match), isLookUp: code !== undefined };
    return readPlace(await this.#run('find', search));
  }

  async claim(entry: RoomEntry, isMatch: boolean): Promise<Place | 'unsure' | undefined> {
    const { isNameRandom } = entry.spec;
    // A removal that is yet to be written must not undo this.
    this.#changed.delete(entry.name);
    const reply = await this.#run<string[] | null>('claim', {
      room: recordOf(entry),
      match: isMatch ? matchOf(entry.labels) : undefined,
      isNameRandom,
    });
    if (reply?.length !== 0) return readPlace(reply);
    this.#held.set(entry.name, entry);
    // The room that had this name before may have been removed meanwhile.
    if (!isNameRandom) void this.update(entry);
    return undefined;
  }

  update({ name }: RoomEntry): Promise<void> {
    this.#changed.add(name);
    // Not sooner, or a player who has just been seated would still count as arriving too.
    return (this.#writing ??= nextTurn().then(() => {
      this.#writing = undefined;
      return this.#write().catch(() => undefined);
    }));
  }

  remove(entry: RoomEntry): void {
    if (this.#held.get(entry.name) !== entry) return;
    this.#held.delete(entry.name);
    if (!this.rooms.entries.has(entry.name)) void this.update(entry);
  }

  isOwn({ secret }: ProcessAddress): boolean {
    return secret === this.address.secret;
  }

  async get(name: string): Promise<RoomInfo | undefined> {
    await this.#writing;
    const info = await this.#run<string | null>('get', { name });
    return info ? (JSON.parse(info) as RoomInfo) : undefined;
  }

  async list({ labels, after, limit }: Required<RoomQuery>): Promise<RoomInfo[]> {
    await this.#writing;
    const query = { labels: keysOf(labels), after: Buffer.from(after).toString(), limit };
    return (await this.#run<string[]>('list', query)).map((info) => JSON.parse(info) as RoomInfo);
  }

  holdsNames(): boolean {
    if (performance.now() < this.#leaseEndsAt) return true;
    if (this.#isDown) throw new GameStateError('server-unavailable', UNAVAILABLE);
    return false;
  }

  announce(): void {
    void (this.#renewing ?? Promise.resolve()).then(() => this.renew());
  }

  /** It never rejects. */
  renew(): Promise<void> {
    return (this.#renewing ??= this.#renew()
      .catch(() => undefined)
      .finally(() => (this.#renewing = undefined)));
  }

  async close(): Promise<void> {
    clearInterval(this.#timer);
    const left = this.#run('leave', {}).catch(() => undefined);
    this.#isClosed = true;
    await left;
    this.connection.close();
  }

  async #renew(): Promise<void> {
    const { rooms, address } = this;
    const { leaseMs } = rooms.settings.limits;
    const [askedAt, { seen, mended }] = [performance.now(), this.#losses];
    const isAfresh = seen !== mended;
    const load = rooms.refusal ? undefined : rooms.playerCount + rooms.entries.size;
    const { url, secret } = address;
    const held = isAfresh ? [...this.#held.keys()] : undefined;
    const wasKnown = await this.#run('renew', { url, secret, leaseMs, load, isAfresh, held });
    if (!wasKnown && !isAfresh) {
      this.#noteLoss();
      return this.#renew();
    }
    // An open room is written each time, since a player whom `match` counted in may never have come.
    for (const [name, entry] of this.#held) if (isAfresh || entry.isOpen) this.#changed.add(name);
    await this.#write();
    this.#losses.mended = seen;
    if (seen === this.#losses.seen) this.#leaseEndsAt = askedAt + leaseMs;
  }

  async #write(): Promise<void> {
    const names = [...this.#changed];
    this.#changed.clear();
    const writes: Promise<string[]>[] = [];
    while (names.length) {
      const some = names.splice(0, ROOMS_IN_A_WRITE);
      const rooms = some.flatMap((name) => this.#held.get(name) ?? []).map(recordOf);
      const removed = some.filter((name) => !this.#held.has(name));
      writes.push(this.#run('write', { rooms, removed }));
    }
    for (const name of (await Promise.all(writes)).flat()) {
      const entry = this.rooms.entries.get(name);
      if (!entry || entry !== this.#held.get(name)) continue;
      console.error(
        `gamestate-rtp: room ${JSON.stringify(name)} ends here, as another process took it while this one was cut off from Redis`,
      );
      this.rooms.evict(entry);
    }
  }

  #noteLoss(): void {
    this.#losses.seen++;
    this.#leaseEndsAt = -Infinity;
  }

  async #run<Reply>(operation: string, given: object): Promise<Reply> {
    try {
      if (this.#isClosed) throw new GameStateError('closed', 'The server has closed');
      const reply = await this.#script(this.prefix, operation, this.#id, JSON.stringify(given));
      if (this.#isDown) console.warn('gamestate-rtp: Redis is back');
      this.#isDown = false;
      return reply as Reply;
    } catch (cause) {
      this.#noteLoss();
      const why = JSON.stringify((cause as GameStateError).message);
      if (!this.#isDown && !this.#isClosed)
        console.error(`gamestate-rtp: running games go on, but no one can join: ${why}`);
      this.#isDown = true;
      throw new GameStateError('server-unavailable', UNAVAILABLE, { cause });
    }
  }
}
