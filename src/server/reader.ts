// Reads what clients send. None of it is trusted.

import { GameStateError } from '../codec/error.js';
import { checkQuery, checkWish } from '../room/listing.js';
import {
  isPlayerData,
  isRecord,
  MAX_DATA_BYTES,
  MAX_TOKEN_BYTES,
  parseRecord,
  SIGNALLING_VERSION,
  type Join,
  type ToServer,
} from '../room/protocol.js';
import { LIMITS } from './limits.js';

export const NAME_RULE = `1 to ${LIMITS.nameLength} characters, none of them a control character`;

/** Whether it will do for a room's name or a player's id. */
export function isName(value: unknown): value is string {
  return (
    typeof value === 'string' &&
    value.length <= LIMITS.nameLength &&
    /^[^\p{Cc}\p{Cs}]+$/u.test(value)
  );
}

/** The name of a room, from the part of a URL's path that follows the server's own. Nothing if that is empty. */
export function readRoomName(path: string): string | undefined {
  let name: string;
  try {
    name = decodeURIComponent(path.replace(/(?<!\/)\/+$/, '')).normalize();
  } catch {
    throw new GameStateError('invalid-value', "The room's name has a % that starts no character");
  }
  if (!name || isName(name)) return name || undefined;
  throw nameless();
}

/** The name in the URL, once it is clear that the join may have that name, or none. */
export function readRoomOf(name: string | undefined, { wish = {} }: Join): string | undefined {
  const { match, code, create } = wish;
  const isNameless = !!match || code !== undefined || (!!create && !!create.isPrivate);
  if (!name && !isNameless && !create) throw nameless();
  if (!name || !isNameless) return name;
  const message = "With match, code or isPrivate, the URL is the server's, with no room's name";
  throw new GameStateError('invalid-value', message);
}

function nameless(): GameStateError {
  const message = `The URL must end in a room's name, such as /lobby, of ${NAME_RULE}`;
  return new GameStateError('invalid-value', message);
}

/** Nothing for a type that a later release may have added. Only known fields are kept. */
export function readMessage(text: string): ToServer | undefined {
  const message = parseRecord(text);
  if (typeof message?.type !== 'string') throw malformed('a JSON object with a type');
  if (message.type === 'join') return readJoin(message);
  if (message.type === 'list')
    return { type: 'list', query: checkQuery(isRecord(message.query) ? message.query : {}) };
  if (message.type === 'ping')
    return {
      type: 'ping',
      sentAt: typeof message.sentAt === 'number' ? message.sentAt : undefined,
    };
  if (message.type === 'setData') return { type: 'setData', ...readClaims(message) };
  if (message.type !== 'signal') return undefined;
  const { to, signal } = message;
  if (!isName(to) || typeof signal !== 'string') throw malformed('a signal as text, to an id');
  return { type: 'signal', to, signal };
}

function readJoin(message: Record<string, unknown>): Join {
  const { version, secret, visit } = message;
  if (version !== SIGNALLING_VERSION) {
    const message = `This server speaks version ${SIGNALLING_VERSION} of signalling, and the page another`;
    throw new GameStateError('unsupported-version', message);
  }
  if (!isHex(secret, 32) || !isHex(visit, 16)) throw malformed('a secret and a visit, in hex');
  const { data, token } = readClaims(message);
  const takesPackets = message.takesPackets === true;
  const isSocketOnly = takesPackets && message.isSocketOnly === true;
  const lastRoom = isName(message.lastRoom) ? message.lastRoom : undefined;
  return {
    type: 'join',
    version,
    secret,
    visit,
    data,
    token,
    takesPackets,
    isSocketOnly,
    isSocketOnlyInMesh: takesPackets && message.isSocketOnlyInMesh === true,
    takesVoice: message.takesVoice === true,
    wish: checkWish(isRecord(message.wish) ? message.wish : {}),
    lastRoom,
    isReconnect: !!lastRoom && message.isReconnect === true,
  };
}

/** What a player says of itself. */
function readClaims({ data, token }: Record<string, unknown>): Pick<Join, 'data' | 'token'> {
  if (!isPlayerData(data)) throw malformed(`data as an object of up to ${MAX_DATA_BYTES} bytes`);
  const isToken = typeof token === 'string' && Buffer.byteLength(token) <= MAX_TOKEN_BYTES;
  if (token !== undefined && !isToken)
    throw malformed(`a token as text of up to ${MAX_TOKEN_BYTES} bytes`);
  return { data, token };
}

function isHex(value: unknown, length: number): value is string {
  return typeof value === 'string' && value.length === length && /^[\da-f]*$/.test(value);
}

export function malformed(expected: string): GameStateError {
  return new GameStateError('malformed', `The server expected ${expected}`, { expected });
}
