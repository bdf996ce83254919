// Reads what clients send. None of it is trusted.

import { GameStateError } from '../codec/error.js';
import {
  isPlayerData,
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

/** The name of a room, from the part of a URL's path that follows the server's own. */
export function readRoomName(path: string): string {
  let name: string;
  try {
    name = decodeURIComponent(path.replace(/(?<!\/)\/+$/, '')).normalize();
  } catch {
    throw new GameStateError('invalid-value', "The room's name has a % that starts no character");
  }
  if (isName(name)) return name;
  const message = `The URL must end in a room's name, such as /lobby, of ${NAME_RULE}`;
  throw new GameStateError('invalid-value', message);
}

/** Nothing for a type that a later release may have added. Only known fields are kept. */
export function readMessage(text: string): ToServer | undefined {
  const message = parseRecord(text);
  if (typeof message?.type !== 'string') throw malformed('a JSON object with a type');
  if (message.type === 'join') return readJoin(message);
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
  return { type: 'join', version, secret, visit, data, token, takesPackets, isSocketOnly };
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
