import { badValue, GameStateError, textOf } from '../codec/error.js';
import type { TypeDefinition } from '../codec/type-definition.js';
import { hasWebRtc } from '../facade/browser.js';
import { checkMaxBitrate } from '../session/publishing.js';
import { leaveUnderWay } from './identity.js';
import { configurationOf } from './mesh.js';
import { copyData } from './own-data.js';
import { RoomClient, RoomGame } from './room-client.js';
import { roomUrlOf } from './room-url.js';
import type { JoinOptions, Room } from './room.js';

/**
 * Joins the room at a URL such as `ws://localhost:8080/lobby`, whose path is the room's name.
 * Resolves once the server has let us in. The other players then come as the game's `join` events.
 * Rejects with `server-unreachable`, `join-refused`, `room-full`, `worker-failed`, or the signal's reason.
 */
export async function joinRoom<D extends TypeDefinition = never>(
  url: string | URL,
  options: JoinOptions<D> = {},
): Promise<Room<D>> {
  if (!RoomGame.isSupported())
    throw new GameStateError('unsupported-browser', 'joinRoom needs a browser with workers');
  const untyped = { ...options } as unknown as JoinOptions;
  const address = roomUrlOf(url);
  checkOptions(untyped);
  const { signal } = untyped;
  signal?.throwIfAborted();
  untyped.worker ||= (await loadBuiltInWorker(signal)) as Worker;
  // A game that has just been closed leaves its room in a microtask.
  await undefined;
  await leaveUnderWay(address);
  signal?.throwIfAborted();
  const room = await new Promise<Room>(
    (resolve, reject) => new RoomClient(address, untyped, { resolve, reject }),
  );
  return room as unknown as Room<D>;
}

/** Bundlers make this a file of its own, which a page that serves its own worker never downloads. */
function loadBuiltInWorker(signal: AbortSignal | undefined): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal!.reason);
    signal?.addEventListener('abort', abort);
    void import('../facade/built-in-worker.js')
      .then(({ BuiltInWorker }) => resolve(BuiltInWorker))
      .catch((cause: unknown) => {
        const message = `The file that holds the built-in worker did not load: ${textOf(cause)}`;
        reject(new GameStateError('worker-failed', message, { cause }));
      })
      .finally(() => signal?.removeEventListener('abort', abort));
  });
}

/** Most of these are first used when another player comes, which is too late to learn of a mistake. */
function checkOptions(options: JoinOptions): void {
  const { data = {}, token = '', interest, maxBitrate } = options;
  copyData(data);
  if (typeof token !== 'string' && typeof token !== 'function')
    throw badValue('token', 'a string or a function', token);
  if (interest !== undefined && typeof interest !== 'function')
    throw badValue('interest', 'a function', interest);
  checkMaxBitrate(maxBitrate);
  if (!hasWebRtc() || (!options.iceServers && !options.iceTransportPolicy)) return;
  try {
    new RTCPeerConnection(configurationOf(options)).close();
  } catch (cause) {
    const message = `The browser refuses iceServers or iceTransportPolicy: ${textOf(cause)}`;
    throw new GameStateError('invalid-value', message, { path: 'iceServers', cause });
  }
}
