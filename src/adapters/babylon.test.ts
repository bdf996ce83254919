import { Bone } from '@babylonjs/core/Bones/bone.js';
import { Skeleton } from '@babylonjs/core/Bones/skeleton.js';
import { ArcRotateCamera } from '@babylonjs/core/Cameras/arcRotateCamera.js';
import { Camera } from '@babylonjs/core/Cameras/camera.js';
import { FlyCamera } from '@babylonjs/core/Cameras/flyCamera.js';
import { FreeCamera } from '@babylonjs/core/Cameras/freeCamera.js';
import { TargetCamera } from '@babylonjs/core/Cameras/targetCamera.js';
import { UniversalCamera } from '@babylonjs/core/Cameras/universalCamera.js';
import { NullEngine } from '@babylonjs/core/Engines/nullEngine.js';
import { DirectionalLight } from '@babylonjs/core/Lights/directionalLight.js';
import { HemisphericLight } from '@babylonjs/core/Lights/hemisphericLight.js';
import { PointLight } from '@babylonjs/core/Lights/pointLight.js';
import { SpotLight } from '@babylonjs/core/Lights/spotLight.js';
import { Matrix, Quaternion, Vector3 } from '@babylonjs/core/Maths/math.vector.js';
import { Mesh } from '@babylonjs/core/Meshes/mesh.js';
import { TransformNode } from '@babylonjs/core/Meshes/transformNode.js';
import { Logger } from '@babylonjs/core/Misc/logger.js';
import { Node } from '@babylonjs/core/node.js';
import { Scene } from '@babylonjs/core/scene.js';
import { PerspectiveCamera } from 'three';
import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { flipHandedness, objectFromNode, objectToNode } from './index.js';
import {
  distance,
  elementsOf,
  expectMatrix,
  overTheWire,
  POSE,
  quaternion,
  refusal,
  turn,
  vector,
} from './testing/helpers.js';

// Each new engine would print its version.
Logger.LogLevels = Logger.WarningLogLevel | Logger.ErrorLogLevel;

const v = (x, y, z) => new Vector3(x, y, z);
const changed = (node, change) => (change(node), node);

