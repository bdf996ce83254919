import type { Integer } from '../codec/integer.js';
import type { Head1, Quaternion, SixDOF1, Vector3 } from '../codec/types.js';
import { rotate } from '../motion/quaternion.js';
import { copyRotation, copyVector, difference, type Untimed } from './values.js';

/** What is read of an `XRPose` or an `XRView`. */
export interface XRPoseLike {
  /** The pose, in the space that was asked for. */
  readonly transform: {
    /** Where it is, in metres. */
    readonly position: Vector3;
    /** Which way it faces. */
    readonly orientation: Quaternion;
  };
}

/** What is read of an `XRFrame`. */
export interface XRFrameLike {
  /** The head's pose, or nothing while it is untracked. */
  getViewerPose(space: object):
    | (XRPoseLike & {
        /** A pose for each eye. The distance between two gives `ipd`. */
        readonly views: readonly (XRPoseLike & {
          /** `'left'`, `'right'` or `'none'`. */
          readonly eye: string;
        })[];
      })
    | null
    | undefined;
  /** The pose of a grip or a target ray, or nothing while it is untracked. */
  getPose(space: object, baseSpace: object): XRPoseLike | null | undefined;
  /** The pose of a hand's joint. Absent in a browser that tracks no hands. */
  getJointPose?(joint: object, baseSpace: object): XRPoseLike | null | undefined;
}

/** What is read of an `XRInputSource`. */
export interface XRInputSourceLike {
  /** `'left'`, `'right'` or `'none'`. A controller with none gets `left: false`. */
  readonly handedness: string;
  /** Where it points. */
  readonly targetRaySpace: object;
  /** Where it is held. A gaze or a screen touch has none. */
  readonly gripSpace?: object | null;
  /** Its joints, if it is a tracked hand. */
  readonly hand?: {
    /** The space of the joint with this name. */
    get(joint: string): object | undefined;
  } | null;
}

function poseOf({ transform }: XRPoseLike): { position: Vector3; rotation: Quaternion } {
  return {
    position: copyVector(transform.position),
    rotation: copyRotation(transform.orientation),
  };
}

/** The viewer's head in `space`, with `ipd` if there are two eyes. `undefined` while untracked. */
export function headFromXR(
  frame: XRFrameLike,
  space: object,
  id: Integer,
): Untimed<Head1> | undefined {
  const pose = frame.getViewerPose(space);
  if (!pose) return undefined;
  const head: Untimed<Head1> = { type: 'Head1', id, ...poseOf(pose) };
  const [left, right] = ['left', 'right'].map((side) => pose.views.find(({ eye }) => eye === side));
  if (left && right) {
    const { x, y, z } = difference(left.transform.position, right.transform.position);
    head.ipd = Math.hypot(x, y, z);
  }
  return head;
}

/**
 * A controller's grip in `space`, with `pointer` one metre along its target ray. `undefined` while
 * untracked, and for a source with no grip, such as a gaze.
 */
export function controllerFromXR(
  frame: XRFrameLike,
  space: object,
  source: XRInputSourceLike,
  id: Integer,
): Untimed<SixDOF1> | undefined {
  const grip = source.gripSpace && frame.getPose(source.gripSpace, space);
  if (!grip) return undefined;
  const left = source.handedness === 'left';
  const controller: Untimed<SixDOF1> = { type: 'SixDOF1', id, left, ...poseOf(grip) };
  const ray = frame.getPose(source.targetRaySpace, space)?.transform;
  // The ray runs along -Z.
  if (ray)
    controller.pointer = difference(
      ray.position,
      rotate(copyRotation(ray.orientation), { x: 0, y: 0, z: 1 }),
    );
  return controller;
}
