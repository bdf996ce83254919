import { expect, it } from 'vitest';
import { Buttons } from '../codec/index.js';
import { controlFromGamepad, controlToGamepad } from './index.js';
import { overTheWire, refusal } from './testing/helpers.js';

const pressing = (index) => ({
  mapping: 'standard',
  buttons: Array.from({ length: 17 }, (_, at) => {
    const pressed = at === index;
    return { pressed, touched: pressed, value: Number(pressed) };
  }),
  axes: [0.5, -1, -0.25, 0.75],
});

it.each(
  Object.entries({
    A: 0,
    B: 1,
    X: 2,
    Y: 3,
    LeftShoulder: 4,
    RightShoulder: 5,
    LeftTrigger: 6,
    RightTrigger: 7,
    View: 8,
    Menu: 9,
    LeftStick: 10,
    RightStick: 11,
    DPadUp: 12,
    DPadDown: 13,
    DPadLeft: 14,
    DPadRight: 15,
    Pause: 16,
  }),
)('carries %s as standard button %i, there and back', (name, index) => {
  const control = overTheWire(controlFromGamepad(pressing(index), 1));
  expect(control).toMatchObject({
    buttons: Buttons[name],
    leftStick: { x: 0.5, y: 1 },
    rightStick: { x: -0.25, y: -0.75 },
  });
  expect(controlToGamepad(control)).toEqual(pressing(index));
});

it('reads missing buttons and axes as at rest', () => {
  const control = controlFromGamepad({ buttons: [], axes: [] }, 1);
  expect(control).toMatchObject({ buttons: 0, rightStick: { x: 0, y: 0 } });
});

it("takes either of the draft's bits for a shoulder", () => {
  const control = controlFromGamepad(pressing(-1), 1);
  expect(controlToGamepad({ ...control, buttons: Buttons.LeftShoulder2 })).toEqual(pressing(4));
  expect(controlToGamepad({ ...control, buttons: Buttons.RightShoulder2 })).toEqual(pressing(5));
});

it.each([[null], [undefined]])('reads an empty slot, %s, as at rest', (slot) => {
  expect(controlFromGamepad(slot, 1)).toEqual(controlFromGamepad({ buttons: [], axes: [] }, 1));
});

it.each([[0], [{}], [[pressing(0)]]])('refuses what is no gamepad (%#)', (value) => {
  expect(() => controlFromGamepad(value, 1)).toThrow(refusal('gamepad'));
});

it('reads an unknown layout by the standard indices', () => {
  expect(controlFromGamepad({ ...pressing(1), mapping: '' }, 1)).toEqual(
    controlFromGamepad(pressing(1), 1),
  );
});

it('keeps axes between -1 and 1, both ways', () => {
  const control = controlFromGamepad({ buttons: [null], axes: [1.004, 1.02, NaN, null] }, 1);
  expect(overTheWire(control)).toMatchObject({
    leftStick: { x: 1, y: -1 },
    rightStick: { x: 0, y: 0 },
  });
  expect(controlToGamepad({ ...control, leftStick: { x: -9, y: 9 } }).axes).toEqual([-1, -1, 0, 0]);
});
