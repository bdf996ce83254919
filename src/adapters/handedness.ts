import type { Quaternion, Vector3 } from '../codec/types.js';

const VECTORS = ['position', 'velocity', 'pointer'];
const ROTATIONS = ['rotation', 'rotationIn1s'];
const VECTOR_LISTS = ['joints', 'vertices', 'normals'];

/**
 * Converts between the right-handed space of WebXR and three.js and the draft's left-handed one,
 * either way, and returns a shallow copy. It reverses Z in `position`, `velocity`, `pointer`,
 * `rotation`, `rotationIn1s`, `joints`, `vertices` and `normals`. Triangles keep their order.
 */
export function flipHandedness<O extends object>(object: O): O {
  const flipped = { ...object } as Record<string, unknown>;
  for (const name of VECTORS) {
    const vector = flipped[name] as Vector3 | undefined;
    if (vector?.z !== undefined) flipped[name] = { x: vector.x, y: vector.y, z: 0 - vector.z };
  }
  for (const name of ROTATIONS) {
    const q = flipped[name] as Quaternion | undefined;
    if (q?.w !== undefined) flipped[name] = { x: 0 - q.x, y: 0 - q.y, z: q.z, w: q.w };
  }
  // Triangles keep their order: the shape is the same, so they still look counter-clockwise.
  for (const name of VECTOR_LISTS) {
    const list = flipped[name] as number[] | undefined;
    if (typeof list?.[0] === 'number')
      flipped[name] = list.map((value, index) => (index % 3 === 2 ? 0 - value : value));
  }
  return flipped as O;
}
