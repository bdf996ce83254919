import type { Quaternion, Vector2, Vector3 } from '../codec/types.js';

/** The fields that `RapierWorld` keeps in a 2D rigid body. Spread them into a type's `fields`. */
export const BODY_2D = {
  /** Where the body is, rounded to 0.001. */
  position: { type: 'vector2', interpolate: true, precision: 0.001 },
  /** Its angle in radians, rounded to 0.001. */
  rotation: { type: 'angle', interpolate: true, precision: 0.001 },
  /** In units per second, rounded to 0.002. */
  velocity: { type: 'vector2', precision: 0.002 },
  /** In radians per second, rounded to 0.005. */
  angularVelocity: { type: 'f32', precision: 0.005 },
  /** Whether Rapier has put it to sleep. */
  isSleeping: 'boolean',
} as const;

/** The same for a 3D rigid body. */
export const BODY_3D = {
  /** Where the body is, rounded to 0.001. */
  position: { type: 'vector3', interpolate: true, precision: 0.001 },
  /** Which way it faces, rounded to 0.002 rad. */
  rotation: { type: 'quaternion', interpolate: true, precision: 0.002 },
  /** In units per second, rounded to 0.002. */
  velocity: { type: 'vector3', precision: 0.002 },
  /** In radians per second, rounded to 0.005. */
  angularVelocity: { type: 'vector3', precision: 0.005 },
  /** Whether Rapier has put it to sleep. */
  isSleeping: 'boolean',
} as const;

/** As `BODY_2D`, with nothing rounded. It takes about three times the bytes, and lets a page match its host to the bit. */
export const EXACT_BODY_2D = {
  /** Where the body is. */
  position: { type: 'vector2', interpolate: true },
  /** Its angle in radians. */
  rotation: { type: 'angle', interpolate: true },
  /** In units per second. */
  velocity: 'vector2',
  /** In radians per second. */
  angularVelocity: 'f32',
  /** Whether Rapier has put it to sleep. */
  isSleeping: 'boolean',
} as const;

/** The same for a 3D rigid body. A `quaternion` is too coarse for that, so the rotation also goes in full. */
export const EXACT_BODY_3D = {
  /** Where the body is. */
  position: { type: 'vector3', interpolate: true },
  /** The rotation to draw. */
  rotation: { type: 'quaternion', interpolate: true },
  /** In units per second. */
  velocity: 'vector3',
  /** In radians per second. */
  angularVelocity: 'vector3',
  /** Whether Rapier has put it to sleep. */
  isSleeping: 'boolean',
  /** The rotation to simulate, as four f32. */
  exactRotation: { type: 'struct', fields: { x: 'f32', y: 'f32', z: 'f32', w: 'f32' } },
} as const;

export interface BodyState {
  position: Vector2 & Partial<Vector3>;
  rotation: number | Quaternion;
  velocity: Vector2;
  angularVelocity: number | Vector3;
  isSleeping: boolean;
  exactRotation?: BodyState['rotation'];
}

/** What is used of Rapier's `RigidBody`, in 2D and in 3D. */
export interface RigidBody {
  readonly handle: number;
  translation(): BodyState['position'];
  rotation(): BodyState['rotation'];
  linvel(): BodyState['velocity'];
  angvel(): BodyState['angularVelocity'];
  isSleeping(): boolean;
  setTranslation(value: BodyState['position'], wakes: boolean): void;
  setRotation(value: BodyState['rotation'], wakes: boolean): void;
  setLinvel(value: BodyState['velocity'], wakes: boolean): void;
  setAngvel(value: BodyState['angularVelocity'], wakes: boolean): void;
  sleep(): void;
  wakeUp(): void;
}

/** In metres and radians. */
const NEAR = 0.005;
const ZERO = { x: 0, y: 0, z: 0 };

function distance(a: BodyState['position'], b: BodyState['position']): number {
  return Math.abs(a.x - b.x) + Math.abs(a.y - b.y) + Math.abs((a.z ?? 0) - (b.z ?? 0));
}

function angle(a: BodyState['rotation'], b: BodyState['rotation']): number {
  if (typeof a === 'number') return 2 * Math.abs(Math.sin((a - (b as number)) / 2));
  const { x, y, z, w } = b as Quaternion;
  const sign = Math.sign(a.x * x + a.y * y + a.z * z + a.w * w);
  return 2 * Math.hypot(a.x - sign * x, a.y - sign * y, a.z - sign * z, a.w - sign * w);
}

function areSame(a: unknown, b: unknown): boolean {
  if (typeof a !== 'object') return a === b;
  const [first, second] = [a as Quaternion, b as Quaternion];
  return (
    first.x === second.x && first.y === second.y && first.z === second.z && first.w === second.w
  );
}

