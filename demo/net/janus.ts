import { joinRoom, type Room as VideoRoom } from '../../examples/janus/room.js';
import type { Game, Types } from '../game/objects.js';
import { randomId, settings } from '../settings.js';
import { JANUS_PATH } from './paths.js';
import { playVoice, type Room, type Status } from './room.js';

const CHECK_MS = 1000;

/** The same game through an SFU: one connection up and one down, however many play. */
export class JanusRoom implements Room {
  status: Status = 'connecting';
  #room?: VideoRoom<Types>;
  #wanted?: MediaStreamTrack;
  #published?: MediaStreamTrack;

  constructor(readonly game: Game) {
    void this.#stayJoined();
  }

  async setVoice(track: MediaStreamTrack | null): Promise<void> {
    this.#wanted = track ?? undefined;
  }

  /** Joins afresh after a failure, and to put the microphone in the carrier's place. */
  async #stayJoined(): Promise<void> {
    while (!this.game.closed) {
      const hasFailed = /failed|closed/.test(this.#room?.up.connectionState ?? 'closed');
      if (hasFailed || this.#wanted !== this.#published) await this.#join();
      await new Promise((resolve) => setTimeout(resolve, CHECK_MS));
    }
  }

  async #join(): Promise<void> {
    const old = this.#room;
    this.#room = undefined;
    this.#published = this.#wanted;
    try {
      await old?.leave();
      this.#room = await joinRoom(this.game, {
        url: location.origin.replace('http', 'ws') + JANUS_PATH,
        room: settings.room,
        name: randomId(),
        voice: this.#published,
        onVoice: playVoice,
      });
      this.status = 'online';
    } catch (error) {
      console.warn(error);
      this.status = 'offline';
    }
  }
}
