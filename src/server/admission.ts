import { createHash } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { badValue, GameStateError } from '../codec/error.js';
import {
  isPlayerData,
  isRecord,
  MAX_DATA_BYTES,
  type Join,
  type PlayerData,
  type Presence,
} from '../room/protocol.js';
import { isName, NAME_RULE } from './reader.js';

/** Someone who asks to join. All but `id` is the client's own word. */
export interface JoinRequest {
  /** The room's name. */
  room: string;
  /** The id that it gets unless the hook gives another. It is the same after a reload or a reconnect. */
  id: string;
  data: PlayerData;
  token: string | undefined;
  /** The request that opened the socket, with its cookies and its query. */
  request: IncomingMessage;
}

/** `true` admits, and `false` refuses. An object admits, with the id or data that it gives. */
export type Admission = boolean | { id?: string; data?: PlayerData };

export type AdmitHook = (joining: JoinRequest) => Admission | Promise<Admission>;

/**
 * Ids need no memory, and so outlive a restart of the server. No one can take another's without its
 * secret, and one secret gives unrelated ids in different rooms.
 */
export function keyOf(room: string, { secret }: Join): string {
  return createHash('sha256').update(`${secret} ${room}`).digest('hex').slice(0, 24);
}

/** Asks the app's hook who this is. Throws `join-refused` unless the answer is a clear yes. */
export async function admit(
  hook: AdmitHook,
  joining: JoinRequest,
  visit: string,
): Promise<Presence> {
  const { id: defaultId, data: defaultData } = joining;
  try {
    const answer = await hook(joining);
    if (answer) {
      if (answer !== true && !isRecord(answer))
        throw badValue("admit's result", 'true, false or { id, data }', answer);
      const { id = defaultId, data = defaultData } = answer === true ? {} : answer;
      if (!isName(id)) throw badValue("admit's id", `text of ${NAME_RULE}`, id);
      if (!isPlayerData(data))
        throw badValue("admit's data", `an object of up to ${MAX_DATA_BYTES} bytes as JSON`, data);
      return { id, visit, data: JSON.parse(JSON.stringify(data)) as PlayerData };
    }
  } catch (error) {
    // What went wrong is for the server's owner. It may hold secrets, or a client's text.
    console.error('gamestate-rtp: the admit hook failed:', JSON.stringify(String(error)));
  }
  throw new GameStateError('join-refused', 'The server does not admit this player to this room');
}
