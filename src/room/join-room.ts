import { GameStateError, textOf } from '../codec/error.js';
import type { TypeDefinition } from '../codec/type-definition.js';
import { hasWebRtc } from '../facade/browser.js';
import { checkJoinOptions, enterRoom } from './enter-room.js';
import { configurationOf } from './mesh.js';
import { PAGE, PageGame } from './page-platform.js';
import { roomUrlOf } from './room-url.js';
import type { JoinOptions, Room } from './room.js';

/**
 * Joins the room at a URL such as `ws://localhost:8080/lobby`, whose path is the room's name. A
 * relative URL refers to the page's own server. With `match`, `code` or `create`, the URL may be
 * the server's alone. It resolves once the server has let us in, and the other players then come as
 * the game's `join` events.
 *
 * The first join is not retried. It rejects with `server-unreachable`, `join-refused`, `room-full`,
 * `room-locked`, `room-not-found`, `server-unavailable`, `limit-exceeded`, `timeout`,
 * `invalid-value`, `unsupported-version`, `unsupported-browser` or the signal's reason. Unless you
 * pass `worker`, it loads the built-in worker with a dynamic `import()`, and rejects with
 * `worker-failed` if that file does not load.
 */
export async function joinRoom<D extends TypeDefinition = never>(
  url: string | URL,
  options: JoinOptions<D> = {},
): Promise<Room<D>> {
  if (!PageGame.isSupported())
    throw new GameStateError('unsupported-browser', 'joinRoom needs a browser with workers');
  const untyped = { ...options } as unknown as JoinOptions;
  const address = roomUrlOf(url);
  checkJoinOptions(untyped);
  checkIceServers(untyped);
  untyped.worker ||= (await loadBuiltInWorker(untyped.signal)) as Worker;
  return (await enterRoom(address, untyped, PAGE)) as unknown as Room<D>;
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

function checkIceServers(options: JoinOptions): void {
  if (!hasWebRtc() || (!options.iceServers && !options.iceTransportPolicy)) return;
  try {
    new RTCPeerConnection(configurationOf(options)).close();
  } catch (cause) {
    const message = `The browser refuses iceServers or iceTransportPolicy: ${textOf(cause)}`;
    throw new GameStateError('invalid-value', message, { path: 'iceServers', cause });
  }
}
