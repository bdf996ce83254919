export type { BabylonCamera } from './babylon-camera.js';
export type { BabylonLight } from './babylon-light.js';
export type { BabylonNode } from './babylon-node.js';
export type { BabylonEntity } from './babylon.js';
export {
  controlFromGamepad,
  controlToGamepad,
  type GamepadLike,
  type StandardGamepad,
} from './gamepad.js';
export { flipHandedness } from './handedness.js';
export { BODY_2D, BODY_3D, EXACT_BODY_2D, EXACT_BODY_3D } from './rapier-body.js';
export {
  RapierWorld,
  type RapierBodies,
  type RapierInit,
  type RapierObject,
  type RapierPhysics,
} from './rapier-world.js';
export { RateEstimator, type Posed, type Rates } from './rate-estimator.js';
export { objectFromNode, objectToNode, type SceneNode } from './scene-node.js';
export type { ThreeNode } from './three-node.js';
export type { Untimed } from './values.js';
export { controlFromXR } from './xr-control.js';
export { handFromXR, handToJoints, type JointName } from './xr-hand.js';
export {
  controllerFromXR,
  headFromXR,
  type XRFrameLike,
  type XRInputSourceLike,
  type XRPoseLike,
} from './xr-pose.js';
