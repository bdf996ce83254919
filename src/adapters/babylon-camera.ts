// Reads and writes where a Babylon camera is and which way it looks.

import { badValue } from '../codec/error.js';
import type { Quaternion, Vector3 } from '../codec/types.js';
import { rotate } from '../motion/quaternion.js';
import { type BabylonEntity, type BabylonParent, forwardSign } from './babylon.js';
import {
  compose,
  decompose,
  fromElements,
  identity,
  invert,
  merge,
  product,
  type Transform,
} from './transform.js';
import { difference, dot, scaled, setRotation, setVector, sum } from './values.js';

/**
 * What a Babylon.js `Camera` must have. It is read as its view, with a scale of 1.
 *
 * It can be written only if it extends `TargetCamera`, as all but `Camera` and `GeospatialCamera`
 * do. It keeps its Euler angles or its quaternion, whichever it uses. Writing turns on
 * `updateUpVectorFromRotation`, and a `lockedTarget` still aims it. An `ArcRotateCamera` keeps its
 * radius and its limits and gets a new target, and a roll tilts its `upVector`.
 */
export interface BabylonCamera extends BabylonEntity {
  /** Where it is, relative to its parent. */
  readonly position: Vector3;
  /** The matrix from the world to its view. */
  getViewMatrix(): {
    /** The matrix's 16 numbers. */
    readonly m: ArrayLike<number>;
  };
}

interface BabylonVector extends Vector3 {
  clone(): BabylonVector;
}

interface Camera extends BabylonCamera {
  readonly parent?: BabylonParent | null;
  readonly targetScreenOffset?: { x: number; y: number };
}

interface TargetCamera extends Camera {
  readonly rotation: Vector3 & { toQuaternion(): Quaternion & { toEulerAngles(): Vector3 } };
  readonly rotationQuaternion?: Quaternion | null;
  upVector: BabylonVector;
  updateUpVectorFromRotation: boolean;
}

interface ArcRotateCamera extends TargetCamera {
  readonly radius: number;
  setTarget(target: BabylonVector): void;
  rebuildAnglesAndRadius(): void;
}

/** Radians. The wire rounds a rotation by less, so a level camera stays level. */
const LEAST_ROLL = 0.004;
/** Radians. Babylon keeps an orbit 0.01 away from its poles. */
const NEAR_POLE = 0.02;

/** An orbiting camera can be drawn from beside its `position`. */
function screenShift({ targetScreenOffset }: Camera, rotation: Quaternion): Vector3 {
  return rotate(rotation, { x: targetScreenOffset?.x ?? 0, y: targetScreenOffset?.y ?? 0, z: 0 });
}

export function readBabylonCamera(camera: Camera): Transform {
  // Only the view matrix covers every way to aim a camera. Asking for it also updates `position`.
  let view = fromElements(camera.getViewMatrix().m);
  if (camera.parent) view = product(view, fromElements(camera.parent.getWorldMatrix().m));
  const local = invert(view);
  const { rotation } = local ? decompose(local) : identity();
  const position = difference(camera.position, screenShift(camera, rotation));
  return { ...identity(), position, rotation };
}

function turn(camera: TargetCamera, rotation: Quaternion): void {
  // A camera without a quaternion is given none, as the app's own Euler angles would stop working.
  const quaternion = camera.rotation.toQuaternion();
  setRotation(quaternion, rotation);
  if (camera.rotationQuaternion) setRotation(camera.rotationQuaternion, rotation);
  else setVector(camera.rotation, quaternion.toEulerAngles());
  // Otherwise Babylon updates the up vector for only some turns, and the view rolls.
  camera.updateUpVectorFromRotation = true;
  setVector(camera.upVector, rotate(rotation, { x: 0, y: 1, z: 0 }));
}

/** An orbit follows from its target, which is put straight ahead at the same radius. */
function placeOrbit(camera: ArcRotateCamera, { position, rotation }: Transform): void {
  const babylonVector = (value: Vector3): BabylonVector => {
    const vector = camera.upVector.clone();
    setVector(vector, value);
    return vector;
  };
  const [right, up, depth] = compose({ ...identity(), rotation }).axes;
  const upright = dot(up, camera.upVector);
  const roll = Math.atan2(dot(right, camera.upVector), upright);
  if (Math.abs(roll) > LEAST_ROLL || upright < NEAR_POLE) camera.upVector = babylonVector(up);

  const eye = sum(position, screenShift(camera, rotation));
  const target = sum(eye, scaled(depth, forwardSign(camera) * camera.radius));
  setVector(camera.position, eye);
  camera.setTarget(babylonVector(target));
  camera.rebuildAnglesAndRadius();
}

function orbits(camera: Camera): camera is ArcRotateCamera {
  return 'rebuildAnglesAndRadius' in camera;
}

function hasRotation(camera: Camera): camera is TargetCamera {
  return 'rotation' in camera;
}

export function writeBabylonCamera(camera: Camera, change: Partial<Transform>): void {
  const { position, rotation } = change;
  if (!position && !rotation) return;
  if (orbits(camera)) return placeOrbit(camera, merge(readBabylonCamera(camera), change));
  if (!hasRotation(camera)) throw badValue('node', 'a camera that extends TargetCamera', camera);
  if (position) setVector(camera.position, position);
  if (rotation) turn(camera, rotation);
}
