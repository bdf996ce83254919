import { GameStateError } from 'gamestate-rtp';
import type { Game, GamePeer, Team } from './objects.js';

type Totals = Record<Team, number>;
/** `scorer` is absent for a goal of our own. */
type GoalListener = (team: Team, scorer?: GamePeer) => void;

const MAX_GOALS = 999;
const RETRY_MS = 1000;

/**
 * The score, which every player keeps. Messages carry totals and the higher total wins, so their
 * order does not matter, and hearing the same score from several players does no harm.
 */
export class Score {
  readonly totals: Totals = { blue: 0, orange: 0 };
  readonly #listeners: GoalListener[] = [];

  constructor(readonly game: Game) {
    game.on('Goal', ({ peer, message }) => {
      if (this.#merge(message)) this.#announce(message.team, peer);
    });
    game.on('Score', ({ message }) => void this.#merge(message));
    // A newcomer gets no earlier messages. Everyone tells them, as the scorer may have left.
    game.on('join', ({ peer }) => this.#tell(peer.id));
  }

  onGoal(listener: GoalListener): void {
    this.#listeners.push(listener);
  }

  /** Counts a goal that went in while the ball was ours. */
  addGoal(team: Team): void {
    this.#merge({ ...this.totals, [team]: this.totals[team] + 1 });
    this.game.send({ type: 'Goal', team, ...this.totals }).catch(this.#retry);
    this.#announce(team);
  }

  /** Says whether the score changed. */
  #merge(heard: Totals): boolean {
    const { totals } = this;
    const before = totals.blue + totals.orange;
    for (const team of ['blue', 'orange'] as const)
      totals[team] = Math.min(MAX_GOALS, Math.max(totals[team], heard[team]));
    return totals.blue + totals.orange > before;
  }

  #announce(team: Team, scorer?: GamePeer): void {
    for (const listener of this.#listeners) listener(team, scorer);
  }

  #tell(peerId: string): void {
    if (this.game.closed || !this.game.peers.has(peerId)) return;
    this.game.send({ type: 'Score', ...this.totals }, { to: peerId }).catch(this.#retry);
  }

  /** Someone who cannot hear us yet is told again. One who left or refused it needs no score. */
  readonly #retry = (error: unknown): void => {
    if (!(error instanceof GameStateError)) throw error;
    for (const { peer, code } of error.missed ?? [])
      if (peer && code === 'peer-unreachable') setTimeout(() => this.#tell(peer), RETRY_MS);
  };
}
