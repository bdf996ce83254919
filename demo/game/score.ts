import { GameStateError } from 'gamestate-rtp';
import { BOT_ID, type Game, type GamePeer, type Team } from './objects.js';
import { Scoreboard, type Totals } from './scoreboard.js';

/** `scorer` is absent for a goal of our own. */
type GoalListener = (team: Team, scorer?: GamePeer) => void;

const RETRY_MS = 1000;

/** The score, which every player keeps, and tells the others in messages. */
export class Score {
  readonly board = new Scoreboard();
  readonly #goalListeners: GoalListener[] = [];
  /** Another person has come, and the practice goals are gone. */
  onWipe?: () => void;

  constructor(readonly game: Game) {
    const hear = (peer: GamePeer, totals: Totals): boolean =>
      this.board.hear(totals, { isPractice: peer.id === BOT_ID });
    game.on('Goal', ({ peer, message }) => {
      if (hear(peer, message)) this.#announce(message.team, peer);
    });
    game.on('Score', ({ peer, message }) => void hear(peer, message));
    game.on('join', ({ peer }) => {
      this.#noteCompany();
      // A newcomer gets no earlier messages. Everyone tells them, as the scorer may have left.
      this.#tell(peer.id);
    });
    game.on('leave', () => this.#noteCompany());
  }

  onGoal(listener: GoalListener): void {
    this.#goalListeners.push(listener);
  }

  /** Counts a goal that went in while the ball was ours. */
  addGoal(team: Team): void {
    this.board.addGoal(team);
    // Without `to`, it would also wait for those who are still connecting, and count for them.
    const to = [...this.game.peers.keys()];
    if (to.length)
      this.game.send({ type: 'Goal', team, ...this.board.totals }, { to }).catch(this.#retry);
    this.#announce(team);
  }

  #noteCompany(): void {
    const hasCompany = [...this.game.peers.keys()].some((id) => id !== BOT_ID);
    if (this.board.setCompany(hasCompany)) this.onWipe?.();
  }

  #announce(team: Team, scorer?: GamePeer): void {
    for (const listener of this.#goalListeners) listener(team, scorer);
  }

  #tell(peerId: string): void {
    if (this.game.closed || !this.game.peers.has(peerId)) return;
    this.game.send({ type: 'Score', ...this.board.totals }, { to: peerId }).catch(this.#retry);
  }

  /** Someone who cannot hear us yet is told again. One who left or refused it needs no score. */
  readonly #retry = (error: unknown): void => {
    if (!(error instanceof GameStateError)) throw error;
    for (const { peer, code } of error.missed ?? [])
      if (peer && code === 'peer-unreachable') setTimeout(() => this.#tell(peer), RETRY_MS);
  };
}
