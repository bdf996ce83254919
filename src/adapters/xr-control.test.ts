import { describe, expect, it } from 'vitest';
import { Buttons } from '../codec/index.js';
import { controlFromGamepad, controlFromXR, controllerFromXR, handFromXR } from './index.js';
import { emulatedHeadset } from './testing/emulator.js';
import { elementsOf, POSE, refusal } from './testing/helpers.js';

const REST = { x: 0, y: 0 };
const PUSHED = { x: 0.5, y: 1 };

/** The emulator, with controllers that have the named inputs. `null` is a placeholder. */
function headsetWith({ sides, buttons, pads, mapping = 'xr-standard', profileId = 'custom' }) {
  const gamepad = {
    mapping,
    buttons: buttons.map((id) => id && { id, type: 'binary' }),
    axes: pads.flatMap((id) => ['x-axis', 'y-axis'].map((type) => id && { id, type })),
  };
  const gripOffsetMatrix = elementsOf({ position: POSE.position, rotation: POSE.rotation });
  const layout = Object.fromEntries(sides.map((side) => [side, { gamepad, gripOffsetMatrix }]));
  return emulatedHeadset({ controllerConfig: { profileId, fallbackProfileIds: [], layout } });
}
const WAND = { buttons: ['trigger', 'squeeze', 'touchpad'], pads: ['touchpad'] };
const read = (xr) => xr.inFrame(() => controlFromXR(xr.session.inputSources, 1));

function push(controller, pad) {
  controller.updateAxes(pad, 0.5, -1);
  controller.updateButtonValue(pad, 1);
}

/** A source of a kind that the emulator lacks, with its first button down. */
const pressing = (more, axes = []) => ({
  handedness: 'none',
  gamepad: { mapping: '', buttons: [{ pressed: true }], axes },
  ...more,
});

describe('touchpads', () => {
  it.each([
    ['alone', WAND],
    ['before placeholders', { buttons: [...WAND.buttons, null, 'menu'], pads: ['touchpad', null] }],
    ['in an unknown layout', { buttons: [null, null, 'touchpad'], pads: WAND.pads, mapping: '' }],
  ])('reads a touchpad %s as the stick', async (_, layout) => {
    const xr = await headsetWith({ sides: ['left', 'right'], ...layout });
    push(xr.device.controllers.left, 'touchpad');
    expect(read(xr)).toMatchObject({
      buttons: Buttons.LeftStick,
      leftStick: PUSHED,
      rightStick: REST,
    });
  });

  it('tells placeholders of 0 from a resting stick by the profiles', () => {
    const buttons = Array(5).fill({ pressed: false });
    const gamepad = { mapping: 'xr-standard', buttons, axes: [0.5, -1, 0, 0, 0.1] };
    const stick = (profile) =>
      controlFromXR([{ handedness: 'left', gamepad, profiles: [profile] }], 1).leftStick;
    expect(stick('generic-trigger-squeeze-touchpad')).toEqual(PUSHED);
    expect(stick('generic-trigger-squeeze-touchpad-thumbstick')).toEqual(REST);
  });

  it('reads only the stick of a controller that has both', async () => {
    const xr = await headsetWith({
      sides: ['right'],
      buttons: [...WAND.buttons, 'thumbstick'],
      pads: ['touchpad', 'thumbstick'],
    });
    push(xr.device.controllers.right, 'touchpad');
    expect(read(xr)).toMatchObject({ buttons: 0, rightStick: REST });
    push(xr.device.controllers.right, 'thumbstick');
    expect(read(xr)).toMatchObject({ buttons: Buttons.RightStick, rightStick: PUSHED });
  });
});

describe('no handedness', () => {
  it.each([
    [['none'], { buttons: Buttons.RightStick, leftStick: REST, rightStick: PUSHED }],
    [['none', 'left'], { buttons: Buttons.RightStick, leftStick: REST, rightStick: PUSHED }],
    [['none', 'right'], { buttons: Buttons.LeftStick, leftStick: PUSHED, rightStick: REST }],
    [['none', 'left', 'right'], { buttons: 0, leftStick: REST, rightStick: REST }],
  ])('takes a free side among %j', async (sides, expected) => {
    const xr = await headsetWith({ sides, ...WAND });
    push(xr.device.controllers.none, 'touchpad');
    expect(read(xr)).toMatchObject(expected);
  });

  it('gives two such controllers a side each', () => {
    const { buttons } = controlFromXR([pressing(), pressing()], 1);
    expect(buttons).toBe(Buttons.LeftTrigger | Buttons.RightTrigger);
  });

  it('has a pose, as a right controller', async () => {
    const xr = await headsetWith({ sides: ['none'], ...WAND });
    const pose = xr.inFrame((frame) => controllerFromXR(frame, xr.space, xr.source('none'), 1));
    expect(pose).toMatchObject({ type: 'SixDOF1', left: false });
  });
});

