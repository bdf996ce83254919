export { controlFromGamepad, controlToGamepad } from './gamepad.js';
export { flipHandedness } from './handedness.js';
export { RateEstimator } from './rate-estimator.js';
export { objectFromNode, objectToNode } from './scene-node.js';
export { controlFromXR } from './xr-control.js';
export { handFromXR, handToJoints } from './xr-hand.js';
export { controllerFromXR, headFromXR } from './xr-pose.js';
