import type { PeerState } from '../session/peer.js';
import type { RoomGame } from './platform.js';
import type { Presence } from './protocol.js';
import type { RoomEvent } from './room.js';

/** A shorter silence is a hitch, and play goes on through it. */
const SILENT_MS = 1500;

type Seat = Pick<Presence, 'visit' | 'game'>;

/** A server of release 1.1 does not name its games. */
function isSameGame(a: Seat, b: Seat): boolean {
  return !!a.game && a.game === b.game;
}

/** Whether a page can play, and whether it is back in the same seat and game as before. */
export class PlayState {
  isPlaying = false;
  /** The server as it last welcomed us, and as it was when we last played. */
  #seat?: Seat;
  #played?: Seat;
  /** The server as we knew it from a seat that we have lost. It is about to leave. */
  #formerServer?: PeerState;
  /** Those whose newest packet was old at the last check. */
  #doubted = new Set<PeerState>();
  #silent = new Set<PeerState>();

  constructor(
    readonly game: RoomGame,
    readonly isOnline: () => boolean,
    readonly emit: (event: RoomEvent) => void,
  ) {}

  /** For a listener that comes late. */
  get event(): Extract<RoomEvent, { type: 'play' }> {
    return { type: 'play', isPlaying: this.isPlaying, isNewSeat: false, isNewGame: false };
  }

  noteWelcome(server: Presence): void {
    if (server.visit === this.#seat?.visit) return;
    const before = this.#seat;
    this.#seat = server;
    this.#formerServer = this.game.peersById.get(server.id);
    this.review();
    if (before && !isSameGame(before, server)) this.game.internalObserver?.newGame();
  }

  /** To be called now and then. One check proves nothing, since a page that was blocked has yet to catch up. */
  check(): void {
    const now = this.game.now();
    const old = [...this.game.peersById.values()].filter(
      ({ reached, clockOffsetMs }) => now - reached - clockOffsetMs > SILENT_MS,
    );
    this.#silent = new Set(old.filter((peer) => this.#doubted.has(peer)));
    this.#doubted = new Set(old);
    this.review();
  }

  review(): void {
    const { peersById, server, closed } = this.game;
    const isHeard = (peer: PeerState | undefined): boolean =>
      !!peer && peer !== this.#formerServer && !this.#silent.has(peer);
    const canPlay = server
      ? isHeard(peersById.get(server))
      : this.isOnline() || [...peersById.values()].some(isHeard);
    if ((canPlay && !closed) !== this.isPlaying) this.#toggle();
  }

  #toggle(): void {
    const [before, seat] = [this.#played, this.#seat];
    const isPlaying = (this.isPlaying = !this.isPlaying);
    const isNewSeat = isPlaying && !!before && before.visit !== seat!.visit;
    const isNewGame = isNewSeat && !isSameGame(before, seat!);
    if (isPlaying) this.#played = seat;
    this.emit({ ...this.event, isNewSeat, isNewGame });
  }
}
