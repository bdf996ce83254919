import { Object3D, Vector3 } from 'three';
import { expect, it } from 'vitest';
import { objectFromNode, objectToNode } from './index.js';
import { angle, overTheWire, POSE, refusal, turn } from './testing/helpers.js';

function posed() {
  const node = new Object3D();
  node.position.set(1, 2, 3);
  node.rotation.set(0.3, -0.8, 0.5);
  node.scale.set(2, 1, 0.5);
  node.visible = false;
  return node;
}

it('carries a three.js node to another', () => {
  const [from, to] = [posed(), new Object3D()];
  const object = overTheWire(objectFromNode(from, 5, 0));
  expect(object).toMatchObject({ type: 'Object2', id: 5, parent: 0 });
  objectToNode(object, to);
  expect([to.position, to.scale, to.visible]).toEqual([from.position, from.scale, false]);
  expect(to.rotation.y).toBeCloseTo(-0.8, 2);
  expect(angle(to.quaternion, from.quaternion)).toBeLessThan(0.002);
});

it('copies values, and leaves alone what an object lacks', () => {
  const node = posed();
  const object = objectFromNode(node, 1);
  objectToNode({ position: { x: 9, y: 9, z: 9 } }, node);
  expect(object.position).toEqual({ x: 1, y: 2, z: 3 });
  expect([node.position.x, node.scale.x, node.visible]).toEqual([9, 2, false]);
});

it('reads and writes a Babylon-style node that has only Euler angles', () => {
  let enabled = true;
  const node = {
    position: new Vector3(),
    scaling: new Vector3(3, 3, 3),
    rotation: { toQuaternion: () => turn(0, 1, 0, 1) },
    rotationQuaternion: null,
    isEnabled: () => enabled,
    setEnabled: (value) => (enabled = value),
  };
  expect(objectFromNode(node, 1)).toMatchObject({ scale: { x: 3 }, active: true });
  expect(angle(objectFromNode(node, 1).rotation, turn(0, 1, 0, 1))).toBeLessThan(1e-6);
  objectToNode(objectFromNode(posed(), 1), node);
  expect(objectFromNode(node, 1)).toEqual(objectFromNode(posed(), 1));
});

it.each([[null], [undefined], [7], ['mesh'], [{}], [new Vector3()], [{ quaternion: {} }]])(
  'refuses %j as a node',
  (value) => {
    expect(() => objectFromNode(value, 1)).toThrow(refusal('node'));
    expect(() => objectToNode(POSE, value)).toThrow(refusal('node'));
  },
);

it('refuses a missing object', () => {
  expect(() => objectToNode(undefined, posed())).toThrow(refusal('object'));
});
