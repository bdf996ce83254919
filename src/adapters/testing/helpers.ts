import { Matrix4, Quaternion, Vector3 } from 'three';
import { expect } from 'vitest';
import { catalogOf } from '../../codec/catalog.js';
import { decode, encode } from '../../codec/index.js';
import { prepare } from '../../session/publishing.js';

export const vector = ({ x, y, z }) => new Vector3(x, y, z);
export const quaternion = ({ x, y, z, w }) => new Quaternion(x, y, z, w).normalize();
export const distance = (a, b) => vector(a).distanceTo(vector(b));
export const angle = (a, b) => quaternion(a).angleTo(quaternion(b));
export const turn = (x, y, z, radians) =>
  new Quaternion().setFromAxisAngle(new Vector3(x, y, z).normalize(), radians);

/** Checks an object as `publish` does, and takes it through the codec. */
export const overTheWire = (object) =>
  decode(encode([prepare(object, catalogOf(undefined), 'gse')]))[0];

export const POSE = {
  position: { x: 4, y: -5, z: 6 },
  rotation: turn(3, -1, 2, 2.2),
  scale: { x: 0.5, y: 3, z: 2 },
};

export const elementsOf = ({ position, rotation, scale = { x: 1, y: 1, z: 1 } }) =>
  new Matrix4().compose(vector(position), quaternion(rotation), vector(scale)).elements;

/** Compares the 16 numbers of an engine's matrix with a pose. */
export function expectMatrix(elements, pose, tolerance = 1e-4) {
  const errors = elementsOf(pose).map((value, index) => Math.abs(value - elements[index]));
  expect(Math.max(...errors)).toBeLessThan(tolerance);
}

export const refusal = (path) =>
  expect.objectContaining({ name: 'GameStateError', code: 'invalid-value', path });
