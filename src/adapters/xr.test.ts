import { Vector3 } from 'three';
import { beforeEach, describe, expect, it } from 'vitest';
import { Buttons } from '../codec/index.js';
import { controlFromXR, controllerFromXR, handFromXR, handToJoints, headFromXR } from './index.js';
import { emulatedHeadset } from './testing/emulator.js';
import { angle, distance, overTheWire, quaternion, turn, vector } from './testing/helpers.js';

let xr;
beforeEach(async () => void (xr = await emulatedHeadset()));

const TILT = turn(1, 2, 3, 0.9);
function place(part, x, y, z) {
  part.position.set(x, y, z);
  part.quaternion.set(...TILT.toArray());
}

describe('headFromXR', () => {
  it('gives the pose and the distance between the eyes', () => {
    place(xr.device, 1, 1.7, -2);
    xr.device.ipd = 0.068;
    const head = overTheWire(xr.inFrame((frame) => headFromXR(frame, xr.space, 7)));
    expect(head).toMatchObject({ type: 'Head1', id: 7 });
    expect(distance(head.position, { x: 1, y: 1.7, z: -2 })).toBeLessThan(1e-5);
    expect(angle(head.rotation, TILT)).toBeLessThan(0.002);
    expect(head.ipd).toBeCloseTo(0.068, 3);
  });

  it('has no ipd with one view, and no head without tracking', () => {
    const view = { eye: 'none', transform: { position: new Vector3(), orientation: TILT } };
    const flat = { getViewerPose: () => ({ ...view, views: [view] }) };
    expect(headFromXR(flat, xr.space, 1)).not.toHaveProperty('ipd');
    expect(headFromXR({ getViewerPose: () => null }, xr.space, 1)).toBeUndefined();
  });
});

describe('controllers', () => {
  it.each(['left', 'right'])('gives the %s grip, and a point on its ray', (side) => {
    place(xr.device.controllers[side], 0.3, 1.2, -0.4);
    xr.inFrame((frame) => {
      const source = xr.source(side);
      const controller = overTheWire(controllerFromXR(frame, xr.space, source, 2));
      const grip = frame.getPose(source.gripSpace, xr.space).transform;
      expect(controller.left).toBe(side === 'left');
      expect(distance(controller.position, grip.position)).toBeLessThan(1e-5);
      expect(angle(controller.rotation, grip.orientation)).toBeLessThan(0.005);
      const aim = new Vector3(0, 0, -1).applyQuaternion(TILT).add({ x: 0.3, y: 1.2, z: -0.4 });
      expect(distance(controller.pointer, aim)).toBeLessThan(1e-4);
      expect(handFromXR(frame, xr.space, source, 2)).toBeUndefined();
      expect(controllerFromXR(frame, xr.space, { gripSpace: null }, 2)).toBeUndefined();
    });
  });

  it.each([
    ['left', 'trigger', 'LeftTrigger'],
    ['left', 'squeeze', 'LeftShoulder'],
    ['left', 'thumbstick', 'LeftStick'],
    ['left', 'x-button', 'X'],
    ['left', 'y-button', 'Y'],
    ['right', 'trigger', 'RightTrigger'],
    ['right', 'squeeze', 'RightShoulder'],
    ['right', 'thumbstick', 'RightStick'],
    ['right', 'a-button', 'A'],
    ['right', 'b-button', 'B'],
  ])('reads the %s %s as %s', (side, button, name) => {
    xr.device.controllers[side].updateButtonValue(button, 1);
    xr.device.controllers.left.updateAxes('thumbstick', 0.5, -1);
    expect(overTheWire(xr.inFrame(() => controlFromXR(xr.session.inputSources, 1)))).toMatchObject({
      buttons: Buttons[name],
      leftStick: { x: 0.5, y: 1 },
      rightStick: { x: 0, y: 0 },
    });
  });
});

describe.each(['left', 'right'])('the %s hand', (side) => {
  function read() {
    xr.device.primaryInputMode = 'hand';
    place(xr.device.hands[side], -0.2, 1.3, -0.5);
    return xr.inFrame((frame) => {
      const source = xr.source(side);
      const truth = {};
      for (const [name, joint] of source.hand)
        truth[name] = vector(frame.getJointPose(joint, xr.space).transform.position);
      return { truth, hand: overTheWire(handFromXR(frame, xr.space, source, 3)) };
    });
  }

  it("has its joints in the draft's order, from each tip inwards", () => {
    const { truth, hand } = read();
    const inwards = [
      'tip',
      'phalanx-distal',
      'phalanx-intermediate',
      'phalanx-proximal',
      'metacarpal',
    ];
    const order = [
      ...[
        'wrist',
        'thumb-tip',
        'thumb-phalanx-distal',
        'thumb-phalanx-proximal',
        'thumb-metacarpal',
      ],
      ...['index', 'middle', 'ring', 'pinky'].flatMap((f) =>
        inwards.map((p) => `${f}-finger-${p}`),
      ),
    ];
    expect(hand.left).toBe(side === 'left');
    order.forEach((name, index) => {
      const offset = new Vector3().fromArray(hand.joints, 3 * index);
      const point = offset.applyQuaternion(quaternion(hand.rotation)).add(hand.position);
      expect(distance(point, truth[name]), name).toBeLessThan(0.001);
    });
  });

  it('has its palm facing +X, which is where a relaxed finger curls', () => {
    const { joints } = read().hand;
    const [thumb, middle] = [1, 10].map((joint) => new Vector3().fromArray(joints, 3 * joint));
    expect(middle.x).toBeGreaterThan(0.005);
    expect(middle.z).toBeLessThan(-0.05);
    expect(side === 'left' ? thumb.y : -thumb.y).toBeGreaterThan(0.03);
  });

  it("comes back within a millimetre, in WebXR's order", () => {
    const { truth, hand } = read();
    const wrist = new Vector3();
    expect(Object.keys(handToJoints(hand))).toEqual(Object.keys(truth));
    const joints = handToJoints(hand, { wrist });
    expect(joints.wrist).toBe(wrist);
    for (const name in truth) expect(distance(joints[name], truth[name])).toBeLessThan(0.001);
  });

  it('is known by its shape when it has no handedness', () => {
    read();
    const source = { hand: xr.source(side).hand, handedness: 'none' };
    const hand = xr.inFrame((frame) => handFromXR(frame, xr.space, source, 3));
    expect(hand.left).toBe(side === 'left');
  });

  it('is absent while its joints are untracked', () => {
    read();
    expect(handFromXR({ getJointPose: () => null }, xr.space, xr.source(side), 3)).toBeUndefined();
  });
});
