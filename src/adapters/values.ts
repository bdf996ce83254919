import type { Quaternion, Vector3 } from '../codec/types.js';

/** An object without the times and rates that `publish` fills in. */
export type Untimed<O> = Omit<
  O,
  'time' | 'buttonsTime' | 'velocity' | 'rotationIn1s' | 'scaleRate'
>;

// Engines keep their values behind getters, which spreading would miss.
export function copyVector({ x, y, z }: Vector3): Vector3 {
  return { x, y, z };
}

export function copyRotation({ x, y, z, w }: Quaternion): Quaternion {
  return { x, y, z, w };
}

/** Engines let a rotation's length stray. One that has no length is left for `publish` to refuse. */
export function normalized({ x, y, z, w }: Quaternion): Quaternion {
  const actual = Math.hypot(x, y, z, w);
  const size = actual > 0 && Math.abs(actual - 1) > 1e-6 ? actual : 1;
  return { x: x / size, y: y / size, z: z / size, w: w / size };
}

export function inverse({ x, y, z, w }: Quaternion): Quaternion {
  return { x: -x, y: -y, z: -z, w };
}

export function difference(a: Vector3, b: Vector3, factor = 1): Vector3 {
  return { x: (a.x - b.x) * factor, y: (a.y - b.y) * factor, z: (a.z - b.z) * factor };
}

export function setVector(target: Vector3, { x, y, z }: Vector3): void {
  target.x = x;
  target.y = y;
  target.z = z;
}

export function setRotation(target: Quaternion, rotation: Quaternion): void {
  setVector(target, rotation);
  target.w = rotation.w;
}

export function scaled({ x, y, z }: Vector3, factor: number): Vector3 {
  return { x: x * factor, y: y * factor, z: z * factor };
}

export function sum(a: Vector3, b: Vector3): Vector3 {
  return { x: a.x + b.x, y: a.y + b.y, z: a.z + b.z };
}

export function dot(a: Vector3, b: Vector3): number {
  return a.x * b.x + a.y * b.y + a.z * b.z;
}

export function cross(a: Vector3, b: Vector3): Vector3 {
  return { x: a.y * b.z - a.z * b.y, y: a.z * b.x - a.x * b.z, z: a.x * b.y - a.y * b.x };
}

export function length({ x, y, z }: Vector3): number {
  return Math.hypot(x, y, z);
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null;
}