describe('hands and pointers', () => {
  async function pinching() {
    const xr = await emulatedHeadset();
    push(xr.device.controllers.left, 'thumbstick');
    read(xr);
    const controller = xr.source('left');
    xr.device.primaryInputMode = 'hand';
    xr.device.hands.left.updatePinchValue(1);
    return { control: read(xr), controller, hand: xr.source('left') };
  }

  it('reads a pinch as the trigger', async () => {
    const { control } = await pinching();
    expect(control).toMatchObject({ buttons: Buttons.LeftTrigger, leftStick: REST });
  });

  it('prefers a controller to a hand or a pointer on its side, in either order', async () => {
    const { controller, hand } = await pinching();
    const jointless = { handedness: 'left', gamepad: hand.gamepad, profiles: hand.profiles };
    const pointer = pressing({ handedness: 'left', targetRayMode: 'transient-pointer' });
    const expected = { buttons: Buttons.LeftStick, leftStick: PUSHED };
    for (const other of [hand, jointless, pointer, pressing({ handedness: 'left' })]) {
      expect(controlFromXR([other, controller], 1)).toMatchObject(expected);
      expect(controlFromXR([controller, other], 1)).toMatchObject(expected);
    }
  });

  it.each(['transient-pointer', 'gaze', 'screen'])('reads a %s press as a trigger', (mode) => {
    const { buttons } = controlFromXR([pressing({ targetRayMode: mode })], 1);
    expect(buttons).toBe(Buttons.RightTrigger);
  });

  it('does not take the place of a touch on the screen for a stick', () => {
    const touch = pressing({ targetRayMode: 'screen' }, [0.5, 0.5]);
    expect(controlFromXR([touch], 1).rightStick).toEqual(REST);
  });

  it('gives nothing for an eye gaze, which has no gamepad, grip or hand', async () => {
    const features = ['viewer', 'local', 'local-floor', 'hand-tracking', 'gaze-tracking'];
    const xr = await emulatedHeadset({ supportedFeatures: features }, ['gaze-tracking']);
    xr.inFrame((frame) => {
      const gaze = xr.source('none');
      expect(controlFromXR([gaze], 1)).toEqual(controlFromXR([], 1));
      expect(controllerFromXR(frame, xr.space, gaze, 1)).toBeUndefined();
      expect(handFromXR(frame, xr.space, gaze, 1)).toBeUndefined();
    });
  });
});

describe('mappings', () => {
  it('reads an xr-standard gamepad on its own as the right controller', async () => {
    const xr = await emulatedHeadset();
    push(xr.device.controllers.right, 'thumbstick');
    xr.device.controllers.right.updateButtonValue('trigger', 1);
    expect(xr.inFrame(() => controlFromGamepad(xr.source('right').gamepad, 1))).toMatchObject({
      buttons: Buttons.RightTrigger | Buttons.RightStick,
      leftStick: REST,
      rightStick: PUSHED,
    });
  });

  it('reads a standard gamepad among the sources as a whole', () => {
    const gamepad = { mapping: 'standard', buttons: [{ pressed: true }], axes: [0.5, -1, 0, 0] };
    const control = controlFromXR([{ handedness: 'none', gamepad }], 1);
    expect(control).toMatchObject({ buttons: Buttons.A, leftStick: PUSHED, rightStick: REST });
  });
});

it.each([
  ['sources', undefined],
  ['sources', {}],
  ['sources[0]', [null]],
  ['sources[0].gamepad', [{ handedness: 'left', gamepad: {} }]],
])('refuses a bad %s', (path, sources) => {
  expect(() => controlFromXR(sources, 1)).toThrow(refusal(path));
});