/** Reads and writes one rigid body. */
export class BodyAccess {
  /** What it reads as while it sleeps, and where it then really is. */
  #asleep?: { state: BodyState; at: BodyState['position'] };
  /** Rapier finds no contacts for a body that is moved and put to sleep at once, so it stays awake for one step. */
  #sleepsAfterStep = false;
  /** Rapier gives back a rotation that is a bit or two from what it was given. */
  #turned?: { given: BodyState['rotation']; held: BodyState['rotation'] };

  constructor(
    readonly body: RigidBody,
    readonly lengthUnit: number,
    readonly isExact: boolean,
  ) {}

  /** Whether it was written as asleep, and is awake for one step. */
  get isSettling(): boolean {
    return this.#sleepsAfterStep;
  }

  get readsAsAsleep(): boolean {
    return !!this.#asleep && (this.#sleepsAfterStep || this.body.isSleeping());
  }

  read(): BodyState {
    const { body } = this;
    const [position, isSleeping] = [body.translation(), body.isSleeping()];
    const asleep = isSleeping || this.#sleepsAfterStep ? this.#asleep : undefined;
    if (asleep && areSame(position, asleep.at)) return asleep.state;
    const [rotation, velocity, angularVelocity] = [this.#rotation(), body.linvel(), body.angvel()];
    const state: BodyState = { position, rotation, velocity, angularVelocity, isSleeping };
    if (this.isExact && typeof rotation === 'object') state.exactRotation = rotation;
    this.#asleep = isSleeping ? { state, at: position } : undefined;
    return state;
  }

  /** What is left out of the pose stays as it is, and a speed that is left out is zero. */
  write(given: Partial<BodyState>): void {
    const { body } = this;
    const [at, facing] = [body.translation(), this.#rotation()];
    const { position = at, isSleeping = false, velocity = ZERO } = given;
    const rotation = given.exactRotation ?? given.rotation ?? facing;
    const { angularVelocity = typeof rotation === 'number' ? 0 : ZERO } = given;
    // Moving a body wakes it. So one that sleeps nearly where it should only reads as if it had been moved.
    const staysPut =
      isSleeping &&
      body.isSleeping() &&
      this.#isNear(position, at) &&
      angle(rotation, facing) < NEAR;
    if (!staysPut) {
      if (!areSame(position, at)) body.setTranslation(position, false);
      if (this.isExact || !areSame(rotation, facing)) this.#turn(rotation);
      body.setLinvel(velocity, false);
      body.setAngvel(angularVelocity, false);
      if (body.isSleeping()) body.wakeUp();
    }
    this.#sleepsAfterStep = isSleeping && !staysPut;
    const exactRotation = this.isExact ? rotation : undefined;
    const state = isSleeping && {
      position,
      rotation,
      velocity,
      angularVelocity,
      isSleeping,
      exactRotation,
    };
    this.#asleep = state ? { state, at: staysPut ? at : body.translation() } : undefined;
  }

  /** To be called before a step. A body that has been given a speed since `write` is awake in earnest. */
  isPushed(): boolean {
    if (!this.#sleepsAfterStep || !this.#asleep) return false;
    const { velocity, angularVelocity } = this.#asleep.state;
    return !this.#movesAt(velocity, angularVelocity);
  }

  /** Whether it is still about where it slept. */
  hasStayed(): boolean {
    return !!this.#asleep && this.#isNear(this.body.translation(), this.#asleep.at);
  }

  /** For a body that has stayed. */
  sleep(): void {
    if (this.body.isSleeping()) return;
    this.#asleep!.at = this.body.translation();
    this.body.sleep();
  }

  /** Leaves a body that moves just as `write` would leave it with what `read` gives. */
  afterStep(): void {
    const { body } = this;
    this.#sleepsAfterStep = false;
    if (!this.isExact || body.isSleeping()) return;
    const rotation = body.rotation();
    if (areSame(rotation, this.#turned?.held ?? NaN)) return;
    // Rapier never lets a body sleep that is turned in each step, however little.
    if (!this.#movesAt(ZERO, typeof rotation === 'number' ? 0 : ZERO)) this.#turn(rotation);
  }

  #movesAt(velocity: BodyState['velocity'], spin: BodyState['angularVelocity']): boolean {
    const own = this.body.angvel();
    const difference =
      typeof own === 'number' ? Math.abs(own - (spin as number)) : distance(own, spin as Vector3);
    return difference < NEAR && this.#isNear(this.body.linvel(), velocity);
  }

  #isNear(a: BodyState['position'], b: BodyState['position']): boolean {
    return distance(a, b) < NEAR * this.lengthUnit;
  }

  #rotation(): BodyState['rotation'] {
    const held = this.body.rotation();
    return this.#turned && areSame(held, this.#turned.held) ? this.#turned.given : held;
  }

  #turn(given: BodyState['rotation']): void {
    this.body.setRotation(given, false);
    if (this.isExact) this.#turned = { given, held: this.body.rotation() };
  }
}
