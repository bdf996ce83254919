//   Loc1  f32 x, y, z                Rot1  f16 i, j, k of a unit quaternion with w >= 0
//   Loc2  Loc1, f16 x, y, z per s    Rot2  Rot1 now, Rot1 one second on

import type { ByteReader } from '../byte-reader.js';
import type { ByteWriter } from '../byte-writer.js';
import { checkFloat, FLOAT_OVERFLOW, HALF_OVERFLOW } from '../float.js';
import { setThreeHalves } from '../half-float.js';
import type { MovingPose, Quaternion, Vector3 } from '../types.js';

const parts = /* @__PURE__ */ new Float32Array(12);

export function vectorAt(values: Float32Array, at: number): Vector3 {
  return { x: values[at]!, y: values[at + 1]!, z: values[at + 2]! };
}

export function rotationAt(values: Float32Array, at: number): Quaternion {
  const x = values[at]!;
  const y = values[at + 1]!;
  const z = values[at + 2]!;
  const rest = 1 - x * x - y * y - z * z;
  return { x, y, z, w: rest < 0 ? 0 : Math.sqrt(rest) };
}

export function readVector(reader: ByteReader): Vector3 {
  return vectorAt(reader.floats(parts, 3, 0), 0);
}

export function readRate(reader: ByteReader): Vector3 {
  return vectorAt(reader.floats(parts, 0, 3), 0);
}

export function readRotation(reader: ByteReader): Quaternion {
  return rotationAt(reader.floats(parts, 0, 3), 0);
}

/** All four parts, as a game's own types have it. */
export function readQuaternion(reader: ByteReader): Quaternion {
  const values = reader.floats(parts, 0, 4);
  return { x: values[0]!, y: values[1]!, z: values[2]!, w: values[3]! };
}

/** The twelve numbers of Loc2 and Rot2, until the next read. A pose of their own would be slower to copy. */
export function readPose(reader: ByteReader): Float32Array {
  return reader.floats(parts, 3, 9);
}

export function writeVector(writer: ByteWriter, { x, y, z }: Vector3): void {
  const areNumbers = typeof x === 'number' && typeof y === 'number' && typeof z === 'number';
  // One sum clears nearly all vectors. The rest get a closer look.
  if (!areNumbers || !(Math.abs(x) + Math.abs(y) + Math.abs(z) < FLOAT_OVERFLOW))
    return void writer.f32(x).f32(y).f32(z);
  const at = writer.take(12);
  const { view } = writer;
  view.setFloat32(at, x);
  view.setFloat32(at + 4, y);
  view.setFloat32(at + 8, z);
}

/** What to multiply a quaternion by, so that its w is not negative. */
function signOf(w: number): number {
  if (typeof w !== 'number' || !(Math.abs(w) < 2)) checkFloat(w, HALF_OVERFLOW);
  return w < 0 ? -1 : 1;
}

export function writeRate(writer: ByteWriter, { x, y, z }: Vector3): void {
  writer.halves([x, y, z]);
}

export function writeRotation(writer: ByteWriter, { x, y, z, w }: Quaternion): void {
  const at = writer.take(6);
  setThreeHalves(writer.view, at, x, y, z, signOf(w));
}

export function writePose(writer: ByteWriter, pose: MovingPose): void {
  const { position, velocity, rotation: now, rotationIn1s: next } = pose;
  writeVector(writer, position);
  const at = writer.take(18);
  const { view } = writer;
  setThreeHalves(view, at, velocity.x, velocity.y, velocity.z, 1);
  setThreeHalves(view, at + 6, now.x, now.y, now.z, signOf(now.w));
  setThreeHalves(view, at + 12, next.x, next.y, next.z, signOf(next.w));
}
