import { hasWebRtc } from '../facade/browser.js';
import { GameState } from '../facade/game-state.js';
import { Dialler } from './dialler.js';
import type { Platform } from './platform.js';
import { PlayerLink } from './player-link.js';

/** A room's game can do without WebRTC. */
export class PageGame extends GameState {
  static override isSupported(): boolean {
    return [typeof Worker, typeof WebSocket].every((type) => type === 'function');
  }

  takeSeat(server: string, seatMs: number | undefined): void {
    this.messenger.noteSeat(server, seatMs);
    this.requests.noteRestart(server);
    this.workerClient.tell((api) => api.noteServer(server));
  }
}

export const PAGE: Platform<PageGame, PlayerLink> = {
  openSocket: (url) => new WebSocket(url),
  callsWith: () => (hasWebRtc() ? 'anyone' : 'no one'),
  playsSound: true,
  createGame: (options) => new PageGame(options),
  openLink: (game, settings) => game.addLink((parts, id) => new PlayerLink(parts, id, settings)),
  keepCalling: (other, context, owner) => new Dialler(other, context, owner),
};
