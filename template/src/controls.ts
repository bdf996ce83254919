// The keyboard, and a drag anywhere on the floor by finger or mouse.

const keys = new Set<string>();
addEventListener('keydown', ({ code, target }) => {
  const isTyping = target instanceof Element && target.matches(':read-write');
  if (!isTyping) keys.add(code);
});
addEventListener('keyup', ({ code }) => keys.delete(code));
addEventListener('blur', () => keys.clear());
const held = (...codes: string[]): number => Number(codes.some((code) => keys.has(code)));

let drag: { from: PointerEvent; to: PointerEvent } | undefined;
const canvas = document.querySelector('canvas')!;
canvas.onpointerdown = (event) => {
  canvas.setPointerCapture(event.pointerId);
  drag = { from: event, to: event };
};
canvas.onpointermove = (event) => {
  if (drag?.from.pointerId === event.pointerId) drag.to = event;
};
canvas.onlostpointercapture = ({ pointerId }) => {
  if (drag?.from.pointerId === pointerId) drag = undefined;
};

export function readControls(): { type: 'Controls'; x: number; y: number } {
  const pull = (axis: 'x' | 'y'): number => (drag ? drag.to[axis] - drag.from[axis] : 0);
  const x = pull('x') + 100 * (held('KeyD', 'ArrowRight') - held('KeyA', 'ArrowLeft'));
  const y = pull('y') + 100 * (held('KeyS', 'ArrowDown') - held('KeyW', 'ArrowUp'));
  const scale = Math.hypot(x, y) < 10 ? 0 : 16 / Math.hypot(x, y);
  return { type: 'Controls', x: Math.round(x * scale), y: Math.round(y * scale) };
}
