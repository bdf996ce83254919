//   GameControl1  id | Time | VarInt buttons | Time buttonsTime | 2 f16 left | 2 f16 right

import type { ByteReader } from '../byte-reader.js';
import { badBytes, badValue } from '../error.js';
import { HALF_OVERFLOW } from '../float.js';
import type { Layout, Shape, Wire } from '../layout.js';
import type { GameControl1 } from '../types.js';
import { ID, TIME } from './parts.js';

/** The bits of `GameControl1.buttons`: `control.buttons & Buttons.A`. */
export const Buttons = {
  Menu: 0x1,
  View: 0x2,
  A: 0x4,
  B: 0x8,
  X: 0x10,
  Y: 0x20,
  DPadUp: 0x40,
  DPadDown: 0x80,
  DPadLeft: 0x100,
  DPadRight: 0x200,
  LeftShoulder: 0x400,
  RightShoulder: 0x800,
  LeftStick: 0x1000,
  RightStick: 0x2000,
  LeftTrigger: 0x4000,
  RightTrigger: 0x8000,
  /** The draft names the shoulders twice; this is its second left one. */
  LeftShoulder2: 0x10000,
  RightShoulder2: 0x20000,
  Z: 0x40000,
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
