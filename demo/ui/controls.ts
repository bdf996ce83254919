import { Buttons } from 'gamestate-rtp';
import { controlFromGamepad } from 'gamestate-rtp/adapters';
import { Vector2, Vector3, type Camera } from 'three';
import type { Intent } from '../game/player.js';
import { byId } from './dom.js';
import { takeKey } from './focus.js';
import type { Headset } from './headset.js';

const KEYS: Record<string, string> = {
  KeyW: 'up',
  KeyA: 'left',
  KeyS: 'down',
  KeyD: 'right',
  ArrowUp: 'up',
  ArrowLeft: 'left',
  ArrowDown: 'down',
  ArrowRight: 'right',
  Space: 'kick',
  KeyE: 'wave',
};
/** A tap lasts this long from when the game first asks, however late that is. */
const TAP_MS: Record<string, number> = { kick: 150, wave: 1200 };
const STICK_PIXELS = 40;
const DEAD_ZONE = 0.15;

/** Listens to keys, pointers, gamepads and a headset. Returns a function that reads them. */
export function listenToControls(camera: Camera, headset: Headset): () => Intent {
  const held = new Set<string>();
  const tapped = new Set<string>();
  const lastsUntil = new Map<string, number>();
  const tap = (action: string): unknown => tapped.add(action);
  const isOn = (action: string): boolean => {
    const now = performance.now();
    if (tapped.delete(action)) lastsUntil.set(action, now + (TAP_MS[action] ?? 0));
    return held.has(action) || now < (lastsUntil.get(action) ?? 0);
  };

  addEventListener('keydown', (event) => {
    const action = KEYS[event.code];
    if (!action || !takeKey(event)) return;
    held.add(action);
    tap(action);
  });
  addEventListener('keyup', ({ code }) => held.delete(KEYS[code] ?? ''));
  addEventListener('blur', () => held.clear());
  // A second finger makes no click, and a keyboard no pointer event.
  for (const action of ['kick', 'wave'])
    byId(action).onpointerdown = byId(action).onclick = () => void tap(action);
  const drag = listenToDrag(byId('stage'), byId('stick'));

  return () => {
    const stick = new Vector2(+isOn('right') - +isOn('left'), +isOn('up') - +isOn('down'));
    const gamepads = (navigator.getGamepads?.() ?? []).map(
      (pad) => pad && controlFromGamepad(pad, 0),
    );
    let buttons = 0;
    for (const pad of [...gamepads, headset.control]) {
      if (!pad) continue;
      buttons |= pad.buttons;
      if (Math.hypot(pad.leftStick.x, pad.leftStick.y) > DEAD_ZONE) stick.add(pad.leftStick);
    }
    stick.add(drag).clampLength(0, 1);
    const right = new Vector3(1, 0, 0).applyQuaternion(camera.quaternion).setY(0).normalize();
    const ahead = new Vector3(right.z, 0, -right.x);
    return {
      move: right.multiplyScalar(stick.x).addScaledVector(ahead, stick.y),
      kick: isOn('kick') || !!(buttons & (Buttons.A | Buttons.RightTrigger)),
      wave: isOn('wave') || !!(buttons & Buttons.B),
      tracked: headset.body,
    };
  };
}

/** A thumbstick that appears wherever a finger or the mouse goes down. */
function listenToDrag(surface: HTMLElement, ring: HTMLElement): Vector2 {
  const lean = new Vector2();
  let start: PointerEvent | undefined;
  surface.onpointerdown = (event) => {
    start = event;
    surface.setPointerCapture(event.pointerId);
    ring.style.cssText = `left: ${event.offsetX}px; top: ${event.offsetY}px`;
    ring.hidden = false;
  };
  surface.onpointermove = ({ pointerId, clientX, clientY }) => {
    if (pointerId !== start?.pointerId) return;
    lean.set(clientX - start.clientX, start.clientY - clientY);
    lean.divideScalar(STICK_PIXELS).clampLength(0, 1);
    ring.style.setProperty('--lean', `${lean.x * 30}px ${-lean.y * 30}px`);
  };
  surface.onpointerup = surface.onpointercancel = ({ pointerId }) => {
    if (pointerId !== start?.pointerId) return;
    start = undefined;
    lean.set(0, 0);
    ring.hidden = true;
  };
  return lean;
}
