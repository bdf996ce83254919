import { badValue } from '../codec/error.js';
import type { Integer } from '../codec/integer.js';
import { Buttons } from '../codec/objects/game-control.js';
import type { GameControl1, Vector2 } from '../codec/types.js';
import { isObject, type Untimed } from './values.js';

/** What is read of a `Gamepad`. */
export interface GamepadLike {
  /** The buttons by index. Each is on or off, triggers too. */
  readonly buttons: readonly ({
    /** Whether it is down. */
    readonly pressed: boolean;
  } | null)[];
  /** The axes by index. They are clamped between −1 and 1, and a missing or NaN one is 0. */
  readonly axes: readonly (number | null)[];
  /** `'xr-standard'` for an XR controller. Any other is read as `'standard'`. */
  readonly mapping?: string;
}

/** The state of a `Gamepad` with the standard mapping. */
export interface StandardGamepad {
  /** Says that the indexes are the standard ones. */
  mapping: 'standard';
  /** The 17 standard buttons, by index. */
  buttons: {
    /** Whether it is down. */
    pressed: boolean;
    /** The same as `pressed`. */
    touched: boolean;
    /** 1 if it is down, and otherwise 0. */
    value: number;
  }[];
  /** X and Y of the left stick and then the right, from −1 to 1. Y points down. */
  axes: number[];
}

export type Side = 'left' | 'right';

type Mapping = readonly (keyof typeof Buttons | undefined)[];

/** By button index. The last is the home button, which the draft lacks. */
const STANDARD: Mapping = [
  'A',
  'B',
  'X',
  'Y',
  'LeftShoulder',
  'RightShoulder',
  'LeftTrigger',
  'RightTrigger',
  'View',
  'Menu',
  'LeftStick',
  'RightStick',
  'DPadUp',
  'DPadDown',
  'DPadLeft',
  'DPadRight',
  'Pause',
];
/** `xr-standard` is trigger, squeeze, touchpad and stick. Two face buttons follow by convention. */
const XR: Record<Side, Mapping> = {
  left: ['LeftTrigger', 'LeftShoulder', undefined, 'LeftStick', 'X', 'Y'],
  right: ['RightTrigger', 'RightShoulder', undefined, 'RightStick', 'A', 'B'],
};
const TOUCHPAD = { button: 2, axis: 0 };
const THUMBSTICK = { button: 3, axis: 2 };

export function atRest(id: Integer): Untimed<GameControl1> {
  return {
    type: 'GameControl1',
    id,
    buttons: 0,
    leftStick: { x: 0, y: 0 },
    rightStick: { x: 0, y: 0 },
  };
}

export function checkGamepad(path: string, gamepad: unknown): void {
  if (!isObject(gamepad) || !isObject(gamepad.buttons) || !isObject(gamepad.axes))
    throw badValue(path, 'a Gamepad', gamepad);
}

function maskOf(gamepad: GamepadLike, mapping: Mapping): number {
  return mapping.reduce(
    (mask, name, index) => (name && gamepad.buttons[index]?.pressed ? mask | Buttons[name] : mask),
    0,
  );
}

/** Devices overshoot, and a missing axis may be `null` or NaN. */
function clampAxis(value: number | null | undefined): number {
  return Math.max(-1, Math.min(1, value || 0));
}

/** A gamepad's Y points down, and the draft's up. Subtracting from 0 avoids -0. */
function stickOf({ axes }: GamepadLike, axis: number): Vector2 {
  return { x: clampAxis(axes[axis]), y: 0 - clampAxis(axes[axis + 1]) };
}

/** A stick that is already pushed keeps its value. */
function addStick(into: Vector2, stick: Vector2): void {
  if (!into.x && !into.y) Object.assign(into, stick);
}

export function addStandardGamepad(control: Untimed<GameControl1>, gamepad: GamepadLike): void {
  control.buttons |= maskOf(gamepad, STANDARD);
  addStick(control.leftStick, stickOf(gamepad, 0));
  addStick(control.rightStick, stickOf(gamepad, 2));
}

/** A missing stick keeps its places if other inputs follow, and then only the profiles tell. */
function hasThumbstick(gamepad: GamepadLike, profiles: readonly string[]): boolean {
  const { x, y } = stickOf(gamepad, THUMBSTICK.axis);
  const named = (part: string): boolean => profiles.some((profile) => profile.includes(part));
  if (x || y || named('thumbstick')) return true;
  const hasAxis = typeof gamepad.axes[THUMBSTICK.axis] === 'number';
  return hasAxis && Boolean(gamepad.buttons[THUMBSTICK.button]) && !named('touchpad');
}

export function addXRButtons(
  control: Untimed<GameControl1>,
  gamepad: GamepadLike,
  side: Side,
): void {
  control.buttons |= maskOf(gamepad, XR[side]);
}

/** Fills one side of `control`. A touchpad stands in for a missing stick. */
export function addXRGamepad(
  control: Untimed<GameControl1>,
  gamepad: GamepadLike,
  side: Side,
  profiles: readonly string[] = [],
): void {
  const { button, axis } = hasThumbstick(gamepad, profiles) ? THUMBSTICK : TOUCHPAD;
  addXRButtons(control, gamepad, side);
  if (gamepad.buttons[button]?.pressed) control.buttons |= Buttons[XR[side][THUMBSTICK.button]!];
  addStick(control[`${side}Stick`], stickOf(gamepad, axis));
}

/** Reads an entry of `navigator.getGamepads()`. An empty one is at rest. */
export function controlFromGamepad(
  gamepad: GamepadLike | null | undefined,
  id: Integer,
): Untimed<GameControl1>;
/**
 * Reads a gamepad. A stick pushed up has `y` of 1. An `xr-standard` one is the right controller. An
 * unknown layout is read as the standard one, so the names may not match the device's labels.
 */
export function controlFromGamepad(gamepad: GamepadLike, id: Integer): Untimed<GameControl1>;
export function controlFromGamepad(
  gamepad: GamepadLike | null | undefined,
  id: Integer,
): Untimed<GameControl1> {
  const control = atRest(id);
  if (gamepad === null || gamepad === undefined) return control;
  checkGamepad('gamepad', gamepad);
  if (gamepad.mapping === 'xr-standard') addXRGamepad(control, gamepad, 'right');
  else addStandardGamepad(control, gamepad);
  return control;
}

/** Lets code written for a local gamepad read a peer's. Triggers come back as 0 or 1. */
export function controlToGamepad({
  buttons,
  leftStick,
  rightStick,
}: Pick<GameControl1, 'buttons' | 'leftStick' | 'rightStick'>): StandardGamepad {
  // The draft names each shoulder twice, and a native peer may use either bit.
  if (buttons & Buttons.LeftShoulder2) buttons |= Buttons.LeftShoulder;
  if (buttons & Buttons.RightShoulder2) buttons |= Buttons.RightShoulder;
  return {
    mapping: 'standard',
    buttons: STANDARD.map((name) => {
      const pressed = (buttons & Buttons[name!]) !== 0;
      return { pressed, touched: pressed, value: Number(pressed) };
    }),
    axes: [leftStick.x, -leftStick.y, rightStick.x, -rightStick.y].map(clampAxis),
  };
}
