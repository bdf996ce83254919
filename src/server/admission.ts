import { createHash } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { badValue, GameStateError, textOf } from '../codec/error.js';
import type { Labels } from '../room/listing.js';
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
  /** The room's labels. If this join would make the room, they are the client's own word. */
  labels: Labels;
  /** The id that it gets unless the hook gives another. It is the same after a reload or a reconnect. */
  id: string;
  /** What the page says about its player, unchecked. */
  data: PlayerData;
  /** Given if the player is in the room already and has called `setData`: the data that it has now. */
  previousData?: PlayerData;
  /** The `token` option of the page's `joinRoom`. */
  token: string | undefined;
  /** The request that opened the socket, with its cookies and its query. */
  request: IncomingMessage;
}

/**
 * `true` admits, as does an object with the id or data that the player is to have. `false` or
 * nothing refuses, as does `{ ok: false }`, and the page gets `join-refused` or `data-refused`.
 *
 * An `Error`, returned or thrown, refuses too. The server logs it, and the page never sees it. So
 * that a mistake lets no one in, any other object that plainly means no also refuses: one with an
 * `error`, with `allowed`, `success` or the like false, with `denied`, `banned` or the like true,
 * with a `status` of 400 or more, or with only a `reason`.
 */
export type Admission =
  | boolean
  | {
      /**
       * The player's id, of up to 128 characters. Another page that is given it is refused while
       * the first is connected. It is ignored for a `setData`.
       */
      id?: string;
      /** Replaces the data that the page has sent. */
      data?: PlayerData;
    }
  | {
      /** Refuses the player. */
      ok: false;
      /** The `message` of the page's error, cut to 1,000 characters. */
      reason?: string;
    };

const MAX_REASON_LENGTH = 1000;
const YES =
  /^(is)?(ok|allow(ed)?|admit(ted)?|accept(ed)?|success|valid|authori[sz]ed|authenticated|granted)$/i;
const NO =
  /^(is)?(errors?|den(y|ied)|refused?|reject(ed)?|banned|blocked|forbidden|unauthori[sz]ed|fail(ed)?)$/i;

/**
 * Decides a join, a reconnect or a `setData`, within 10 s. It may be asked twice for one join, if
 * meanwhile the first room has filled, or another player has made it with other labels.
 */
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
  let reason = joining.previousData
    ? 'The server does not allow this data'
    : 'The server does not admit this player to this room';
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
    console.error('gamestate-rtp: the admit hook failed:', JSON.stringify(textOf(error)));
  }
  throw new GameStateError('join-refused', reason);
}

/** Whether an object plainly means no. One that names a player may be a whole account, so only a clear no counts there. */
function isRefusal(answer: Record<string, unknown>): boolean {
  const isAccount = 'id' in answer || 'data' in answer;
  const status = answer.status ?? answer.statusCode;
  if (Number(status) >= 400 || (typeof status === 'string' && NO.test(status))) return true;
  const names = namesIn(answer);
  const isNo = (name: string): boolean => {
    const value = answer[name];
    if (YES.test(name)) return isAccount ? value === false : !value;
    if (Array.isArray(value)) return name === 'errors' && value.length > 0;
    return isAccount && name !== 'error' ? value === true : !!value;
  };
  return (
    names.some((name) => (YES.test(name) || NO.test(name)) && isNo(name)) ||
    (!isAccount && !!answer.reason && !names.some((name) => YES.test(name)))
  );
}

/** Those of its class too, such as a `Response`'s getters, but no methods. */
function namesIn(object: Record<string, unknown>): string[] {
  const names: string[] = [];
  for (let each: object | null = object; each; each = Object.getPrototypeOf(each) as object | null)
    for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(each)))
      if (typeof value !== 'function') names.push(name);
  return names;
}
