import type { Quaternion, Vector2, Vector3 } from '../codec/types.js';

/** The fields that `RapierWorld` keeps in a 2D rigid body. Spread them into a type's `fields`. */
export const BODY_2D = {
  position: { type: 'vector2', interpolate: true, precision: 0.001 },
  rotation: { type: 'angle', interpolate: true, precision: 0.001 },
  velocity: { type: 'vector2', precision: 0.002 },
  angularVelocity: { type: 'f32', precision: 0.005 },
  isSleeping: 'boolean',
} as const;

/** The same for a 3D rigid body. */
export const BODY_3D = {
  position: { type: 'vector3', interpolate: true, precision: 0.001 },
  rotation: { type: 'quaternion', interpolate: true, precision: 0.002 },
  velocity: { type: 'vector3', precision: 0.002 },
  angularVelocity: { type: 'vector3', precision: 0.005 },
  isSleeping: 'boolean',
} as const;

export interface BodyState {
  position: Vector2 & Partial<Vector3>;
  rotation: number | Quaternion;
  velocity: Vector2;
  angularVelocity: number | Vector3;
  isSleeping: boolean;
}

/** What is used of Rapier's `RigidBody`, in 2D and in 3D. */
export interface RigidBody {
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

/** Reads and writes one rigid body. */
export class BodyAccess {
  /** What it reads as while it sleeps, and where it then really is. */
  #asleep?: { state: BodyState; at: BodyState['position'] };

  constructor(
    readonly body: RigidBody,
    readonly lengthUnit: number,
  ) {}

  read(): BodyState {
    const { body } = this;
    const [position, isSleeping] = [body.translation(), body.isSleeping()];
    if (isSleeping && this.#asleep && !distance(position, this.#asleep.at))
      return this.#asleep.state;
    const [rotation, velocity, angularVelocity] = [body.rotation(), body.linvel(), body.angvel()];
    const state = { position, rotation, velocity, angularVelocity, isSleeping };
    this.#asleep = isSleeping ? { state, at: position } : undefined;
    return state;
  }

  /** What is left out of the pose stays as it is, and a speed that is left out is zero. */
  write(given: Partial<BodyState>): void {
    const { body } = this;
    const { position = body.translation(), rotation = body.rotation(), isSleeping = false } = given;
    const { velocity = ZERO, angularVelocity = typeof rotation === 'number' ? 0 : ZERO } = given;
    // Rapier wakes a body that has been moved, even one that is then put to sleep. So one that
    // nearly is where it should sleep stays there, and only reads as if it had been moved.
    const staysPut =
      isSleeping &&
      distance(position, body.translation()) < NEAR * this.lengthUnit &&
      angle(rotation, body.rotation()) < NEAR;
    if (!staysPut) {
      body.setTranslation(position, false);
      body.setRotation(rotation, false);
    }
    if (!isSleeping) {
      body.setLinvel(velocity, false);
      body.setAngvel(angularVelocity, false);
    }
    if (isSleeping !== body.isSleeping()) body[isSleeping ? 'sleep' : 'wakeUp']();
    const state = isSleeping && { position, rotation, velocity, angularVelocity, isSleeping };
    this.#asleep = state ? { state, at: body.translation() } : undefined;
  }
}
