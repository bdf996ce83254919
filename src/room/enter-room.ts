import { badValue } from '../codec/error.js';
import { checkMaxBitrate } from '../session/publishing.js';
import { leaveUnderWay } from './identity.js';
import { checkWish } from './listing.js';
import { copyData } from './own-data.js';
import type { Platform } from './platform.js';
import { RoomClient } from './room-client.js';
import type { JoinOptions, Room } from './room.js';

/** Most of these are first used when another player comes, which is too late to learn of a mistake. */
export function checkJoinOptions(options: JoinOptions): void {
  const { data = {}, token = '', interest, maxBitrate } = options;
  copyData(data);
  if (typeof token !== 'string' && typeof token !== 'function')
    throw badValue('token', 'a string or a function', token);
  if (interest !== undefined && typeof interest !== 'function')
    throw badValue('interest', 'a function', interest);
  checkMaxBitrate(maxBitrate);
  checkWish(options);
  options.signal?.throwIfAborted();
}

export async function enterRoom(url: URL, options: JoinOptions, platform: Platform): Promise<Room> {
  // A game that has just been closed leaves its room in a microtask.
  await undefined;
  await leaveUnderWay(url);
  options.signal?.throwIfAborted();
  return new Promise(
    (resolve, reject) => new RoomClient(url, options, platform, { resolve, reject }),
  );
}
