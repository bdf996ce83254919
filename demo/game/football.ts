import type { SampleMode } from 'gamestate-rtp';
import { Vector3 } from 'three';
import { BALL_ID, BOT_ID, Id, type Ball, type Game, type World } from './objects.js';
import { BALL_RADIUS, keepBallIn, PLAYER_RADIUS, roll } from './pitch.js';
import type { Score } from './score.js';

const REACH = BALL_RADIUS + PLAYER_RADIUS;
const KICK_REACH = REACH + 0.5;

/** The room's ball. Whoever touches it claims it, rolls it and calls its goals. */
export class Football {
  readonly state = {
    type: 'Ball',
    id: BALL_ID,
    position: new Vector3(0, BALL_RADIUS, 0),
    velocity: new Vector3(),
  } satisfies Ball;
  #hasJumped = false;
  /** It has not been put in play since another person came. */
  #isFromPractice = true;

  /** Every player starts with a ball. When they meet, the host's is the one that stays. */
  constructor(
    readonly game: Game,
    readonly world: World,
    readonly score: Score,
  ) {
    this.publish();
  }

  get isOurs(): boolean {
    return this.world.controls('Ball', BALL_ID);
  }

  /** Shows the ball where its owner has it. */
  follow(mode: SampleMode): void {
    if (this.isOurs) return;
    this.world.sample('Ball', BALL_ID, { mode, into: this.state });
    const newest = this.world.get('Ball', BALL_ID);
    if (newest && mode === 'predicted') keepBallIn(this.state.position, newest.position);
  }

  /** Lets our player push or kick the ball, and rolls it if it is ours. `kickSpeed` is 0 unless they kick. */
  step(player: Vector3, playerVelocity: Vector3, kickSpeed: number, seconds: number): void {
    const { position, velocity } = this.state;
    this.#endPractice();
    const away = position.clone().sub(player).setY(0);
    const distance = away.length();
    away.normalize();
    const closing = playerVelocity.dot(away) - velocity.dot(away);
    const kicks = kickSpeed > 0 && distance < KICK_REACH;
    const pushes = distance < REACH && closing > 0;
    if ((kicks || pushes) && !this.isOurs) void this.world.claim('Ball', BALL_ID);
    if (kicks) velocity.copy(away).multiplyScalar(kickSpeed).setY(3.5);
    else if (pushes) velocity.addScaledVector(away, closing * 1.5);

    const scorer = this.isOurs && roll(position, velocity, seconds);
    if (!scorer) return;
    this.score.addGoal(scorer);
    this.#putInCentre(4);
  }

  /** A hidden tab is too slow to roll the ball, so it goes to someone who is looking. */
  passOn(): void {
    const peers = [...this.game.peers.values()];
    const player = peers.find((peer) => peer.get('Profile', Id.profile)?.away === false);
    if (player && this.isOurs) this.world.give('Ball', BALL_ID, player);
  }

  publish(): void {
    const isNew = this.world.isHost && !this.world.ownerOf('Ball', BALL_ID);
    if (this.isOurs || isNew)
      this.world.publish(this.state, { teleport: this.#hasJumped, priority: 10 });
    this.#hasJumped = false;
  }

  /** A shot from practice must not go in during the match. The bot's ball comes to us a moment after it leaves. */
  #endPractice(): void {
    const owner = this.world.ownerOf('Ball', BALL_ID);
    const isBots = owner !== 'self' && owner?.id === BOT_ID;
    if (!this.score.board.hasCompany) this.#isFromPractice = true;
    else if (this.#isFromPractice && owner && !isBots) {
      this.#isFromPractice = false;
      if (this.isOurs) this.#putInCentre(BALL_RADIUS);
    }
  }

  #putInCentre(height: number): void {
    this.state.position.set(0, height, 0);
    this.state.velocity.set(0, 0, 0);
    this.#hasJumped = true;
  }
}
