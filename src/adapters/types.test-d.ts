import type * as Babylon from '@babylonjs/core';
import type * as Iwer from 'iwer';
import type { Bone, Mesh, PerspectiveCamera, SpotLight, Vector3, XRGripSpace } from 'three';
import { expectTypeOf, it } from 'vitest';
import type { Hand2, Head1, Publishable, WorldPose } from '../index.js';
import * as adapters from './index.js';

declare const frame: XRFrame;
declare const space: XRReferenceSpace;
declare const source: XRInputSource;
declare const mesh: Mesh;

it('takes the real types of WebXR, gamepads and three.js, and gives what publish takes', () => {
  expectTypeOf([
    adapters.headFromXR(frame, space, 1)!,
    adapters.handFromXR(frame, space, source, 1)!,
    adapters.controllerFromXR(frame, space, source, 1)!,
    adapters.controlFromXR(frame.session.inputSources, 1),
    adapters.controlFromGamepad({} as Gamepad, 1),
    adapters.flipHandedness(
      new adapters.RateEstimator().estimate(adapters.objectFromNode(mesh, 1), 0),
    ),
  ]).toExtend<Publishable[]>();
  expectTypeOf(adapters.objectToNode).toBeCallableWith({} as Head1, mesh);
  expectTypeOf(adapters.objectToNode).toBeCallableWith({} as WorldPose, mesh);
  const joints = adapters.handToJoints({} as Hand2, { wrist: {} as Vector3 });
  expectTypeOf(joints).toExtend<Record<XRHandJoint, object>>();
});

declare const node:
  | Bone
  | PerspectiveCamera
  | SpotLight
  | XRGripSpace
  | Babylon.TransformNode
  | Babylon.Mesh
  | Babylon.InstancedMesh
  | Babylon.Bone
  | Babylon.Camera
  | Babylon.FreeCamera
  | Babylon.ArcRotateCamera
  | Babylon.WebXRCamera
  | Babylon.Light
  | Babylon.PointLight
  | Babylon.SpotLight
  | Babylon.HemisphericLight;

it('takes every kind of node, and nothing else', () => {
  expectTypeOf(adapters.objectFromNode(node, 1)).toExtend<Publishable>();
  expectTypeOf(adapters.objectToNode({} as WorldPose, node)).toBeVoid();
  expectTypeOf(adapters.objectFromNode).not.toExtend<(node: Babylon.Scene, id: 1) => unknown>();
});

it("takes empty gamepad slots, and the emulator's sources", () => {
  expectTypeOf([
    ...navigator.getGamepads().map(adapters.controlFromGamepad),
    adapters.controlFromGamepad(navigator.getGamepads()[0], 1),
    adapters.controlFromXR([] as Iwer.XRInputSource[], 1),
  ]).toExtend<Publishable[]>();
});

it('gives usable types to a program that derives them from the parameters', () => {
  expectTypeOf<Parameters<typeof adapters.objectFromNode>[0]>().toExtend<{ position: object }>();
  expectTypeOf<Parameters<typeof adapters.objectToNode>[1]>().toExtend<{ position: object }>();
  expectTypeOf<Parameters<typeof adapters.controlFromGamepad>[0]>().toExtend<{ axes: object }>();
});
