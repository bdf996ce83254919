// Reads and writes a Babylon light, which has a direction where other nodes have a rotation.

import type { Quaternion, Vector3 } from '../codec/types.js';
import { multiply, rotate } from '../motion/quaternion.js';
import { type BabylonEntity, forwardSign } from './babylon.js';
import { identity, type Transform } from './transform.js';
import { copyVector, scaled, setVector } from './values.js';

/** What is used of a Babylon.js `Light`. Whichever of `position` and `direction` it has is written. */
export interface BabylonLight extends BabylonEntity {
  /** Only tells a light from other nodes. It is not sent. */
  readonly intensity: number;
  /** Where it is, for the kinds of light that have a place. */
  readonly position?: Vector3;
  /** Where it shines. It is sent as a rotation from the scene's forward axis. */
  readonly direction?: Vector3;
}

/** Turns +Z to a direction, without roll. */
function facing({ x, y, z }: Vector3): Quaternion {
  const halfYaw = Math.atan2(x, z) / 2;
  const halfPitch = Math.atan2(-y, Math.hypot(x, z)) / 2;
  const yaw = { x: 0, y: Math.sin(halfYaw), z: 0, w: Math.cos(halfYaw) };
  return multiply(yaw, { x: Math.sin(halfPitch), y: 0, z: 0, w: Math.cos(halfPitch) }, yaw);
}

export function readBabylonLight(light: BabylonLight): Transform {
  const transform = identity();
  if (light.position) transform.position = copyVector(light.position);
  if (light.direction) transform.rotation = facing(scaled(light.direction, forwardSign(light)));
  return transform;
}

export function writeBabylonLight(light: BabylonLight, change: Partial<Transform>): void {
  const { position, direction } = light;
  // A spot light moves its projected texture only after a setter has run.
  if (position && change.position) {
    setVector(position, change.position);
    Object.assign(light, { position });
  }
  if (direction && change.rotation) {
    setVector(direction, rotate(change.rotation, { x: 0, y: 0, z: forwardSign(light) }));
    Object.assign(light, { direction });
  }
}
