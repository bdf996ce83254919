// Decides whether a key belongs to the game, or to the control that has the focus.

import { byId } from './dom.js';

/** The focus is where a click or a tap left it, and not where Tab took it. */
let wasPointedAt = false;

/** Lets Escape leave any control for the pitch. */
export function watchFocus(): void {
  addEventListener('pointerdown', () => (wasPointedAt = true), { capture: true });
  // The debug overlay leaves the focus where it is, which may be a text field.
  byId('debug').addEventListener('pointerdown', returnToPitch, { capture: true });
  addEventListener('keydown', (event) => {
    if (event.key === 'Tab') wasPointedAt = false;
    if (event.key === 'Escape' && !event.isComposing) returnToPitch();
  });
}

export function returnToPitch(): void {
  byId('stage').focus({ preventScroll: true });
}

/**
 * Takes a key for the game, unless a control needs it. A text field needs all keys. A control that was
 * reached by Tab needs those that work it. One that was clicked has had its turn.
 */
export function takeKey(event: KeyboardEvent): boolean {
  // The target may be in a shadow root.
  const [target] = event.composedPath();
  if (event.ctrlKey || event.metaKey || event.altKey) return false;
  if (target instanceof HTMLInputElement && target.type === 'text') return false;
  const isOnPitch = target === byId('stage') || target === document.body;
  if (!isOnPitch && !wasPointedAt && !event.code.startsWith('Key')) return false;
  event.preventDefault();
  // Or letting go of Space would press the control.
  if (wasPointedAt) returnToPitch();
  return true;
}
