// The directory says where a room is, and that room's process has the last word:
//
//   wish ──find──> place ──order──> the room's process ──> in
//            ^                            │
//            └───────── redirect ─────────┘  full by now, just ended, or made by another at the same instant

import { randomBytes, randomInt } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { GameStateError } from '../../codec/error.js';
import type { NewRoom, RoomWish } from '../../room/listing.js';
import type { Join } from '../../room/protocol.js';
import type { ProcessAddress, Search } from './directory.js';
import type { OwnRooms, Redirect } from './own-rooms.js';
import type { RoomSpec } from './room-entry.js';

/** With no vowels it spells no word, and it has nothing that looks like 0 or 1. */
const CODE = { letters: 'BCDFGHJKMNPQRSTVWXYZ23456789', length: 6 };
/** A redirect is usually right at once. If not, the directory needs a moment. */
const RETRY = { prompt: 3, ms: 100 };

/** What a process is asked about one of its rooms. */
export interface Order {
  name: string;
  /** If there is no such room, make it from this. */
  spec?: RoomSpec;
  /** `match` chose it, and can choose another. */
  isMatched?: boolean;
  /** A page has reloaded, and wants it only if it still has a place there. */
  isReturn?: boolean;
}

/** Resolves to nothing once it is done. */
export type Delivery = (
  order: Order,
  process: ProcessAddress | undefined,
) => Promise<Redirect | undefined>;

/** A search, and what to make if it finds nothing. */
export interface Route {
  search: Search;
  create?: NewRoom;
  isReturn?: boolean;
}

/** The routes of a join, of which the first that leads anywhere is taken. */
export function routesOf(name: string | undefined, join: Join, runsGames: boolean): Route[] {
  const { lastRoom, isReconnect, wish = {} } = join;
  // A mesh plays on without its server, so its players make their room again. A game that has ended is gone.
  if (isReconnect && (!name || wish.create === false))
    return [{ search: { name: name ?? lastRoom }, create: runsGames ? undefined : {} }];
  const route = routeOf(name, wish);
  return lastRoom && !name ? [{ search: { name: lastRoom }, isReturn: true }, route] : [route];
}

function routeOf(name: string | undefined, { match, code, create = {} }: RoomWish): Route {
  if (match) return { search: { match }, create: { labels: match, isListed: true } };
  return code === undefined
    ? { search: { name }, create: create || undefined }
    : { search: { code } };
}

function newOrder({ search, create }: Route): Order {
  const { labels = {}, isListed = false, isPrivate } = create!;
  const letter = (): string => CODE.letters[randomInt(CODE.letters.length)]!;
  const code = isPrivate ? Array.from({ length: CODE.length }, letter).join('') : undefined;
  return {
    name: search.name ?? randomBytes(10).toString('hex'),
    spec: { labels, isListed, code, isNameRandom: !search.name },
    isMatched: !!search.match,
  };
}

/** Finds or makes a room, and delivers an order to its process. It gives up quietly once `isWanted` is false. */
export async function route(
  rooms: OwnRooms,
  routes: Route[],
  deliver: Delivery,
  isWanted: () => boolean,
): Promise<void> {
  let [at, redirect]: [number, Redirect | undefined] = [0, {}];
  for (let attempt = 0; redirect; attempt++) {
    if (attempt >= RETRY.prompt && !redirect.place) await sleep(RETRY.ms);
    if (!isWanted()) return;
    const { search, create, isReturn } = routes[at]!;
    const isHere = rooms.entries.has(search.name!);
    const known: Redirect['place'] = isHere ? { name: search.name } : redirect.place;
    const place = known?.name ? known : await rooms.directory.find(search);
    redirect = {};
    if (place === 'unsure') continue;
    const process =
      place.process && !rooms.directory.isOwn(place.process) ? place.process : undefined;

    if (place.name) {
      const order = { name: place.name, isMatched: !!search.match, isReturn };
      // The room may have just ended, and then its process still holds the name.
      const spec = search.name && create ? newOrder(routes[at]!).spec : undefined;
      redirect = await deliver({ ...order, spec }, process);
    } else if (create) {
      const refusal = !process && rooms.refusal;
      if (refusal) throw refusal;
      redirect = await deliver(newOrder(routes[at]!), process);
    } else if (!isReturn) throw notFound(search);
    if (isReturn && (!place.name || redirect?.isStranger)) at++;
  }
}

function notFound({ code }: Search): GameStateError {
  const message = `There is no room with this ${code === undefined ? 'name' : 'code'}. It may have ended`;
  return new GameStateError('room-not-found', message);
}
