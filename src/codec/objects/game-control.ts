//   GameControl1  id | Time | VarInt buttons | Time buttonsTime | 2 f16 left | 2 f16 right

import type { ByteReader } from '../byte-reader.js';
import { badBytes, badValue } from '../error.js';
import { HALF_OVERFLOW } from '../float.js';
import type { Layout, Shape, Wire } from '../layout.js';
import type { GameControl1 } from '../types.js';
import { ID, TIME } from './parts.js';

/** The bits of `GameControl1.buttons`: `control.buttons & Buttons.A`. */
export const Buttons = {
  /** Button 9 of a standard gamepad. */
  Menu: 0x1,
  /** Button 8 of a standard gamepad. */
  View: 0x2,
  /** Button 0 of a standard gamepad, or 4 of the right XR controller. */
  A: 0x4,
  /** Button 1 of a standard gamepad, or 5 of the right XR controller. */
  B: 0x8,
  /** Button 2 of a standard gamepad, or 4 of the left XR controller. */
  X: 0x10,
  /** Button 3 of a standard gamepad, or 5 of the left XR controller. */
  Y: 0x20,
  /** Button 12 of a standard gamepad. */
  DPadUp: 0x40,
  /** Button 13 of a standard gamepad. */
  DPadDown: 0x80,
  /** Button 14 of a standard gamepad. */
  DPadLeft: 0x100,
  /** Button 15 of a standard gamepad. */
  DPadRight: 0x200,
  /** Button 4 of a standard gamepad, or the left XR controller's squeeze. */
  LeftShoulder: 0x400,
  /** Button 5 of a standard gamepad, or the right XR controller's squeeze. */
  RightShoulder: 0x800,
  /** Button 10 of a standard gamepad, or a click of the left XR controller's stick or touchpad. */
  LeftStick: 0x1000,
  /** Button 11 of a standard gamepad, or a click of the right XR controller's stick or touchpad. */
  RightStick: 0x2000,
  /** Button 6 of a standard gamepad, or the left XR controller's trigger. */
  LeftTrigger: 0x4000,
  /** Button 7 of a standard gamepad, or the right XR controller's trigger. */
  RightTrigger: 0x8000,
  /** The draft names the shoulders twice; this is its second left one. */
  LeftShoulder2: 0x10000,
  /** The draft's second right shoulder. */
  RightShoulder2: 0x20000,
  /** The draft's Z button, which no adapter sets. */
  Z: 0x40000,
  /** Button 16 of a standard gamepad, its home button. */
  Pause: 0x80000,
} as const;

const STICK: Shape = { form: 'vector2', overflow: HALF_OVERFLOW };

function readButtons(reader: ByteReader): number {
  const at = reader.at;
  const buttons = Number(reader.varint());
  if (buttons !== (buttons | 0)) throw badBytes('malformed', at, 'a 32-bit mask', buttons);
  return buttons;
}

export const gameControl1: Layout<GameControl1> = {
  name: 'GameControl1',
  tag: 133,
  fields: [
    ID,
    TIME,
    { name: 'buttons', shape: { form: 'integer', bits: 32, signed: true, variable: true } },
    { ...TIME, name: 'buttonsTime' },
    { name: 'leftStick', shape: STICK },
    { name: 'rightStick', shape: STICK },
  ],
};

export const gameControl1Wire: Wire<GameControl1> = {
  layout: gameControl1,
  read: (reader) => ({
    type: 'GameControl1',
    id: reader.varuint(),
    time: reader.u16(),
    buttons: readButtons(reader),
    buttonsTime: reader.u16(),
    leftStick: { x: reader.f16(), y: reader.f16() },
    rightStick: { x: reader.f16(), y: reader.f16() },
  }),
  write(writer, { id, time, buttons, buttonsTime, leftStick, rightStick }) {
    if (buttons !== (buttons | 0)) throw badValue('buttons', 'a 32-bit mask', buttons);
    writer.varuint(id).u16(time).varint(buttons).u16(buttonsTime);
    writer.halves([leftStick.x, leftStick.y, rightStick.x, rightStick.y]);
  },
};
