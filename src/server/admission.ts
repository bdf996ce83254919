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

/**
 * `true` admits, as does an object with the id or data that the player is to have. `false` refuses, as
 * does `{ ok: false }`, whose `reason` becomes the message of the page's `join-refused` error.
 */
export type Admission =
  boolean | { id?: string; data?: PlayerData } | { ok: false; reason?: string };

const MAX_REASON_LENGTH = 1000;
/** A result refuses if one of the first is there and falsy, or one of the others is truthy. */
const YES =
  /^(is)?(ok|allow(ed)?|admit(ted)?|accept(ed)?|success|valid|authori[sz]ed|authenticated|granted)$/i;
const NO = /^(is)?(error|den(y|ied)|refused?|reject(ed)?|banned|blocked|forbidden)$/i;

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
  let reason = 'The server does not admit this player to this room';
  try {
    const answer: unknown = await hook(joining);
    if (answer instanceof Error) throw answer;
    if (isRecord(answer) && isRefusal(answer)) {
      if (typeof answer.reason === 'string' && answer.reason)
        reason = answer.reason.slice(0, MAX_REASON_LENGTH);
    } else if (answer) {
      if (answer !== true && !isRecord(answer))
        throw badValue(
          "admit's result",
          'true, false, { id, data } or { ok: false, reason }',
          answer,
        );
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
  throw new GameStateError('join-refused', reason);
}

/** Whether an object plainly means no. A mistake here must keep a player out, and never let one in. */
function isRefusal(answer: Record<string, unknown>): boolean {
  let saysYes = 'id' in answer || 'data' in answer;
  // This also finds the getters of a `Response` from `fetch`.
  for (const name in answer) {
    if (YES.test(name) ? !answer[name] : NO.test(name) && answer[name]) return true;
    saysYes ||= YES.test(name);
  }
  return Number(answer.status) >= 400 || (!saysYes && !!answer.reason);
}
