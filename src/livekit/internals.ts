// All that we use of livekit-client beyond its public API. Chromium takes a transform only in the
// task that makes a sender or a receiver, and the client has no event there. So we find its peer
// connections as they are made, and watch those.

import type { LocalTrack, Room } from 'livekit-client';
import { GameStateError } from '../codec/error.js';

interface Transport {
  _pc?: unknown;
}

interface Engine {
  pcManager?: { publisher: Transport; subscriber?: Transport };
  on(
    event: 'transportsCreated',
    listener: (...transports: (Transport | undefined)[]) => void,
  ): void;
}

interface RoomInternals {
  /** Replaced by each `connect` after the first. */
  engine?: Engine;
  localParticipant: { setupEngine(engine: Engine): void };
}

export interface ConnectionListener {
  /** `pc` is new, or was there before the listener. */
  connection(pc: RTCPeerConnection): void;
  misfit(error: GameStateError): void;
}

/** A room is hooked once, and tells whichever listener it has now. */
const hooks = new WeakMap<Room, { listener?: ConnectionListener }>();

export function misfitError(lack: string): GameStateError {
  const message = `This livekit-client does not fit gamestate-rtp: ${lack}. Use a version from 2.9 to 2.25`;
  return new GameStateError('unsupported-version', message);
}

export function checkClient(room: Room): void {
  const { engine, localParticipant } = room as unknown as RoomInternals;
  if (!(room.remoteParticipants instanceof Map)) throw misfitError('it has no remoteParticipants');
  if (
    typeof localParticipant.setupEngine !== 'function' ||
    (engine && typeof engine.on !== 'function')
  )
    throw misfitError('its engine cannot be found');
}

/** Tells of each peer connection before anything is added to it, and of those that exist already. */
export function watchConnections(
  room: Room,
  listener: ConnectionListener,
  signal: AbortSignal,
): void {
  const { engine, localParticipant } = room as unknown as RoomInternals;
  const isHooked = hooks.has(room);
  const hook = hooks.get(room) ?? {};
  hooks.set(room, Object.assign(hook, { listener }));
  signal.addEventListener('abort', () => (hook.listener = undefined));
  if (!isHooked) {
    if (engine) watchEngine(engine, hook);
    const setupEngine = localParticipant.setupEngine.bind(localParticipant);
    localParticipant.setupEngine = (next) => (watchEngine(next, hook), setupEngine(next));
  }
  tell(listener, [engine?.pcManager?.publisher, engine?.pcManager?.subscriber]);
}

/** Keeps the room from telling the app that a microphone is silent, when it is our carrier. */
export function skipSilenceCheck(track: LocalTrack): void {
  Object.assign(track, { checkForSilence: () => Promise.resolve(false) });
}

function watchEngine(engine: Engine, hook: { listener?: ConnectionListener }): void {
  engine.on(
    'transportsCreated',
    (...transports) => hook.listener && tell(hook.listener, transports),
  );
}

function tell(listener: ConnectionListener, transports: (Transport | undefined)[]): void {
  for (const transport of transports) {
    // It is null once the transport has closed.
    if (!transport || transport._pc === null) continue;
    if (transport._pc instanceof RTCPeerConnection) listener.connection(transport._pc);
    else listener.misfit(misfitError('its peer connection cannot be found'));
  }
}
