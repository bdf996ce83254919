// Converts between the matrices of engines and the position, rotation and scale of an object.

import type { Quaternion, Vector3 } from '../codec/types.js';
import { rotate } from '../motion/quaternion.js';
import { cross, difference, dot, length, scaled, sum } from './values.js';

export interface Transform {
  position: Vector3;
  rotation: Quaternion;
  scale: Vector3;
}

type Axes = [Vector3, Vector3, Vector3];

/** An affine matrix: where it puts the three unit vectors and the origin. */
export interface Matrix {
  axes: Axes;
  origin: Vector3;
}

export function identity(): Transform {
  return {
    position: { x: 0, y: 0, z: 0 },
    rotation: { x: 0, y: 0, z: 0, w: 1 },
    scale: { x: 1, y: 1, z: 1 },
  };
}

/** `base`, with the parts that `change` has. */
export function merge(base: Transform, change: Partial<Transform>): Transform {
  return {
    position: change.position ?? base.position,
    rotation: change.rotation ?? base.rotation,
    scale: change.scale ?? base.scale,
  };
}

/** three.js and Babylon keep the 16 numbers in the same order. */
export function fromElements(elements: ArrayLike<number>): Matrix {
  const vectorAt = (at: number): Vector3 => ({
    x: elements[at]!,
    y: elements[at + 1]!,
    z: elements[at + 2]!,
  });
  return { axes: [vectorAt(0), vectorAt(4), vectorAt(8)], origin: vectorAt(12) };
}

export function toElements({ axes, origin }: Matrix): number[] {
  return [...axes, origin].flatMap(({ x, y, z }, column) => [x, y, z, column === 3 ? 1 : 0]);
}

export function compose({ position, rotation, scale }: Transform): Matrix {
  return {
    axes: [
      rotate(rotation, { x: scale.x, y: 0, z: 0 }),
      rotate(rotation, { x: 0, y: scale.y, z: 0 }),
      rotate(rotation, { x: 0, y: 0, z: scale.z }),
    ],
    origin: position,
  };
}

/** Turns and scales a vector, and does not move it. */
export function applyAxes({ axes }: Matrix, { x, y, z }: Vector3): Vector3 {
  return sum(sum(scaled(axes[0], x), scaled(axes[1], y)), scaled(axes[2], z));
}

/** `inner`, and then `outer`. */
export function product(outer: Matrix, inner: Matrix): Matrix {
  return {
    axes: inner.axes.map((axis) => applyAxes(outer, axis)) as Axes,
    origin: sum(applyAxes(outer, inner.origin), outer.origin),
  };
}

/** Whether two matrices differ by no more than 32-bit arithmetic explains. */
export function isNear(a: Matrix, b: Matrix): boolean {
  const others = toElements(b);
  return toElements(a).every(
    (value, index) => Math.abs(value - others[index]!) <= 1e-5 * Math.max(1, Math.abs(value)),
  );
}

function determinant([x, y, z]: Axes): number {
  return dot(x, cross(y, z));
}

/** `undefined` if the matrix flattens space. */
export function invert({ axes, origin }: Matrix): Matrix | undefined {
  const factor = 1 / determinant(axes);
  if (!Number.isFinite(factor)) return undefined;
  const [x, y, z] = axes;
  const rows: Axes = [cross(y, z), cross(z, x), cross(x, y)];
  const column = (key: keyof Vector3): Vector3 =>
    scaled({ x: rows[0][key], y: rows[1][key], z: rows[2][key] }, factor);
  const inverse: Matrix = { axes: [column('x'), column('y'), column('z')], origin };
  inverse.origin = scaled(applyAxes(inverse, origin), -1);
  return inverse;
}

/** A unit vector is taken to lie along another if less than this sticks out. */
const PARALLEL = 1e-6;

/** Three perpendicular unit vectors along `axes`. `spares` stand in for axes of no length. */
function perpendicularAxes(axes: Axes, spares: Axes): Axes {
  const found: (Vector3 | undefined)[] = [undefined, undefined, undefined];
  let count = 0;
  const offer = (index: number, candidate: Vector3): void => {
    if (count === 2 || found[index]) return;
    let rest = candidate;
    for (const unit of found) if (unit) rest = difference(rest, scaled(unit, dot(rest, unit)));
    if (length(rest) <= PARALLEL * length(candidate)) return;
    found[index] = scaled(rest, 1 / length(rest));
    count++;
  };
  for (const candidates of [axes, spares]) candidates.forEach((axis, index) => offer(index, axis));
  return found.map(
    (unit, index) => unit ?? cross(found[(index + 1) % 3]!, found[(index + 2) % 3]!),
  ) as Axes;
}

/** Of the two quaternions that turn the unit vectors to `axes`, the one nearer to `near`. */
function rotationOf([x, y, z]: Axes, near: Quaternion): Quaternion {
  // Each row is a multiple of the answer. The one with the largest diagonal is the most precise.
  const rows = [
    [1 + x.x - y.y - z.z, x.y + y.x, x.z + z.x, y.z - z.y],
    [x.y + y.x, 1 - x.x + y.y - z.z, y.z + z.y, z.x - x.z],
    [x.z + z.x, y.z + z.y, 1 - x.x - y.y + z.z, x.y - y.x],
    [y.z - z.y, z.x - x.z, x.y - y.x, 1 + x.x + y.y + z.z],
  ] as const;
  const diagonal = rows.map((row, index) => row[index]!);
  const row = rows[diagonal.indexOf(Math.max(...diagonal))] ?? rows[3];
  const vector = { x: row[0], y: row[1], z: row[2] };
  const factor = (dot(vector, near) + row[3] * near.w < 0 ? -1 : 1) / Math.hypot(...row);
  return { ...scaled(vector, factor), w: row[3] * factor };
}

/**
 * Shear is lost. A matrix does not say which axis is mirrored, or where an axis of no length
 * points: `hint` settles those, so that the result does not jump between equal answers.
 */
export function decompose({ axes, origin }: Matrix, hint: Transform = identity()): Transform {
  const signs = [hint.scale.x, hint.scale.y, hint.scale.z].map((part) => (part < 0 ? -1 : 1));
  const unmirrored = axes.map((axis, index) => scaled(axis, signs[index]!)) as Axes;
  if (determinant(unmirrored) < 0) {
    const mirrored = Math.max(signs.indexOf(-1), 0);
    unmirrored[mirrored] = scaled(unmirrored[mirrored]!, -1);
  }
  const spares = compose({ ...identity(), rotation: hint.rotation }).axes;
  const units = perpendicularAxes(unmirrored, spares);
  return {
    position: origin,
    rotation: rotationOf(units, hint.rotation),
    scale: { x: dot(axes[0], units[0]), y: dot(axes[1], units[1]), z: dot(axes[2], units[2]) },
  };
}
