import { SharedWorld, type Publishable, type SampleMode } from 'gamestate-rtp';
import { Euler, MathUtils, Quaternion, Vector3 } from 'three';
import { handJoints, randomCrown } from './body.js';
import { Football } from './football.js';
import { Id, otherProfiles, type Game, type Profile, type World } from './objects.js';
import { Pickups } from './pickups.js';
import { attackOf, keepOnPitch } from './pitch.js';
import { Score } from './score.js';

/** What a person, or the bot, wants to do now. */
export interface Intent {
  /** Along the floor, and up to 1 long. */
  move: Vector3;
  kick: boolean;
  wave: boolean;
  /** A headset's head and hands, in place of animated ones. */
  tracked?: Publishable[];
}

const PUBLISH_MS = 1000 / 30;
const STEP_SECONDS = 0.01;
const SPEED = 5;
const KICK_SPEED = 10;
/** What a pickup multiplies a speed by. */
const BOOST = 1.5;
const UP = new Vector3(0, 1, 0);

/** The player that this side controls: moves it, and publishes it. */
export class Player {
  readonly position = new Vector3();
  readonly world: World;
  readonly score: Score;
  readonly ball: Football;
  readonly pickups: Pickups;
  readonly profile: Profile;
  readonly crown = randomCrown();
  /** Its pose is relative to the head, so it is published once and still follows. */
  readonly hat = {
    type: 'Object1',
    id: Id.hat,
    parent: Id.head,
    position: { x: 0.05, y: 0.27, z: 0.03 },
    rotation: new Quaternion().setFromEuler(new Euler(0.12, 0, -0.2)),
    scale: { x: 1, y: 1, z: 1 },
    active: true,
  } as const;
  /** The head and the hands. */
  body: Publishable[] = [];
  mode: SampleMode = 'predicted';
  readonly #velocity = new Vector3();
  #heading = Math.PI;
  #wave = 0;
  #movedAt = performance.now();
  #hasJumped = false;

  constructor(
    readonly game: Game,
    name: string,
    readonly intend: () => Intent,
  ) {
    const joinedAt = Date.now() + Math.random();
    this.profile = { type: 'Profile', id: Id.profile, name, team: 'blue', joinedAt, away: false };
    this.world = new SharedWorld(game);
    this.score = new Score(game);
    this.ball = new Football(game, this.world, this.score);
    this.pickups = new Pickups(this.world);
    this.score.onGoal(() => this.pickups.sendHome());
    this.#spawn();
    game.publish([this.crown, this.hat, this.profile]);

    // A timer, so that others see us move smoothly however slowly this machine draws.
    const timer = setInterval(
      () => (game.closed ? clearInterval(timer) : this.#tick()),
      PUBLISH_MS,
    );
  }

  setProfile(changes: Partial<Profile>): void {
    this.game.publish(Object.assign(this.profile, changes));
  }

  /** Catches up with the clock, in steps too short for the ball to pass through anything. */
  advance(): void {
    const now = performance.now();
    const elapsed = Math.min(0.5, (now - this.#movedAt) / 1000);
    this.#movedAt = now;
    const { move, kick, wave, tracked } = this.intend();
    const wanted = move.clone().multiplyScalar(SPEED * (this.pickups.has('speed') ? BOOST : 1));
    const kickSpeed = kick ? KICK_SPEED * (this.pickups.has('kick') ? BOOST : 1) : 0;
    this.ball.follow(this.mode);
    if (this.profile.away) this.ball.passOn();

    for (let left = elapsed; left > 0; left -= STEP_SECONDS) {
      const seconds = Math.min(left, STEP_SECONDS);
      this.#velocity.lerp(wanted, 1 - Math.exp(-10 * seconds));
      keepOnPitch(this.position.addScaledVector(this.#velocity, seconds));
      this.ball.step(this.position, this.#velocity, kickSpeed, seconds);
    }
    // Someone who waves turns to the camera.
    const facing = wave ? Math.PI : move.lengthSq() ? Math.atan2(-move.x, -move.z) : this.#heading;
    const turn = MathUtils.euclideanModulo(facing - this.#heading + Math.PI, 2 * Math.PI) - Math.PI;
    this.#heading += MathUtils.damp(0, turn, 10, elapsed);
    this.#wave = MathUtils.damp(this.#wave, Number(wave), 10, elapsed);
    this.body = tracked ?? this.#animate(now / 1000);
  }

  #tick(): void {
    this.#evenOutTeams();
    if (this.profile.away !== document.hidden) this.setProfile({ away: document.hidden });
    this.advance();
    // As one array, the head and the hands arrive together or not at all.
    this.game.publish(this.body, { teleport: this.#hasJumped });
    this.ball.publish();
    this.pickups.update(this.position);
    this.#hasJumped = false;
  }

  /** The newest player of a team that is two ahead changes sides. */
  #evenOutTeams(): void {
    const { team, joinedAt } = this.profile;
    const others = otherProfiles(this.game);
    const mates = others.filter((other) => other.team === team);
    if (2 * mates.length <= others.length || mates.some((mate) => mate.joinedAt > joinedAt)) return;
    this.setProfile({ team: team === 'blue' ? 'orange' : 'blue' });
    this.#spawn();
  }

  #spawn(): void {
    this.position.set(-3.5 * attackOf(this.profile.team), 0, Math.random() * 4 - 2);
    this.#hasJumped = true;
  }

  #animate(time: number): Publishable[] {
    const pace = Math.min(1, this.#velocity.length() / SPEED);
    const facing = new Quaternion().setFromAxisAngle(UP, this.#heading);
    const place = (
      offset: Vector3,
      angles: Euler,
    ): { position: Vector3; rotation: Quaternion } => ({
      position: offset.applyQuaternion(facing).add(this.position),
      rotation: new Quaternion().setFromEuler(angles).premultiply(facing),
    });
    const hands = [-1, 1].map((side): Publishable => {
      const left = side < 0;
      const wave = left ? 0 : this.#wave;
      const swing = side * pace * Math.sin(time * 11) * 0.3;
      const offset = new Vector3(side * (0.55 + wave * 0.12), 0.75 + wave * 0.7, swing - 0.15);
      const roll = wave * Math.sin(time * 9) * 0.45;
      const curl = (1 - wave) * (0.3 + 0.6 * pace + 0.1 * Math.sin(time * 2));
      return {
        type: 'Hand2',
        id: left ? Id.leftHand : Id.rightHand,
        left,
        velocity: this.#velocity,
        joints: handJoints(left, curl),
        ...place(offset, new Euler(wave * 1.5, roll, -Math.PI / 2 - side * (1 - wave) * 0.6)),
      };
    });
    const headAt = new Vector3(0, 1.4 + Math.sin(time * 3) * 0.03, -0.12 * pace);
    const head = place(headAt, new Euler(0.25 - 0.3 * pace, 0, 0));
    return [{ type: 'Head1', id: Id.head, velocity: this.#velocity, ...head }, ...hands];
  }
}
