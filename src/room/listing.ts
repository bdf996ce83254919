// What pages and servers say about rooms, in order to find one.

import { badValue } from '../codec/error.js';

/**
 * What a room is found by, such as `{ mode: 'duel' }`. A room has up to 8, under names of up to 32
 * characters. Each is a number, a boolean, or text of up to 64 characters.
 */
export type Labels = Readonly<Record<string, string | number | boolean>>;

/** How a new room starts out. */
export interface NewRoom {
  /** What `match` and `listRooms` find it by. Default none. */
  labels?: Labels;
  /** `listRooms` gives it, and `match` may fill it. Default false. */
  isListed?: boolean;
  /** It gets a `code`, and a name that no one can guess. It cannot be listed too. Default false. */
  isPrivate?: boolean;
}

/** A room, as a list gives it. */
export interface RoomInfo {
  /** Encode it and add it to the server's URL to join the room. It may be a player's own text. */
  name: string;
  /** How many are in it. */
  players: number;
  /** How many it has places for. */
  maxPlayers: number;
  /** What it is found by. They may be a player's own text. */
  labels: Labels;
  /** It takes only those who still have a seat, or in a mesh, those who have been in it. */
  isLocked: boolean;
  /** What a player passes as `code`. Only a private room has one. */
  code?: string;
}

/** Which of the listed rooms to give. They come in order of name. */
export interface RoomQuery {
  /** Only rooms that have all of these. */
  labels?: Labels;
  /** The last name of the page before. */
  after?: string;
  /** From 1 to 100. Default 50. */
  limit?: number;
}

const MAX_LABELS = { count: 8, nameLength: 32, textLength: 64 };
const LABELS_RULE = `an object of up to ${MAX_LABELS.count} numbers, booleans or texts of up to ${MAX_LABELS.textLength} characters, under names of up to ${MAX_LABELS.nameLength}`;

/** Returns a copy, in which text that looks the same is spelled the same. */
export function checkLabels(path: string, labels: unknown): Labels {
  const isText = (value: unknown, most: number): value is string =>
    typeof value === 'string' && value.length <= most && !/[\p{Cc}\p{Cs}]/u.test(value);
  const isLabel = ([name, value]: [string, unknown]): boolean =>
    isText(name, MAX_LABELS.nameLength) &&
    (isText(value, MAX_LABELS.textLength) || Number.isFinite(value) || value === !!value);
  const isPlain = Object.prototype.toString.call(labels) === '[object Object]';
  const entries = isPlain ? Object.entries(labels!).filter(([, each]) => each !== undefined) : [];
  if (!isPlain || entries.length > MAX_LABELS.count || !entries.every(isLabel))
    throw badValue(path, LABELS_RULE, labels);
  const normal = (each: unknown): unknown => (typeof each === 'string' ? each.normalize() : each);
  return Object.fromEntries(entries.map((entry) => entry.map(normal)));
}

export function checkFlag(path: string, value: unknown): boolean | undefined {
  if (value === undefined || value === !!value) return value as boolean | undefined;
  throw badValue(path, 'true or false', value);
}

export function checkNewRoom(room: NewRoom): Required<NewRoom> {
  if (typeof room !== 'object' || !room) throw badValue('create', 'an object, or false', room);
  const isListed = !!checkFlag('isListed', room.isListed);
  const isPrivate = !!checkFlag('isPrivate', room.isPrivate);
  if (isListed && isPrivate) throw badValue('isListed', 'false for a private room', isListed);
  return { labels: checkLabels('labels', room.labels ?? {}), isListed, isPrivate };
}

export function checkQuery({
  labels = {},
  after = '',
  limit = 50,
}: RoomQuery): Required<RoomQuery> {
  if (typeof after !== 'string') throw badValue('after', "a room's name", after);
  if (!Number.isInteger(limit) || limit < 1 || limit > 100)
    throw badValue('limit', 'a whole number from 1 to 100', limit);
  return { labels: checkLabels('labels', labels), after, limit };
}

/** Which room a page asks for, where its URL does not say it all. */
export interface RoomWish {
  match?: Labels;
  code?: string;
  create?: NewRoom | false;
}

/** Only the known fields are kept. Nothing if it has none. */
export function checkWish({ match, code, create }: RoomWish): RoomWish | undefined {
  const given = [match, code, create].filter((each) => each !== undefined);
  if (given.length > 1) throw badValue('options', 'only one of match, code and create', given);
  if (match !== undefined) return { match: checkLabels('match', match) };
  if (create !== undefined) return { create: create !== false && checkNewRoom(create) };
  if (code === undefined) return undefined;
  if (typeof code !== 'string' || code.length > 64) throw badValue('code', "a room's code", code);
  // As people type it, or paste it.
  return {
    code: code
      .normalize('NFKC')
      .toUpperCase()
      .replace(/[^\p{L}\p{N}]/gu, ''),
  };
}
