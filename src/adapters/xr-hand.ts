import type { Integer } from '../codec/integer.js';
import type { Hand2, Vector3 } from '../codec/types.js';
import { multiply, rotate } from '../motion/quaternion.js';
import {
  copyRotation,
  copyVector,
  difference,
  inverse,
  setVector,
  type Untimed,
} from './values.js';
import type { XRFrameLike, XRInputSourceLike, XRPoseLike } from './xr-pose.js';

/** The names in WebXR's `XRHandJoint`. */
export type JointName =
  | 'wrist'
  | `thumb-${'metacarpal' | 'phalanx-proximal' | 'phalanx-distal' | 'tip'}`
  | `${'index' | 'middle' | 'ring' | 'pinky'}-finger-${
      'metacarpal' | `phalanx-${'proximal' | 'intermediate' | 'distal'}` | 'tip'}`;

const PARTS = ['metacarpal', 'phalanx-proximal', 'phalanx-intermediate', 'phalanx-distal', 'tip'];
const DIGITS = ['thumb', 'index-finger', 'middle-finger', 'ring-finger', 'pinky-finger'];

/** In WebXR's order, base to tip, each with its place in Hand2, which goes tip to base. */
function listJoints(): { name: JointName; at: number }[] {
  const joints = [{ name: 'wrist' as JointName, at: 0 }];
  for (const digit of DIGITS) {
    const parts = PARTS.filter((part) => digit !== 'thumb' || part !== 'phalanx-intermediate');
    const last = joints.length + parts.length - 1;
    parts.forEach((part, index) =>
      joints.push({ name: `${digit}-${part}` as JointName, at: 3 * (last - index) }),
    );
  }
  return joints;
}

const JOINTS = /* @__PURE__ */ listJoints();
const INDEX_KNUCKLE = 6;
const MIDDLE_METACARPAL = 10;
const PINKY_KNUCKLE = 21;
/** The draft's unrotated palm faces +X, and WebXR's faces -Y. */
const PALM_TURN = { x: 0, y: 0, z: -Math.SQRT1_2, w: Math.SQRT1_2 };

/** With the palm facing +X, a left hand has its index finger above its little finger. */
function looksLeft(joints: Float32Array): boolean {
  const heightOf = (joint: number): number => joints[JOINTS[joint]!.at + 1]!;
  return heightOf(INDEX_KNUCKLE) > heightOf(PINKY_KNUCKLE);
}

/**
 * A tracked hand in `space`. `undefined` if the source has no hand, or any joint is untracked.
 *
 * WebXR has no palm joint, so the palm is put halfway along the middle metacarpal. Unrotated, it
 * faces +X and the fingers point along −Z. `joints` are in the palm's space and in Hand2's order,
 * with no rotation or radius. If `handedness` is `'none'`, the hand's shape tells its side.
 */
export function handFromXR(
  frame: XRFrameLike,
  space: object,
  source: XRInputSourceLike,
  id: Integer,
): Untimed<Hand2> | undefined {
  const transforms: XRPoseLike['transform'][] = [];
  for (const { name } of JOINTS) {
    const joint = source.hand?.get(name);
    const pose = joint && frame.getJointPose?.(joint, space);
    if (!pose) return undefined;
    transforms.push(pose.transform);
  }

  // WebXR has no palm joint, so it is put halfway along the middle finger's metacarpal bone.
  const base = transforms[MIDDLE_METACARPAL]!;
  const knuckle = transforms[MIDDLE_METACARPAL + 1]!.position;
  const position = difference(knuckle, difference(knuckle, base.position, 0.5));
  const rotation = multiply(copyRotation(base.orientation), PALM_TURN, copyRotation(PALM_TURN));
  const toPalm = inverse(rotation);
  const joints = new Float32Array(3 * JOINTS.length);
  JOINTS.forEach(({ at }, index) => {
    const { x, y, z } = rotate(toPalm, difference(transforms[index]!.position, position));
    joints.set([x, y, z], at);
  });
  const left = source.handedness === 'none' ? looksLeft(joints) : source.handedness === 'left';
  return { type: 'Hand2', id, left, position, rotation, joints };
}

/**
 * Where each joint is, in the space of the hand's own `position`, by WebXR's names and in its order.
 * The vectors already in `into` are written to, and the rest are added.
 */
export function handToJoints(
  { position, rotation, joints }: Pick<Hand2, 'position' | 'rotation' | 'joints'>,
  into: Partial<Record<JointName, Vector3>> = {},
): Record<JointName, Vector3> {
  const turn = copyRotation(rotation);
  const point = copyVector(position);
  for (const { name, at } of JOINTS) {
    point.x = joints[at]!;
    point.y = joints[at + 1]!;
    point.z = joints[at + 2]!;
    rotate(turn, point);
    point.x += position.x;
    point.y += position.y;
    point.z += position.z;
    setVector((into[name] ??= copyVector(point)), point);
  }
  return into as Record<JointName, Vector3>;
}
