import fc from 'fast-check';
import { Bone, Group, Object3D, PerspectiveCamera, Scene, SpotLight, Vector3 } from 'three';
import { WebXRController } from 'three/src/renderers/webxr/WebXRController.js';
import { describe, expect, it } from 'vitest';
import { objectFromNode, objectToNode } from './index.js';
import { emulatedHeadset } from './testing/emulator.js';
import { angle, distance, elementsOf, expectMatrix, POSE, turn } from './testing/helpers.js';

const START = {
  position: { x: 1, y: 2, z: 3 },
  rotation: turn(1, 2, 3, 0.9),
  scale: { x: 2, y: 1, z: 4 },
};

function posed(node = new Object3D()) {
  node.position.copy(START.position);
  node.quaternion.copy(START.rotation);
  node.scale.copy(START.scale);
  return node;
}

function manual(pose = START) {
  const node = new Object3D();
  node.matrixAutoUpdate = false;
  node.matrix.fromArray(elementsOf(pose));
  return node;
}

function manualWorld(node = new Object3D()) {
  node.matrixWorldAutoUpdate = false;
  node.matrixWorld.fromArray(elementsOf(START));
  return node;
}

const pivoted = (node) => Object.assign(node, { pivot: new Vector3(1, -2, 0.5) });

/** The local matrix after the update that a render makes. */
function drawn(node) {
  node.parent.parent.updateMatrixWorld();
  return node.parent.matrixWorld.clone().invert().multiply(node.matrixWorld).elements;
}

describe.each([
  ['a camera', () => posed(new PerspectiveCamera())],
  ['a bone', () => posed(new Bone())],
  ['a light', () => posed(new SpotLight())],
  ['a pivot', () => pivoted(posed())],
  ['a manual matrix', manual],
  ['a manual matrix with a pivot', () => pivoted(manual())],
  ['a manual world matrix', manualWorld],
])('%s', (_, create) => {
  function inScene() {
    const [node, parent] = [create(), new Group()];
    parent.position.set(7, 8, 9);
    parent.rotation.set(1, 2, 3);
    parent.scale.setScalar(2);
    new Scene().add(parent.add(node));
    return node;
  }

  it('is read as it will be drawn', () => {
    const node = inScene();
    const object = objectFromNode(node, 1);
    expectMatrix(drawn(node), object);
  });

  it('is drawn as it was written', () => {
    const node = inScene();
    drawn(node);
    objectToNode(POSE, node);
    expectMatrix(drawn(node), POSE);
    node.updateMatrix();
    expectMatrix(node.matrix.elements, POSE);
  });

  it('keeps its rotation and scale when it is only moved', () => {
    const node = inScene();
    const before = objectFromNode(node, 1);
    objectToNode({ position: POSE.position }, node);
    expectMatrix(drawn(node), { ...before, position: POSE.position });
  });
});

it('turns about the pivot when it is given no position', () => {
  const node = pivoted(posed());
  objectToNode({ rotation: POSE.rotation }, node);
  expect(node.position).toMatchObject(START.position);
});

it('leaves a sheared matrix alone when it only hides the node', () => {
  const node = manual();
  const sheared = node.matrix.makeShear(1, 0, 0, 0, 0, 0).clone();
  objectToNode({ active: false }, node);
  expect([node.matrix, node.visible]).toEqual([sheared, false]);
});

it("takes a manual node's own vectors as the pose", () => {
  const node = manual();
  node.position.copy(POSE.position);
  objectToNode({ position: node.position }, node);
  expectMatrix(node.matrix.elements, { ...START, position: POSE.position });
});

it('updates the view of a camera with a manual world matrix', () => {
  const camera = manualWorld(new PerspectiveCamera());
  const pose = { ...POSE, scale: { x: 1, y: 1, z: 1 } };
  objectToNode(pose, camera);
  expectMatrix(camera.matrixWorldInverse.invert().elements, pose);
});

it('reads any matrix with mirrored or flattened axes', () => {
  const size = fc.constantFrom(-2, -1, 0, 0.001, 3);
  const part = fc.integer({ min: -2, max: 2 });
  const rotation = fc
    .record({ x: part, y: part, z: part, w: part })
    .filter(({ x, y, z, w }) => Math.hypot(x, y, z, w) > 0);
  fc.assert(
    fc.property(fc.record({ x: size, y: size, z: size }), rotation, (scale, rotation) => {
      const node = manual({ ...START, rotation, scale });
      const object = objectFromNode(node, 1);
      expectMatrix(node.matrix.elements, object, 1e-9);
      expect(Math.hypot(...Object.values(object.rotation))).toBeCloseTo(1, 9);
    }),
    { numRuns: 3000 },
  );
});

it.each([
  [1, -2, 1],
  [-1, -1, 3],
  [0, 2, 0],
  [0, 0, 0],
])('keeps the rotation and the scale %i, %i, %i that made a matrix', (x, y, z) => {
  const node = posed(manual());
  node.scale.set(x, y, z);
  node.updateMatrix();
  const { rotation, scale } = objectFromNode(node, 1);
  expect(distance(scale, { x, y, z })).toBeLessThan(1e-9);
  expect(angle(rotation, START.rotation)).toBeLessThan(1e-6);
});

it("reads and writes the group of three.js's XR controller", async () => {
  const xr = await emulatedHeadset();
  const controller = new WebXRController();
  const grip = controller.getGripSpace();
  xr.inFrame((frame) => {
    const source = xr.source('left');
    controller.update(source, frame, xr.space);
    expectMatrix(
      frame.getPose(source.gripSpace, xr.space).transform.matrix,
      objectFromNode(grip, 1),
    );
  });
  objectToNode(POSE, grip);
  grip.updateMatrixWorld();
  expectMatrix(grip.matrixWorld.elements, POSE);
});

it('normalises the rotation that attach() leaves under a stretched parent', () => {
  const [scene, parent, child] = [new Scene(), new Group(), posed()];
  parent.scale.set(1, 8, 1);
  scene.add(parent.add(child)).updateMatrixWorld();
  scene.attach(child);
  expect(Math.abs(child.quaternion.length() - 1)).toBeGreaterThan(0.05);
  const { x, y, z, w } = objectFromNode(child, 1).rotation;
  expect([x, y, z, w]).toEqual(
    child.quaternion
      .normalize()
      .toArray()
      .map((part) => expect.closeTo(part)),
  );
});
