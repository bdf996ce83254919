import type { Presence } from './protocol.js';
import type { RoomEvent } from './room.js';

type Seat = Pick<Presence, 'visit' | 'game'>;

/** Whether a page can play, and whether it is back in the same seat and game as before. */
export class PlayState {
  isPlaying = false;
  /** The server as it last welcomed us, and as it was when we last played. */
  #seat?: Seat;
  #played?: Seat;

  constructor(readonly emit: (event: RoomEvent) => void) {}

  /** For a listener that comes late. */
  get event(): Extract<RoomEvent, { type: 'play' }> {
    return { type: 'play', isPlaying: this.isPlaying, isNewSeat: false, isNewGame: false };
  }

  /** Returns whether the seat is a new one. */
  noteWelcome(server: Seat): boolean {
    const isNew = server.visit !== this.#seat?.visit;
    this.#seat = server;
    if (isNew) this.set(false);
    return isNew;
  }

  set(isPlaying: boolean): void {
    if (isPlaying === this.isPlaying) return;
    const [before, seat] = [this.#played, this.#seat];
    const isNewSeat = isPlaying && !!before && before.visit !== seat!.visit;
    // A server of release 1.1 does not name its games.
    const isNewGame = isNewSeat && (!seat!.game || seat!.game !== before.game);
    this.isPlaying = isPlaying;
    if (isPlaying) this.#played = seat;
    this.emit({ ...this.event, isNewSeat, isNewGame });
  }
}
