import type { Vector2 } from 'gamestate-rtp';

/** A finger that moves fewer pixels than this is a tap. */
const TAP_PIXELS = 12;
const KEYS = {
  left: ['KeyA', 'ArrowLeft'],
  right: ['KeyD', 'ArrowRight'],
  up: ['KeyW', 'ArrowUp'],
  down: ['KeyS', 'ArrowDown'],
};

/** Keys or a drag move, and a click or a tap fires. It knows nothing of the network. */
export class Input<Shot> {
  readonly #keys = new Set<string>();
  #drag?: { from: PointerEvent; pull?: Vector2; shot?: Shot };
  #shot?: Shot;

  /** `aim` is called at the press, though a tap is known to be one only at its end. */
  constructor(field: HTMLElement, aim: (event: PointerEvent) => Shot | undefined) {
    onkeydown = (event) => {
      if (event.altKey || event.ctrlKey || event.metaKey) return;
      if (event.code.startsWith('Arrow')) event.preventDefault();
      this.#keys.add(event.code);
    };
    onkeyup = ({ code }) => this.#keys.delete(code);
    onblur = () => this.#keys.clear();

    // The first finger may be anywhere on the page. While it steers, another fires as a mouse does.
    const steers = ({ pointerType }: PointerEvent): boolean =>
      /touch|pen/.test(pointerType) && !this.#drag;
    field.onpointerdown = (event) => {
      if (!steers(event) && event.button === 0) this.#shot = aim(event);
    };
    onpointerdown = (event) => {
      if (!steers(event)) return;
      this.#drag = { from: event, shot: event.target === field ? aim(event) : undefined };
    };
    onpointermove = ({ pointerId, x, y }) => {
      const drag = this.#drag;
      if (drag?.from.pointerId !== pointerId) return;
      const pull = { x: x - drag.from.x, y: y - drag.from.y };
      if (Math.hypot(pull.x, pull.y) > TAP_PIXELS) drag.pull = pull;
      else drag.pull &&= { x: 0, y: 0 };
    };
    onpointerup = onpointercancel = (event) => {
      if (this.#drag?.from.pointerId !== event.pointerId) return;
      if (!this.#drag.pull && event.type === 'pointerup') this.#shot = this.#drag.shot;
      this.#drag = undefined;
    };
  }

  /** Gives each shot once. */
  takeShot(): Shot | undefined {
    const shot = this.#shot;
    this.#shot = undefined;
    return shot;
  }

  /** Where to move, in whole numbers up to 16. */
  get direction(): { right: number; down: number } {
    const held = (way: keyof typeof KEYS): number =>
      Number(KEYS[way].some((code) => this.#keys.has(code)));
    const { x, y } = this.#drag?.pull ?? {
      x: held('right') - held('left'),
      y: held('down') - held('up'),
    };
    const scale = 16 / (Math.hypot(x, y) || 1);
    return { right: Math.round(x * scale), down: Math.round(y * scale) };
  }
}
