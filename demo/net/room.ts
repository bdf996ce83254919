import type { Room as MeshRoom } from 'gamestate-rtp/room';
import type { Game, Types } from '../game/objects.js';

export type Status = 'connecting' | 'online' | 'offline' | 'closed';

/** A way to reach the other players. The game does not care which. */
export interface Room {
  readonly game: Game;
  readonly status: Status;
  /** The SDK's room, which knows its players before their state arrives. An SFU has none. */
  readonly mesh?: MeshRoom<Types>;
  /** Sends a microphone, or stops doing so. */
  setVoice(track: MediaStreamTrack | null): Promise<void>;
  /** Tells of the room's own errors, each with a way to ask whether it still holds. */
  onError?(listener: (error: Error, isTrue?: () => boolean) => void): void;
}

/** Plays a peer's voice until its track ends. */
export function playVoice(track: MediaStreamTrack): void {
  const audio = new Audio();
  audio.srcObject = new MediaStream([track]);
  const play = (): void => {
    // A page that has not been touched yet may not make a sound.
    audio.play().catch(() => {
      for (const type of ['pointerup', 'keydown']) addEventListener(type, play, { once: true });
    });
  };
  play();
  track.onended = () => (audio.srcObject = null);
}