describe.each(['left', 'right'])('a %s-handed scene', (handedness) => {
  let scene;
  beforeEach(() => {
    scene = new Scene(new NullEngine());
    scene.useRightHandedSystem = handedness === 'right';
  });
  afterEach(() => scene.getEngine().dispose());

  function posed(node, scaling = v(2, 1, 4)) {
    return Object.assign(node, { position: v(1, 2, 3), rotation: v(0.3, -0.8, 0.5), scaling });
  }
  const newParent = () => posed(new TransformNode('parent', scene), v(2, 2, 2));

  /** The local matrix that Babylon itself works out. */
  function drawn(node) {
    const parent = node.parent?.computeWorldMatrix(true) ?? Matrix.Identity();
    return node.computeWorldMatrix(true).multiply(Matrix.Invert(parent)).m;
  }

  const quarterTurn = Matrix.RotationX(Math.PI / 2).multiply(Matrix.Translation(1, 2, 3));
  describe.each([
    ['Euler angles', () => {}],
    ['a quaternion', (mesh) => (mesh.rotationQuaternion = Quaternion.FromEulerAngles(1, 2, 3))],
    ['a pivot point', (mesh) => mesh.setPivotPoint(v(1, -2, 0.5))],
    ['a pivot matrix that turns', (mesh) => mesh.setPivotMatrix(quarterTurn)],
    ['a pre-transform', (mesh) => mesh.setPreTransformMatrix(Matrix.Translation(1, 2, 3))],
    ['a pre-transform that turns', (mesh) => mesh.setPreTransformMatrix(quarterTurn)],
    ['a mirroring pre-transform', (mesh) => mesh.setPreTransformMatrix(Matrix.Scaling(2, 3, -1))],
    ['a scaling determinant', (mesh) => (mesh.scalingDeterminant = -2)],
    ['a pivot and no height', (mesh) => (mesh.setPivotPoint(v(1, 2, 3)).scaling.y = 0)],
    ['a frozen matrix', (mesh) => (mesh.freezeWorldMatrix().position.x = 99)],
    ['a frozen pivot', (mesh) => mesh.setPivotPoint(v(1, 2, 3)).freezeWorldMatrix()],
    ['a given world matrix', (mesh) => mesh.freezeWorldMatrix(quarterTurn.clone())],
    ['a frozen matrix and a moved parent', (mesh) => mesh.freezeWorldMatrix().parent.position.x++],
    [
      'Euler angles on top of a quaternion',
      (mesh) => {
        mesh.rotationQuaternion = Quaternion.FromEulerAngles(1, 2, 3);
        mesh.reIntegrateRotationIntoRotationQuaternion = true;
        mesh.rotation.y = 1;
      },
    ],
  ])('a mesh with %s', (_, prepare) => {
    const create = () => changed(posed(new Mesh('mesh', scene, newParent())), prepare);

    it('is read as it will be drawn', () => {
      const mesh = create();
      const object = objectFromNode(mesh, 1);
      expectMatrix(drawn(mesh), object);
    });

    it('is drawn as it was written', () => {
      const mesh = create();
      const frozen = mesh.isWorldMatrixFrozen;
      objectToNode({ ...POSE, active: false }, mesh);
      expectMatrix(drawn(mesh), POSE);
      expect([mesh.isWorldMatrixFrozen, mesh.isEnabled()]).toEqual([frozen, false]);
    });

    it('keeps its rotation and scale when it is only moved', () => {
      const mesh = create();
      const before = objectFromNode(mesh, 1);
      objectToNode({ position: POSE.position }, mesh);
      expectMatrix(drawn(mesh), { ...before, position: POSE.position });
    });
  });

  it('gives the same properties to a mesh with the same pivot', () => {
    const [from, to] = [posed(new Mesh('from', scene), v(1, -2, 3)), new Mesh('to', scene)];
    for (const mesh of [from, to]) mesh.setPivotPoint(v(1, -2, 0.5));
    objectToNode(objectFromNode(from, 1), to);
    expect(distance(to.position, from.position)).toBeLessThan(1e-6);
    expect(distance(to.scaling, from.scaling)).toBeLessThan(1e-6);
  });

  it.each([
    ['pivoted', (mesh) => mesh.setPivotPoint(v(1, -2, 0.5))],
    ['frozen', (mesh) => mesh.freezeWorldMatrix()],
  ])('leaves a %s mesh its Euler angles when it is given no rotation', (_, prepare) => {
    const mesh = changed(posed(new Mesh('mesh', scene, newParent())), prepare);
    objectToNode({ position: POSE.position, scale: POSE.scale }, mesh);
    expect([mesh.rotationQuaternion, mesh.rotation.y]).toEqual([null, -0.8]);
  });

  it('reads a bone whose matrix was edited in place', () => {
    const bone = new Bone('bone', new Skeleton('skeleton', 'skeleton', scene));
    objectFromNode(bone, 1);
    bone.getLocalMatrix().copyFrom(quarterTurn);
    expectMatrix(quarterTurn.m, objectFromNode(bone, 1));
  });

  it.each(['a bone', 'a linked bone'])('reads and writes %s', (kind) => {
    const skeleton = new Skeleton('skeleton', 'skeleton', scene);
    const bone = new Bone('bone', skeleton, null, quarterTurn);
    if (kind === 'a linked bone') bone.linkTransformNode(posed(new TransformNode('joint', scene)));
    const object = objectFromNode(bone, 1);
    skeleton.prepare(true);
    expectMatrix(bone.getFinalMatrix().m, object);
    objectToNode(POSE, bone);
    skeleton.prepare(true);
    expectMatrix(bone.getFinalMatrix().m, POSE);
  });

  const aimed = (Kind) =>
    Object.assign(new Kind('camera', v(1, 2, 3), scene), { rotation: v(0.3, -0.8, 0.5) });
  const orbit = () => new ArcRotateCamera('camera', 0.4, 1.1, 5, v(1, 2, 3), scene);
  const withQuaternion = (camera) =>
    Object.assign(camera, { rotationQuaternion: Quaternion.FromEulerAngles(1, 2, 3) });

  describe.each([
    ['a FreeCamera', () => aimed(FreeCamera)],
    ['a FreeCamera with a quaternion', () => withQuaternion(aimed(FreeCamera))],
    ['a FreeCamera with a parent', () => Object.assign(aimed(FreeCamera), { parent: newParent() })],
    ['a UniversalCamera', () => aimed(UniversalCamera)],
    ['a FlyCamera', () => aimed(FlyCamera)],
    ['a TargetCamera', () => changed(aimed(TargetCamera), (it) => it.setTarget(v(5, 0, 0)))],
    ['an ArcRotateCamera', orbit],
    ['an ArcRotateCamera with a parent', () => Object.assign(orbit(), { parent: newParent() })],
    ['an offset ArcRotateCamera', () => changed(orbit(), (it) => it.targetScreenOffset.set(1, 2))],
  ])('%s', (_, create) => {
    it('is read as it will be drawn', () => {
      const camera = create();
      const object = overTheWire(objectFromNode(camera, 1));
      expectMatrix(drawn(camera), object, 0.003);
    });

    it('is drawn as it was written, rolled, upside down or vertical', () => {
      const camera = create();
      const turns = [1, 2, 3, Math.PI, Math.PI / 2, -Math.PI / 2].map((by) => turn(1, 0, 0, by));
      for (const rotation of [POSE.rotation, ...turns, turn(0, 0, 1, Math.PI), turn(0, 1, 0, 1)]) {
        objectToNode({ ...POSE, rotation }, camera);
        expectMatrix(drawn(camera), { position: POSE.position, rotation }, 0.001);
      }
    });

    it('keeps its rotation when it is only moved', () => {
      const camera = create();
      const before = objectFromNode(camera, 1);
      objectToNode({ position: POSE.position }, camera);
      expectMatrix(drawn(camera), { ...before, position: POSE.position });
    });
  });

  it('reads a camera with a locked target, from inside its own observer too', () => {
    const camera = Object.assign(aimed(FreeCamera), { lockedTarget: newParent() });
    camera.position.set(-4, 0, 9);
    let object;
    camera.onViewMatrixChangedObservable.add(() => (object = objectFromNode(camera, 1)));
    expectMatrix(drawn(camera), object);
  });

  it('leaves an Euler camera to be steered by its angles', () => {
    const camera = aimed(FreeCamera);
    objectToNode(POSE, camera);
    camera.rotation.set(0, 1, 0);
    expectMatrix(drawn(camera), { position: POSE.position, rotation: turn(0, 1, 0, 1) });
  });

  it('keeps the axis and the radius of an orbit that is given a level pose', () => {
    const [from, to] = [Object.assign(orbit(), { alpha: 2, beta: 0.7 }), orbit()];
    objectToNode(overTheWire(objectFromNode(from, 1)), to);
    expect(to.upVector.asArray()).toEqual([0, 1, 0]);
    expect(distance(v(to.alpha, to.beta, to.radius), v(2, 0.7, 5))).toBeLessThan(0.01);
  });

  it('points a three.js camera the same way', () => {
    const [from, to] = [aimed(FreeCamera), new PerspectiveCamera()];
    const convert = handedness === 'left' ? flipHandedness : (object) => object;
    objectToNode(convert(objectFromNode(from, 1)), to);
    const { position: ahead } = convert({ position: from.getFrontPosition(1) });
    const direction = to.getWorldDirection(vector(v(0, 0, 0)));
    expect(distance(direction.add(to.position), ahead)).toBeLessThan(1e-5);
  });

  it.each([
    ['spot', () => new SpotLight('light', v(1, 2, 3), v(2, -1, 2), 1, 1, scene)],
    ['directional', () => new DirectionalLight('light', v(0, -3, 0), scene)],
    ['hemispheric', () => new HemisphericLight('light', v(0, 0, -3), scene)],
  ])('carries the direction of a %s light as a rotation', (_, create) => {
    const light = create();
    const forward = ({ rotation }) =>
      vector(Vector3.Forward(scene.useRightHandedSystem)).applyQuaternion(quaternion(rotation));
    const object = objectFromNode(light, 1);
    expect(distance(forward(object), light.direction.scale(1 / 3))).toBeLessThan(1e-9);
    expect(distance(object.position, light.position ?? v(0, 0, 0))).toBe(0);
    objectToNode({ ...POSE, active: false }, light);
    expect(distance(light.direction, forward(POSE))).toBeLessThan(1e-9);
    expect(objectFromNode(light, 1).active).toBe(false);
  });

  it('moves a point light, and gives it no direction', () => {
    const light = new PointLight('light', v(1, 2, 3), scene);
    objectToNode(POSE, light);
    const moved = { position: POSE.position, rotation: turn(0, 1, 0, 0) };
    expectMatrix(drawn(light), moved);
    expectMatrix(elementsOf(objectFromNode(light, 1)), moved);
    expect(light.direction).toBeUndefined();
  });

  it('refuses what has no transform, and a camera that cannot be turned', () => {
    for (const value of [scene, new Node('node', scene), new Skeleton('a', 'a', scene)])
      expect(() => objectFromNode(value, 1)).toThrow(refusal('node'));
    const camera = new Camera('camera', v(1, 2, 3), scene);
    expect(() => objectToNode(POSE, camera)).toThrow(refusal('node'));
  });
});
